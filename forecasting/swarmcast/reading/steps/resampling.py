"""Resamples readings of any length to steps of one length."""

from collections.abc import Collection
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.clock import Clock
from swarmcast.reading.stamps import as_moments
from swarmcast.zones import local_time, microseconds, to_utc, to_wall

A_MONDAY = np.datetime64("1970-01-05", "us")


def resample(
    table: pd.DataFrame, lengths: Integers, clock: Clock, *, summed: Collection[str], min_coverage: float
) -> pd.DataFrame:
    """Each step holds the rows that start in it, and only those, so nothing measured later reaches it.

    `table` is ordered by series and time, and `lengths` are its rows' microseconds. Columns are averaged over time,
    unless they are `summed`; a sum is scaled up for the little that `min_coverage` allows to be missing.
    """
    starts, ends = steps_holding(pd.DatetimeIndex(table["time"]), clock)
    opens_step = np.r_[True, starts[1:] != starts[:-1]]
    if "series" in table:
        opens_step[1:] |= np.diff(pd.Categorical(table["series"]).codes) != 0
    first_rows = np.flatnonzero(opens_step)
    step_lengths = ends[first_rows] - starts[first_rows]

    columns: dict[str, object] = {"time": as_moments(starts[first_rows])}
    del starts, ends
    for name in table.columns.drop("time"):
        if name == "series":
            columns[name] = table[name].array[first_rows]
            continue
        values = table[name].to_numpy()
        weights = np.where(np.isnan(values), 0, lengths) / step_lengths.max()
        covered = np.add.reduceat(weights, first_rows)
        coverage = covered * step_lengths.max() / step_lengths
        with np.errstate(divide="ignore", invalid="ignore"):
            if name in summed:
                result = np.add.reduceat(np.nan_to_num(values), first_rows) / np.minimum(coverage.round(9), 1)
            else:
                result = np.add.reduceat(np.nan_to_num(values) * weights, first_rows) / covered
        # An average of the weather is of use however few readings it has. The load is what gets scored.
        needed = min_coverage if name == "load" or name in summed else 0
        columns[name] = np.where((coverage > 0) & (coverage.round(9) >= needed), result, np.nan)
    return pd.DataFrame(columns, copy=False)


def steps_holding(times: pd.DatetimeIndex, clock: Clock) -> tuple[Integers, Integers]:
    """The start and end of the step around each time, in microseconds. Weeks start on Monday, years in January."""
    step: np.timedelta64[Any] = np.timedelta64(clock.resolution.length)
    if clock.within_day:
        moments = microseconds(times).view("datetime64[us]")
        starts = moments - (moments - A_MONDAY + _standard_offset(times[0], clock.timezone)) % step
        return starts.view(np.int64), (starts + step).view(np.int64)
    wall = to_wall(times, clock.timezone).as_unit("us").to_numpy()
    if clock.resolution.unit == "mo":
        step = np.timedelta64(clock.resolution.count, "M")
        wall, origin = wall.astype("datetime64[M]"), np.datetime64("1970-01")
    else:
        origin = A_MONDAY
    rows, firsts = pd.factorize((wall - origin) // step)
    start, end = (
        microseconds(to_utc(pd.DatetimeIndex(origin + (firsts + ahead) * step).as_unit("us"), clock.timezone))
        for ahead in (0, 1)
    )
    return start[rows], end[rows]


def step_ends(starts: pd.DatetimeIndex, clock: Clock) -> Integers:
    """The end of each step in microseconds. Days and months differ in length."""
    if clock.within_day:
        return microseconds(starts + clock.resolution.length)
    count, unit = clock.resolution.count, clock.resolution.unit
    step = pd.DateOffset(months=count) if unit == "mo" else clock.resolution.length
    return microseconds(to_utc(to_wall(starts, clock.timezone).normalize() + step, clock.timezone))


def _standard_offset(time: datetime, zone: str | None) -> np.timedelta64:
    """The zone's UTC offset without daylight saving, so that any stretch of a series is cut into the same steps."""
    seasons = (local_time(pd.Timestamp(year=time.year, month=month, day=1, tz="UTC"), zone) for month in (1, 7))
    return np.timedelta64(min(season.utcoffset() or pd.Timedelta(0) for season in seasons), "us")
