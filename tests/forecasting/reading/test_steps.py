import numpy as np
import pandas as pd
import pytest

from swarmcast import DataError
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from tests.forecasting.reading.writing import BERLIN, assert_same, lines, truth


def text(table, header="time,load", edge="start"):
    return lines(table, header, lambda row: f"{getattr(row, edge):%Y-%m-%d %H:%M:%S},{row.load}")


def resampled(table, rule, how):
    return table.set_index("start")["load"].resample(rule).agg(how).reset_index()


@pytest.mark.parametrize(("unit", "how"), [("kW", "mean"), ("kWh", "sum")])
@pytest.mark.parametrize(("resolution", "rule"), [("1h", "1h"), ("1d", "D"), ("1mo", "MS")])
def test_power_is_averaged_and_energy_summed_over_local_steps(read, unit, how, resolution, rule):
    table = truth("2023-10-01", 61, "30min", BERLIN)
    readings = read(text(table, f"time,Site [{unit}]"), timezone=BERLIN, resolution=resolution)
    assert_same(readings, resampled(table, rule, how))


def test_months_add_up_to_quarters_exactly(read):
    months = "".join(f"2023,{month},{month % 5}\n" for month in range(1, 13))
    assert list(read("year,month,MWh\n" + months, resolution="3mo")["load"]) == [6, 5, 9, 3]


def test_a_step_that_is_partly_measured_is_missing_and_not_a_low_sum(read):
    table = truth("2023-01-02", 1, "15min").drop(index=5)
    assert list(np.flatnonzero(read(text(table, "time,kWh"), resolution="1h")["load"].isna())) == [1]


@pytest.mark.parametrize("edge", ["start", "end"])
@pytest.mark.parametrize("steps", [("1h", "15min"), ("15min", "1h")])
def test_where_the_resolution_changes_the_coarser_counts(read, tmp_path, edge, steps):
    table = pd.concat([truth("2023-01-01", step=steps[0]), truth("2023-01-04", step=steps[1])])
    assert_same(read(text(table, "time,MW", edge), stamps=edge), resampled(table, "1h", "mean"))
    written = read_readings(tmp_path / "0", ReadingOptions(stamps=edge), as_written=True)
    assert_same(written.local_table(), table)


def test_a_load_that_may_be_power_or_energy_is_not_resampled(read):
    table = pd.concat([truth("2023-01-01"), truth("2023-01-04", step="15min").eval("load = load / 4")])
    with pytest.raises(DataError, match="--quantity"):
        read(text(table))
    with pytest.raises(DataError, match="never split"):
        read(text(table), resolution="5min")


def test_a_loggers_drifting_stamps_are_put_on_their_steps(read):
    table = truth("2023-01-01", step="15min")
    drift = pd.to_timedelta(np.random.default_rng(0).integers(-20, 20, len(table)), "s")
    assert_same(read(text(table.assign(start=table["start"] + drift))), table)


def test_an_extra_reading_between_steps_counts_for_its_time(read):
    content = text(truth("2023-01-01", 1).assign(load=10.0), "time,MW") + "2023-01-01 05:45:00,50\n"
    assert list(read(content)["load"][4:7]) == [10, 20, 10]


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_running_total_is_refused_by_name_or_differenced(read, stamps):
    table = truth("2023-01-01")
    totals = table.assign(load=table["load"].cumsum() - table["load"] + 5e6)
    totals.loc[30, "load"] = 0
    with pytest.raises(DataError, match=r"'kWh' only ever rises.*--quantity running-total"):
        read(text(totals, "time,kWh"))
    differenced = read(text(totals.drop(index=50), "time,kWh"), quantity="running-total", stamps=stamps)
    assert_same(differenced, table.drop(index=[29, 30, 49, 50, 71]))


@pytest.mark.parametrize(
    ("stamps", "options", "first_days"),
    [
        (["2024-01-31", "2024-02-29", "2024-03-31"], {}, ["2024-01-01", "2024-02-01", "2024-03-01"]),
        (["2024-01-31", "2024-02-29"], {"stamps": "end"}, ["2024-01-01", "2024-02-01"]),
        (["2024-02-01", "2024-03-01"], {"stamps": "end"}, ["2024-01-01", "2024-02-01"]),
        (["2024-03-31", "2024-06-30"], {}, ["2024-01-01", "2024-04-01"]),
        (["Jan-24", "Feb-24"], {}, ["2024-01-01", "2024-02-01"]),
        (["202401", "202402"], {}, ["2024-01-01", "2024-02-01"]),
        (["2024-01-07", "2024-01-14"], {"stamps": "end"}, ["2024-01-01", "2024-01-08"]),
        (["2024-03-30 06:00", "2024-03-31 06:00"], {"timezone": BERLIN}, ["2024-03-30", "2024-03-31"]),
        (["2024-03-30 23:59", "2024-03-31 23:59"], {"stamps": "end"}, ["2024-03-30", "2024-03-31"]),
        (["2024-03-30T23:00Z", "2024-03-31T22:00Z"], {"timezone": BERLIN}, ["2024-03-31", "2024-04-01"]),
    ],
)
def test_days_weeks_and_months_start_at_their_first_midnight(read, stamps, options, first_days):
    times = read("time,load\n" + "".join(f"{stamp},1\n" for stamp in stamps), **options)["time"]
    assert list(times.dt.strftime("%Y-%m-%d %H:%M")) == [f"{day} 00:00" for day in first_days]


def test_revised_files_are_refused_until_one_is_chosen(read):
    table = truth("2023-01-01")
    files = {"a.csv": text(table.assign(load=table["load"].mask(table.index == 3, 1))), "b.csv": text(table)}
    with pytest.raises(DataError, match=r"a.csv: 2023-01-01 03:00 appears twice.*b.csv, line 5.*--repeats"):
        read(files)
    assert_same(read(files, repeats="last"), table)


def test_copies_of_the_repeated_hour_do_not_become_the_other_hour(read):
    table = truth("2023-10-28", zone=BERLIN)
    for copies in (pd.concat([table, table]), table.loc[table.index.repeat(2)]):
        readings = read(text(copies), timezone=BERLIN)
        assert_same(readings, table)
        assert "73 rows are left out because they repeat" in readings.attrs["notes"][0]


def test_a_total_lacks_the_steps_that_a_series_lacks(read):
    rows = [f"2023,{month},{state},{month % 3}" for state in ("CA", "TX", "NY") for month in range(1, 5)]
    del rows[5]
    readings = read("\n".join(["year,month,state,sales", *rows]), total="US", keep=["state=US", "state=CA"])
    assert list(readings["series"].unique()) == ["CA", "US"]
    np.testing.assert_array_equal(readings["load"][4:], [3, np.nan, 0, 3])
    with pytest.raises(DataError, match="no row has 'TZ'"):
        read("\n".join(["year,month,state,sales", *rows]), keep="state=TZ")


@pytest.mark.parametrize(
    ("step", "expected"), [("10min", lambda hour: hour + 25 / 60), ("3h", lambda hour: hour // 3 * 3)]
)
@pytest.mark.parametrize(("header", "options"), [("valid (UTC)", {}), ("valid", {"weather_timezone": "UTC"})])
def test_weather_is_joined_by_time_and_never_from_later(read, step, expected, header, options):
    table, weather = truth("2023-10-28", zone=BERLIN), truth("2023-10-27", 5, step, "UTC")
    weather["load"] = (weather["start"] - weather["start"][0]) / pd.Timedelta(hours=1)
    files = {"a.csv": text(weather, f"{header},temp"), "b.csv": text(table, "time,kW")}
    readings = read(files, timezone=BERLIN, **options)
    assert_same(readings, table)
    hours = (readings["time"] - weather["start"][0]) / pd.Timedelta(hours=1)
    np.testing.assert_allclose(readings["temp"], expected(hours))
    assert hours.max() == 119


def test_each_station_gets_its_columns_and_signs_for_missing_are_missing(read):
    weather = "station,date,temp\nA,2023-01-01,1\nB,2023-01-01,2\nA,2023-01-02,-999\nB,2023-01-02,4\nB,2023-01-03,5\n"
    readings = read({"load.csv": text(truth("2023-01-01", 2)), "weather.csv": weather})
    np.testing.assert_array_equal(readings[["temp (A)", "temp (B)"]][12::24], [[1, 2], [np.nan, 4], [np.nan, 5]])


def test_a_file_whose_load_is_renamed_does_not_pass_for_weather(read):
    files = {"2022.csv": text(truth("2022-12-29")), "2023.csv": text(truth("2023-01-01"), "time,demand")}
    with pytest.raises(DataError, match=r"2023\.csv: there is no column 'load'"):
        read(files)


def test_weather_with_a_zone_needs_the_zone_of_the_load(read):
    table = truth("2023-01-01")
    with pytest.raises(DataError, match="--timezone"):
        read({"load.csv": text(table), "weather.csv": text(table, "time (UTC),temp")})


def test_a_forecast_of_the_weather_alone_is_put_on_the_projects_steps(tmp_path):
    (tmp_path / "future").write_text("time,temperature\n2023-01-01 00:00,1\n2023-01-01 01:00,2\n")
    options = ReadingOptions(target="MW", time=["Date", "Hour"], resolution="30min", timezone=BERLIN, stamps="end")
    table = read_readings(tmp_path / "future", options, needs_load=False).local_table()
    assert (list(table["temperature"]), table["time"][0].isoformat()) == ([1, 1, 2, 2], "2023-01-01T00:00:00+01:00")
    assert table["load"].isna().all()


@pytest.mark.parametrize(
    "content",
    [
        "Date;HE;Last\n" + "".join(f"0{day}.02.2023;{hour};{hour},5\n" for day in (1, 2) for hour in range(1, 25)),
        "id,time (UTC),kWh\n"
        + "".join(f'{meter},13/02/2023 0{hour}:00,"1,00{hour}"\n' for meter in "ab" for hour in range(4)),
    ],
    ids=["hours", "meters"],
)
def test_reading_again_with_the_guesses_changes_nothing(tmp_path, content):
    (tmp_path / "load").write_text(content)
    first = read_readings(tmp_path, ReadingOptions())
    again = read_readings(tmp_path, ReadingOptions.model_validate(first.source.options.model_dump()))
    pd.testing.assert_frame_equal(first.table, again.table)
    assert again.source.options == first.source.options
