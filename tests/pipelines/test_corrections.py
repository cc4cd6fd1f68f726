from datetime import date

import numpy as np
import pandas as pd
import pytest

from swarmcast.data.panel import Panel
from swarmcast_pipelines.champions.corrections import DayChecksums
from tests import made_up

ONE = made_up.table("2023-10-20", "2023-11-05", zone="Europe/Berlin")
TABLE = pd.concat([ONE.assign(series="a"), ONE.assign(series="b", load=ONE["load"] / 2)], ignore_index=True)
WALL = TABLE["time"].dt.tz_localize(None)
LAST_HOUR = (WALL == "2023-10-29 23:00") & (TABLE["series"] == "b")
"""Of the day that has 25."""


def checksums(table):
    readings = made_up.readings(table)
    return DayChecksums.of(Panel.from_table(readings.table, readings.source.clock, ["temperature"]))


def changed(now, then=TABLE):
    return [str(day) for day in checksums(now).changed_since(checksums(then), before=date(2023, 11, 3))]


def with_value(column, where, value):
    return TABLE.assign(**{column: TABLE[column].mask(where, value)})


@pytest.mark.parametrize(
    "now",
    [
        with_value("load", LAST_HOUR, TABLE["load"] * 1.0001),
        with_value("load", LAST_HOUR, np.nan),
        with_value("temperature", LAST_HOUR, 0),
        with_value("load", WALL.between("2023-10-29 10:00", "2023-10-29 11:00"), TABLE["load"][::-1].to_numpy()),
        TABLE[WALL.dt.normalize() != "2023-10-29"],
    ],
    ids=["a load", "a deleted load", "a covariate", "other loads", "a deleted day"],
)
def test_a_correction_is_found_on_its_local_day(now):
    assert changed(now) == changed(TABLE, now) == ["2023-10-29"]


def test_readings_that_moved_by_an_hour_or_arrive_late_are_corrections():
    day = WALL.dt.normalize() == "2023-10-25"
    rolled = TABLE.copy()
    rolled.loc[day & (TABLE["series"] == "a"), "load"] = np.roll(TABLE["load"][day][:24], 1)
    assert changed(rolled) == ["2023-10-25"]
    assert changed(TABLE, TABLE[(TABLE["series"] == "a") | (WALL < "2023-11-02")]) == ["2023-11-02"]


@pytest.mark.parametrize(
    "now",
    [
        TABLE[WALL >= "2023-10-25 01:00"],
        TABLE[(TABLE["series"] == "a") | (WALL >= "2023-10-25")],
        TABLE[TABLE["series"] == "b"],
        with_value("temperature", WALL < "2023-10-25 12:00", np.nan),
        with_value("load", WALL >= "2023-11-03", 1),
        with_value("kiln", LAST_HOUR, 7),
    ],
    ids=["old days", "a series' old days", "a series", "old weather", "days not learnt", "a column not used"],
)
def test_dropping_old_files_or_changing_what_was_not_learnt_is_no_correction(now):
    assert changed(now) == changed(TABLE, now) == []


def test_checksums_are_stored_whole(tmp_path):
    checksums(TABLE).save(tmp_path / "checksums.npz")
    stored = DayChecksums.load(tmp_path / "checksums.npz")
    now = checksums(with_value("load", LAST_HOUR, 1))
    assert now.changed_since(stored, before=date.max) == [date(2023, 10, 29)]
