"""Turns a table into a frame of rows, each with its start in UTC, its length, and the file and line it came from."""

import re
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from swarmcast.arrays import Integers
from swarmcast.clock import Duration
from swarmcast.errors import DataError
from swarmcast.reading.columns.cells import as_cells, as_plain, distinct
from swarmcast.reading.columns.names import END, START
from swarmcast.reading.options import Edge, Limits
from swarmcast.reading.runs import ISSUED
from swarmcast.reading.stamps import Stamps, as_moments
from swarmcast.reading.tables.table import Table, rows_of
from swarmcast.reading.time_formats.fields import DAY, HOUR, MINUTE, SECOND
from swarmcast.reading.times import interval_starts, lengths
from swarmcast.reading.times.zone_hints import time_remarks
from swarmcast.zones import microseconds, to_utc, to_wall

# The names of a file's columns are trimmed, so none can be one of these.
LENGTH, PART, LINE = " length", " part", " line"
KEYS = ("time", "series", LENGTH, PART, LINE, ISSUED)


class TimeConvention(NamedTuple):
    """How to interpret a table's times."""

    zone: str | None
    """The zone of times that state no offset."""
    local: str | None
    edge: Edge | None
    step: Duration | None
    """The resolution to assume if the table is too short to show its own."""
    is_total: bool = False
    """A running total is read at a moment, so its times need be neither starts nor ends."""


class Rows(NamedTuple):
    frame: pd.DataFrame
    """The columns of readings, and LENGTH in microseconds, PART and LINE.

    The load's `series` is categorical, with its categories in order: a name in every row would outweigh the readings.
    """
    edge: Edge
    notes: list[str]


def length_of(step: Duration) -> int:
    return step.length // timedelta(microseconds=1)


def step_of(length: int) -> Duration:
    return Duration.of(timedelta(microseconds=int(length)))


def value_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame.columns if name not in KEYS]


def series_numbers(frame: pd.DataFrame) -> Integers:
    """They rise with the series' names."""
    if "series" not in frame:
        return np.zeros(len(frame), dtype=np.int8)
    series = frame["series"].array
    return series.codes if isinstance(series, pd.Categorical) else pd.factorize(frame["series"], sort=True)[0]


def series_as_text(frame: pd.DataFrame) -> "pd.Series[str]":
    series = frame["series"].array
    if not isinstance(series, pd.Categorical):
        return frame["series"].astype("str")
    # pandas would make a Python string of every row on the way.
    cells = as_cells(series.categories.tolist()).take(pa.array(series.codes, mask=series.codes < 0))
    return pd.Series(cells, index=frame.index, dtype="str")


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """The frames of several tables of load, with the series of all as their categories."""
    if all("series" in frame for frame in frames):
        names = pd.Index(sorted({name for frame in frames for name in frame["series"].cat.categories}), dtype="str")
        frames = [frame.assign(series=frame["series"].cat.set_categories(names)) for frame in frames]
    return pd.concat(frames, ignore_index=True)


def rows_in_time(table: Table, convention: TimeConvention, first_part: int, limits: Limits) -> Rows:
    if table.issued is not None and table.leads is not None:
        return _rows_by_lead(table, table.leads, convention.zone, limits)
    table, step = _with_step(table, convention)
    edge = table.written.edge or convention.edge or _edge_shown(table)
    if table.written.edge is None and convention.edge != "start" and (short_by := _inclusive_end_gap(table, step)):
        table, edge = replace(table, written=replace(table.written, clock=table.written.clock + short_by)), "end"
    is_assumed, edge = edge is None, edge or "start"
    timeline = _timeline(table, convention.zone)
    if step >= DAY - HOUR and convention.is_total:
        starts, row_lengths, edge = _starts_of_infrequent_totals(table, timeline, convention, edge)
    elif step >= DAY - HOUR:
        starts, row_lengths = _calendar_starts(table, timeline, convention, edge)
    else:
        starts, row_lengths = _starts(table, timeline, step, edge)

    in_old_time = 0
    if edge == "start" and not is_assumed and step < DAY - HOUR:
        starts, in_old_time = interval_starts.with_starts_in_old_time(timeline, starts)

    skipped = int(np.count_nonzero(np.nan_to_num(timeline.values[starts.isna()])))
    del timeline

    parts = table.sheet.part_of + first_part if first_part else table.sheet.part_of
    keys = {"time": starts if starts.unit == "us" else starts.as_unit("us"), LENGTH: row_lengths, PART: parts}
    if table.issued is not None:
        keys[ISSUED] = as_moments(_issue_times(table, convention.zone))
    frame, notes = _as_frame(table, {**keys, LINE: table.sheet.lines}, limits)
    if in_old_time:
        notes.append(f"Rows that start as the clocks change, and are taken to be in the old time: {in_old_time:,}.")
    if skipped:
        option = "--file-timezone" if table.loads else "--weather-timezone"
        notes.append(
            f"{skipped:,} rows are left out because the clocks of {convention.zone} skip their time. If the file keeps "
            f"UTC or standard time all year, pass {option} with that zone, such as UTC or UTC-05:00."
        )
    may_be_ends = is_assumed and bool(table.loads) and not convention.is_total and step < DAY - HOUR
    if may_be_ends and (sign := _sign_of_ends(table, starts, step, convention.local)):
        notes.append(f"The times are read as starts, but they {sign}, as ends do. If they are ends, pass --stamps end.")
    return Rows(frame.dropna(subset="time") if starts.hasnans else frame, edge, notes)


def _rows_by_lead(table: Table, leads: Integers, zone: str | None, limits: Limits) -> Rows:
    times = as_moments(_issue_times(table, zone, as_written=True) + leads)
    keys = {"time": times, ISSUED: as_moments(_issue_times(table, zone)), PART: table.sheet.part_of}
    frame, notes = _as_frame(table, {**keys, LINE: table.sheet.lines}, limits)
    return Rows(frame, "start", notes)


def _issue_times(table: Table, zone: str | None, *, as_written: bool = False) -> Integers:
    assert table.issued is not None
    return table.issued.in_utc(zone, as_written=as_written)


def _positions(stamps: Stamps) -> Integers:
    """The times, evenly spaced but for the clock changes of a file that states no offsets."""
    is_stated = stamps.offsets is not None and not stamps.offsets.hasnans
    return microseconds(stamps.wall - stamps.offsets if is_stated and stamps.offsets is not None else stamps.wall)


def _with_step(table: Table, convention: TimeConvention) -> tuple[Table, int]:
    if table.written.period:
        return table, table.written.period
    series, times = table.series_numbers(), _positions(table.written.stamps())
    gaps = lengths.time_gaps(series, times)
    if not len(gaps):
        if convention.step is None:
            raise DataError(
                f"{table.sheet.name}: all readings have the same time, so the resolution is not known. "
                "Add more readings, or pass --resolution."
            )
        return table, length_of(convention.step)
    step = lengths.usual_step(gaps)
    if step < SECOND:
        raise DataError(f"{table.sheet.name}: the readings are less than a second apart. Export longer intervals.")
    is_between = lengths.empty_rows_between_loads(series, times, np.isfinite(table.first_values()), step)
    if not is_between.any():
        return table, step
    return rows_of(table, ~is_between), lengths.usual_step(lengths.time_gaps(series[~is_between], times[~is_between]))


def _edge_shown(table: Table) -> Edge | None:
    # The "to" of "converted to UTC" is not that of "from, to".
    titles = [re.sub(r"(?i)ed[ _]to(?![a-z])", "", table.sheet.title(name)) for name in table.time]
    if any(map(START.found_in, titles)):
        return "start"
    is_end = table.written.runs_to_24 or any(map(END.found_in, titles)) or time_remarks(table.sheet.remarks)[1]
    return "end" if is_end else None


def _sign_of_ends(table: Table, starts: pd.DatetimeIndex, step: int, local: str | None) -> str | None:
    """What suggests that the times are interval ends, in words for a note, or None.

    Both the file's clock and the local one are checked: whole days in UTC start at 01:00 in Berlin, which shows
    nothing.
    """
    extremes = (np.argmax(starts == starts.min()), np.argmax(starts == starts.max()))
    outer = np.array([0, len(starts) - 1] if starts.isna().all() else extremes)
    clocks = [tuple(times % DAY) for times in (table.written.clock[outer], microseconds(to_wall(starts[outer], local)))]
    firsts, lasts = zip(*clocks, strict=True)
    if 0 in firsts or DAY - step in lasts:
        return None
    return "begin one step after midnight" if step in firsts else "stop at midnight" if 0 in lasts else None


def _inclusive_end_gap(table: Table, step: int) -> int:
    """A minute or a second if times are inclusive ends such as 00:59 or 00:14:59, or else 0."""
    fits = (short for short in (SECOND, MINUTE) if 15 * short <= step < DAY - HOUR)
    clock = pd.unique(table.written.clock)
    return next((short for short in fits if not ((clock + short) % step).any()), 0)


def _timeline(table: Table, zone: str | None) -> interval_starts.Timeline:
    stamps = table.written.stamps()
    if zone is None and stamps.offsets is not None and stamps.offsets.hasnans:
        row = int(np.argmax(stamps.offsets.isna()))
        raise DataError(
            f"{table.sheet.place(row)}: this time has no offset, but other times do. Pass --timezone to say what it is."
        )
    runs = table.series_numbers()
    if len(table.sheet.parts) > 1:
        runs = runs.astype(np.int64) * len(table.sheet.parts) + table.sheet.part_of
    if table.issued is not None:
        runs = runs.astype(np.int64) * len(runs) + pd.factorize(table.issued.wall)[0]
    return interval_starts.Timeline(stamps, zone, runs, table.first_values())


def _starts(
    table: Table, timeline: interval_starts.Timeline, step: int, edge: Edge
) -> tuple[pd.DatetimeIndex, Integers]:
    if table.written.period:
        return interval_starts.starts_of_periods(timeline, table.written, table.sheet.place), np.full(
            len(table.sheet), step
        )
    if edge == "start":
        row_lengths = lengths.lengths_from_starts(table.series_numbers(), _positions(timeline.stamps), step)
        return timeline.in_utc(), row_lengths
    # Ends are starts when time runs backwards.
    row_lengths = lengths.lengths_from_starts(table.series_numbers(), -_positions(timeline.stamps), step)
    return interval_starts.starts_from_ends(timeline, row_lengths), row_lengths


def _calendar_starts(
    table: Table, timeline: interval_starts.Timeline, convention: TimeConvention, edge: Edge
) -> tuple[pd.DatetimeIndex, Integers]:
    days, series = interval_starts.local_days(timeline, convention.local, edge), table.series_numbers()
    has_gaps = len(lengths.time_gaps(series, days)) > 0
    step = (
        interval_starts.calendar_step(series, days, table.sheet.name) if has_gaps else convention.step or step_of(DAY)
    )
    firsts = interval_starts.first_days(days, step, edge, has_clock=bool(table.written.clock.any()))
    return to_utc(firsts, convention.local), np.full(len(days), length_of(step))


def _starts_of_infrequent_totals(
    table: Table, timeline: interval_starts.Timeline, convention: TimeConvention, edge: Edge
) -> tuple[pd.DatetimeIndex, Integers, Edge]:
    """Places running totals that are read daily or less often.

    Those read on a regular schedule belong to the nearest edge of a step. Any others keep their own times.
    """
    clock, days = table.written.clock, interval_starts.local_days(timeline, convention.local, "end")
    dates, gaps = pd.DatetimeIndex(days.astype("datetime64[D]")), lengths.time_gaps(table.series_numbers(), days)
    usual = lengths.commonest(gaps) if len(gaps) else 1
    is_regular = (dates.is_month_start | dates.is_month_end).all() if usual >= 28 else not (gaps % usual).any()
    if not is_regular or np.abs((clock - clock[0] + DAY // 2) % DAY - DAY // 2).max() > HOUR:
        return timeline.in_utc(), np.full(len(days), HOUR), "start"
    if np.median(clock) > DAY // 2 or (usual >= 28 and dates.is_month_end.any()):
        edge = "end"
    return *_calendar_starts(table, timeline, convention, edge), edge


def _as_frame(table: Table, keys: dict[str, object], limits: Limits) -> tuple[pd.DataFrame, list[str]]:
    """With several columns of load, each becomes a series, and the other columns are repeated for it."""
    fits = not table.is_wide or len(table.sheet) * len(table.loads) * len(table.others) <= limits.steps
    others = table.others if fits else {}
    loads = [{"load": load} for load in table.loads.values()] or [{}]
    frames = [pd.DataFrame({**keys, **load, **others}, copy=False) for load in loads]
    frame = frames[0] if len(frames) == 1 else pd.concat(frames, ignore_index=True)
    if table.series or table.is_wide:
        series = _series_of_load(table) if table.loads else pd.Series(as_plain(table.labels), dtype="str")
        frame.insert(len(keys), "series", series)
    notes = [] if fits else [f"{len(table.others):,} other columns are left out, being too many for so many series."]
    return frame, notes


def _series_of_load(table: Table) -> "pd.Series[str]":
    """For each column of load in turn."""
    rows, labels = distinct(table.labels) if table.series else (table.series_numbers(), None)
    own = [""] if labels is None else labels.to_pylist()
    columns = list(table.loads)
    names = [
        label if not table.is_wide else f"{label} {column}" if table.series else column
        for column in columns
        for label in own
    ]
    series = pd.Categorical(pd.Index(names, dtype="str"))
    codes = series.codes.reshape(len(columns), len(own))
    return pd.Series(pd.Categorical.from_codes(codes[:, rows].ravel(), dtype=series.dtype), copy=False)
