"""Joins the columns of files that hold no load, such as the weather, by time."""

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.clock import Clock
from swarmcast.reading.columns.names import folded
from swarmcast.reading.columns.units import quantity_by_unit
from swarmcast.reading.stamps import as_moments
from swarmcast.reading.steps.resampling import step_ends
from swarmcast.reading.steps.rows import LENGTH, length_of, value_columns
from swarmcast.reading.time_formats.fields import DAY
from swarmcast.zones import microseconds

LONGEST_FORECAST = 16 * DAY
FEWEST_STEPS_AHEAD = 36
ROWS_AT_ONCE = 2**18


def joined(frame: pd.DataFrame, weather: pd.DataFrame, clock: Clock, *, by_series: bool) -> pd.DataFrame:
    """Unless `by_series`, all series get the same weather, and each station gets columns of its own.

    A column that the load's files have too only gets its blanks filled.
    """
    starts = microseconds(frame["time"])
    ends = starts + frame[LENGTH].to_numpy() if clock.within_day else step_ends(pd.DatetimeIndex(frame["time"]), clock)
    rows_of = frame.groupby("series").indices if by_series else {}
    all_rows = [slice(first, first + ROWS_AT_ONCE) for first in range(0, len(frame), ROWS_AT_ONCE)]
    stations = list(weather.groupby("series")) if "series" in weather else [("", weather)]
    spellings = {folded(name): name for name in value_columns(frame)}
    columns: dict[str, Floats] = {}
    for station, own in stations:
        blocks = [np.asarray(rows_of.get(station, []), dtype=int)] if by_series else all_rows
        for name in value_columns(own):
            title = f"{name} ({station})" if len(stations) > 1 and not by_series else name
            title = spellings.get(folded(title), title)
            if title not in columns:
                columns[title] = frame[title].to_numpy(copy=True) if title in frame else np.full(len(frame), np.nan)
            for rows in blocks:
                values = columns[title][rows]
                found = _values_on_steps(own, name, starts[rows], ends[rows])
                columns[title][rows] = np.where(np.isnan(values), found, values)
    return frame.assign(**{name: pd.Series(values, frame.index, copy=False) for name, values in columns.items()})


def _values_on_steps(weather: pd.DataFrame, name: str, starts: Integers, ends: Integers) -> Floats:
    """The mean of the values that start in each step, or else the last one that still holds. No later value is used."""
    read = weather[weather[name].notna()]
    times, lengths, values = microseconds(read["time"]), read[LENGTH].to_numpy(), read[name].to_numpy()
    if not len(times):
        return np.full(len(starts), np.nan)
    is_summed = quantity_by_unit(name) == "energy"
    rates = values / lengths if is_summed else values
    first, end = np.searchsorted(times, starts), np.searchsorted(times, ends)
    sums = np.add.reduceat(np.r_[rates, 0], np.column_stack([first, end]).ravel())[::2] if len(starts) else rates[:0]
    held = np.where((first > 0) & (starts < (times + _reach(lengths))[first - 1]), rates[first - 1], np.nan)
    means = np.where(end > first, sums / np.maximum(end - first, 1), held)
    return means * (ends - starts) if is_summed else means


def _reach(lengths: Integers) -> Integers:
    """How long each value holds at most. A day may have 25 hours, and a month more days than the average one."""
    return np.where(lengths >= 28 * DAY, lengths + DAY, np.where(lengths >= DAY, lengths + DAY // 24, lengths))


def with_steps_ahead(frame: pd.DataFrame, weather: list[pd.DataFrame], clock: Clock) -> pd.DataFrame:
    """Rows without a load for the steps after the last, as far as the weather goes: it may be a forecast."""
    step, last = length_of(clock.resolution), frame["time"].max()
    times = clock.grid(last, 1, max(LONGEST_FORECAST // step, FEWEST_STEPS_AHEAD))
    times = times[microseconds(times) + step // 2 < _end_of(weather)]
    if times.empty:
        return frame
    ahead = pd.DataFrame({"time": times, LENGTH: step})
    if "series" not in frame:
        return pd.concat([frame, ahead], ignore_index=True)
    ahead = frame[["series"]].drop_duplicates().merge(ahead, how="cross")
    return pd.concat([frame, ahead]).sort_values("series", kind="stable", ignore_index=True)


def steps_covering(weather: list[pd.DataFrame], clock: Clock, first: int) -> pd.DataFrame:
    """Rows without a load, from the step that starts at `first` to the end of the weather."""
    step = length_of(clock.resolution)
    times = clock.grid(as_moments(np.array([first]))[0], 0, max(round((_end_of(weather) - first) / step), 1))
    return pd.DataFrame({"time": times, LENGTH: step, "load": np.nan})


def _end_of(weather: list[pd.DataFrame]) -> int:
    return max(int((microseconds(each["time"]) + each[LENGTH].to_numpy()).max()) for each in weather)
