"""What the times in a file mean: their zone, their calendar, and which end of an interval they mark."""

import pytest

from swarmcast.errors import DataError
from tests.forecasting.reading.writing import BERLIN, LONDON, NEW_YORK, assert_same, lines, truth, utc, xlsx


@pytest.mark.parametrize(
    ("header", "zone"), [("EST", "UTC-05:00"), ("EST", NEW_YORK), ("CET", BERLIN), ("CET", "UTC+01:00")]
)
def test_the_rows_show_whether_a_named_zone_keeps_daylight_saving(read, header, zone):
    table = truth("2023-03-10", days=20, zone=zone)
    readings = read(lines(table, f"Time ({header}),MW", lambda row: f"{row.start:%Y-%m-%d %H:%M},{row.load}"))
    assert_same(readings.assign(time=readings["time"].dt.tz_convert(zone)), table)


@pytest.mark.parametrize("header", ["Time (UTC)", "utc_timestamp", "Date Time GMT+00:00"])
def test_a_zone_in_the_header_decides_and_the_option_only_sets_the_calendar(read, header):
    table = truth("2023-07-01", zone=LONDON)
    text = lines(table, f"{header},MW", lambda row: f"{utc(row.start):%Y-%m-%d %H:%M},{row.load}")
    assert_same(read(text, timezone=LONDON), table)


def test_cst_is_chinas_where_that_is_the_local_zone(read):
    table = truth("2023-07-01", zone="Asia/Shanghai")
    text = lines(table, "时间,负荷", lambda row: f"{row.start:%Y年%m月%d日 %H:%M} CST,{row.load}")
    assert_same(read(text.encode("gbk"), timezone="Asia/Shanghai"), table)


def test_taiwans_years_count_from_1912(read):
    table = truth("2023-07-01")
    text = lines(table, "日期,時間,負載(MW)", lambda row: f"112/{row.start:%m/%d,%H:%M},{row.load}")
    assert_same(read(text.encode("cp950")), table)
    with pytest.raises(DataError, match=r"line 2.*not a time"):
        read(text.replace("112/", "202/", 1))


@pytest.mark.parametrize(
    ("edge", "options", "is_noted"), [("end", {}, 1), ("start", {}, 0), ("end", {"stamps": "start"}, 0)]
)
def test_times_that_span_whole_days_as_ends_do_get_a_note(read, edge, options, is_noted):
    text = lines(truth("2023-01-10", step="30min"), "SETTLEMENTDATE,MW", lambda row: f"{getattr(row, edge)},{row.load}")
    assert sum("--stamps end" in note for note in read(text, **options).attrs["notes"]) == is_noted


@pytest.mark.parametrize(
    ("header", "form", "message"),
    [
        ("Date,Hour,kW", "{0.start:%m%d%y},{0.number},{0.load}", "none of the columns.*--time"),
        ("Date,Hour,kW", "{0.start:%F},no. {0.number} of 24,{0.load}", "appears twice.*--time twice"),
    ],
)
def test_times_in_an_unknown_form_become_neither_serials_nor_series(read, header, form, message):
    with pytest.raises(DataError, match=message):
        read(lines(truth("2023-03-01"), header, form.format))


def test_whole_days_in_utc_do_not_look_like_ends_where_they_start_at_one(read):
    text = lines(truth("2023-01-10", zone="UTC"), "time,MW", lambda row: f"{row.start},{row.load}")
    assert read(text, timezone=BERLIN).attrs["notes"] == ()


@pytest.mark.parametrize("is_swapped", [True, False])
def test_dates_that_a_spreadsheet_converted_only_up_to_the_12th_are_put_right(read, is_swapped):
    def cell(time):
        if time.day > 12:
            return f"{time:%d/%m/%Y %H:%M}"
        return time.replace(month=time.day, day=time.month) if is_swapped else time

    table = truth("2023-01-01", days=45)
    assert_same(read(xlsx(load=[["time", "kW"], *([cell(row.start), row.load] for row in table.itertuples())])), table)


def test_weather_in_an_hour_that_the_clocks_skip_points_to_its_own_zone_option(read):
    local, utc = truth("2023-03-25", zone="Europe/London"), truth("2023-03-25")
    meter = lines(local, "time,load", lambda row: f"{row.start:%Y-%m-%d %H:%M},{row.load}")
    files = {"meter.csv": meter, "weather.csv": lines(utc, "time,temperature", lambda row: f"{row.start},{row.Index}")}
    assert "pass --weather-timezone" in " ".join(read(files, timezone="Europe/London").attrs["notes"])
    corrected = read(files, timezone="Europe/London", weather_timezone="UTC")
    assert list(corrected["temperature"][: len(local)]) == list(range(len(local)))
