"""Times that would be read an hour or a step off without anyone noticing."""

import pandas as pd
import pytest

from swarmcast.errors import DataError
from tests.forecasting.reading.writing import BERLIN, NEW_YORK, assert_same, lines, truth


@pytest.mark.parametrize(
    ("rows", "sign"), [(slice(0, 130), "begin one step after midnight"), (slice(17, None), "stop at midnight")]
)
def test_ends_are_noticed_though_a_day_is_partial(read, rows, sign):
    table = truth("2024-02-05", step="15min")[rows]
    text = lines(table, "time,load", lambda row: f"{row.end},{row.load}")
    assert f"{sign}, as ends do. If they are ends, pass --stamps end." in read(text).attrs["notes"][0]
    assert_same(read(text, stamps="end"), table)


@pytest.mark.parametrize("rows", [slice(0, 97), slice(1, None), slice(17, 130)])
def test_starts_with_a_partial_day_get_no_note(read, rows):
    table = truth("2024-02-05", step="15min")[rows]
    assert not read(lines(table, "time,load", lambda row: f"{row.start},{row.load}")).attrs["notes"]


@pytest.mark.parametrize("footer", ["Sum;;900;77", ";;900;77", "Average;;12.5;77", "Total;2024-02-07;900;77"])
def test_a_row_that_sums_the_hours_too_is_left_out(read, footer):
    table = truth("2024-02-05")
    text = lines(table, "site;date;hour;kWh", lambda row: f"A;{row.start:%Y-%m-%d};{row.number};{row.load}", footer)
    assert_same(read(text), table)


def test_one_stray_hour_is_an_error_and_does_not_turn_hours_into_minutes(read):
    table = truth("2024-02-05")
    table.loc[30, "number"] = 700
    with pytest.raises(DataError, match="line 32: '2024-02-06 700' is not a time"):
        read(lines(table, "date,hour,kWh", lambda row: f"{row.start:%Y-%m-%d},{row.number},{row.load}"))


def in_old_time(start):
    return (start - pd.Timedelta(seconds=1)).tz_localize(None) + pd.Timedelta(seconds=1)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("step", ["15min", "1h"])
@pytest.mark.parametrize("first_day", ["2023-11-04", "2024-03-09"])
def test_a_start_at_a_clock_change_may_be_written_in_the_old_time(read, first_day, step, order):
    table = truth(first_day, step=step, zone=NEW_YORK)
    text = lines(table[::order], "start,kWh", lambda row: f"{in_old_time(row.start)},{row.load}")
    readings = read(text, timezone=NEW_YORK)
    assert_same(readings, table)
    assert "in the old time: 1" in readings.attrs["notes"][0]


def test_that_is_not_assumed_of_times_that_may_be_ends(read):
    table = truth("2023-11-04", step="15min", zone=NEW_YORK)
    with pytest.raises(DataError, match="--stamps start or --stamps end"):
        read(lines(table, "time,kWh", lambda row: f"{in_old_time(row.start)},{row.load}"), timezone=NEW_YORK)


@pytest.mark.parametrize("order", [1, -1])
def test_an_hour_2a_after_hour_3_is_the_later_one(read, order):
    table = truth("2023-10-28", zone=BERLIN)
    table["hour"] = (table["start"].dt.hour + 1).astype(str).mask(table["is_repeat"], "2A")
    text = lines(table[::order], "date,hour,MW", lambda row: f"{row.start:%Y-%m-%d},{row.hour},{row.load}")
    readings = read(text, timezone=BERLIN)
    assert_same(readings, table)
    assert "hour '2A' stands after hour 3" in readings.attrs["notes"][0]


@pytest.mark.parametrize("suffix", [" óra", "½Ã", "\ufffd\ufffd", ". tund"])
def test_hours_with_an_unknown_suffix_are_hours(read, suffix):
    table = truth("2024-02-05")
    rows = [",".join([str(day), *map(str, each["load"])]) for day, each in table.groupby(table["start"].dt.date)]
    readings = read("\n".join([",".join(["date", *(f"{hour}{suffix}" for hour in range(1, 25))]), *rows]))
    assert_same(readings, table)
    assert any("read as the hours of a day" in note for note in readings.attrs["notes"])
