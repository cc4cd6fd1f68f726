"""Merges rows that repeat a series and time."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.errors import DataError
from swarmcast.reading.sheets import Part
from swarmcast.reading.steps.rows import LENGTH, LINE, PART, series_numbers, value_columns
from swarmcast.reading.time_formats.fields import DAY
from swarmcast.reading.times.lengths import are_as_before, by_series_and_time
from swarmcast.zones import local_time, microseconds

SUNDAY = 6


def without_repeats(
    frame: pd.DataFrame,
    parts: Sequence[Part],
    choice: Literal["first", "last"] | None,
    zone: str | None,
    *,
    has_blocks: bool = False,
) -> tuple[pd.DataFrame, list[str]]:
    """One row for each series and time, in that order. Rows fill each other's blanks; differing loads need a `choice`.

    `has_blocks` says that a header stands among the rows. `frame` is emptied, so that sorting does not hold it twice.
    """
    series, times = series_numbers(frame), microseconds(frame["time"])
    order = by_series_and_time(series, times)
    is_repeat = np.r_[False, are_as_before(series[order]) & are_as_before(times[order])]
    del series, times
    frame = pd.DataFrame({name: frame.pop(name).array[order] for name in list(frame.columns)}, copy=False)
    del order
    if not is_repeat.any():
        return frame, []

    is_involved = is_repeat | np.r_[is_repeat[1:], False]
    position = (np.cumsum(~is_repeat) - 1)[is_involved]
    values = value_columns(frame)
    groups = frame.loc[is_involved, values].groupby(position)
    decisive = ["load"] if "load" in values else values
    low, high = groups[decisive].min(), groups[decisive].max()
    conflicts = low.index[~np.isclose(low, high, rtol=1e-9, atol=0, equal_nan=True).all(axis=1)].to_numpy()
    distinct = frame[~is_repeat].reset_index(drop=True)
    if len(conflicts) and choice is None:
        rows = frame[is_involved][position == conflicts[0]].dropna(subset=decisive, how="all")
        hint = " The file has several headers: to read one of its tables, pass --table." if has_blocks else ""
        raise DataError(_conflict(rows.drop_duplicates(decisive), parts, zone, conflicts, distinct) + hint)
    merged = groups.last() if choice == "last" else groups.first()
    distinct.loc[merged.index, values] = merged
    notes = [f"{int(is_repeat.sum()):,} rows are left out because they repeat the time of another."]
    if len(conflicts):
        notes.append(f"At {len(conflicts):,} times the values differ, and the {choice} counts.")
    return distinct, notes


def _conflict(
    rows: pd.DataFrame, parts: Sequence[Part], zone: str | None, conflicts: Integers, distinct: pd.DataFrame
) -> str:
    first, second = parts[rows[PART].iloc[0]], parts[rows[PART].iloc[1]]
    lines, time = rows[LINE].to_list(), local_time(rows["time"].iloc[0], zone)
    where = f"{first.row_word} {lines[0]}, and {second.at(lines[1])}"
    if first == second:
        where = f"{first.row_word}s {lines[0]} and {lines[1]}"
    remedy = "Pass --repeats first or --repeats last to say which counts."
    is_night = rows[LENGTH].iloc[0] < DAY and time.day_of_week == SUNDAY and time.hour <= 3
    if len(conflicts) > max(len(distinct) / 4, 1):
        remedy = _remedy_for_many(first, second)
    elif first == second and is_night and (zone is None or zone.startswith("UTC")):
        remedy = "That looks like the end of daylight saving. Pass --timezone, for example --timezone Europe/Berlin."
    elif first == second and is_night and _is_at_clock_change(time):
        remedy = "The clocks change that night. Pass --stamps start or --stamps end to say what the times mark."
    of_series = f" of {rows['series'].iloc[0]!r}" if "series" in rows else ""
    return f"{first}: {time:%Y-%m-%d %H:%M}{of_series} appears twice with different values ({where}). {remedy}"


def _is_at_clock_change(time: pd.Timestamp) -> bool:
    return (time - pd.Timedelta(hours=2)).utcoffset() != (time + pd.Timedelta(hours=2)).utcoffset()


def _remedy_for_many(first: Part, second: Part) -> str:
    if first == second:
        return (
            "If the data holds several meters or kinds of value, pass --series or --keep. "
            "If the hour has its own column, pass --time twice."
        )
    if first.file == second.file:
        return "Pass --sheet to read one sheet, or --series sheet if each is a series."
    return "If each file is a series, pass --series file. If later files revise earlier ones, pass --repeats last."
