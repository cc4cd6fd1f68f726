"""Detects which columns hold the time."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swarmcast.errors import DataError, listed
from swarmcast.reading.columns import names
from swarmcast.reading.columns.cells import ROWS_TO_GUESS_FROM, TEXT, are_equal, as_plain, is_filled, matches, sample
from swarmcast.reading.columns.numbers import parse_numbers
from swarmcast.reading.columns.units import AMBIGUOUS_SYMBOLS, unit_in
from swarmcast.reading.sheets import MOST_COLUMNS_TO_SEARCH, Schema, Sheet
from swarmcast.reading.time_formats.dates import NO_DAY, day_numbers
from swarmcast.reading.time_formats.fields import Fields, read_fields
from swarmcast.reading.time_formats.numeric import numbers_of_day, numeric_times
from swarmcast.reading.time_formats.zone_names import zone_named_in
from swarmcast.reading.times.in_header import HOUR_COLUMN
from swarmcast.reading.times.zone_hints import time_remarks

_HALF_OF_THE_DAY = r"(?i)^[ap]\.?m\.?$"
_NOT_JUST_A_NUMBER = r"\d.*[^\d.,]|[^\d.,+-].*\d|\d\.\d+\.\d"


class NoTimeError(DataError):
    """No column holds anything like a time."""


class _Candidate(NamedTuple):
    name: str
    has_date: bool
    has_times_of_day: bool
    distinct_count: int
    states_offsets: bool


def guess_time(sheet: Sheet) -> tuple[str, ...]:
    searched = list(dict.fromkeys([*sheet.names[:MOST_COLUMNS_TO_SEARCH], *sheet.names[-MOST_COLUMNS_TO_SEARCH:]]))
    candidates = [found for name in searched if name != HOUR_COLUMN and (found := _candidate(sheet, name))]
    candidates = [each for each in candidates if not names.RECORD_TIMESTAMP.found_in(each.name)] or candidates
    dated = _narrowed_by_schema([each for each in candidates if each.has_date], sheet.schema)
    if stamps := [each for each in dated if each.has_times_of_day]:
        return (_best(sheet, stamps),)
    by_parts = _first_of_each(sheet, searched, names.YEAR, names.MONTH, names.DAY)
    date = by_parts if len(by_parts) == 3 and not dated else (_best(sheet, dated),) if dated else by_parts
    if not date:
        raise NoTimeError(
            f"{sheet.name}: none of the columns {listed(sheet.names)} holds times such as 2024-01-31 13:00. "
            "Pass --time to name the column."
        )
    if HOUR_COLUMN in sheet.columns:
        return (*date, HOUR_COLUMN)
    # Beside dates that never repeat, a clock time is that of the day's peak or of the meter's reading.
    if not _repeats(sheet, date[-1]) or (date == by_parts and len(date) < 3):
        return date
    if clocks := [each for each in candidates if not each.has_date and each.has_times_of_day]:
        return (*date, _best(sheet, clocks))
    return (*date, *_numbered_times(sheet, [name for name in searched if name not in date]))


def _narrowed_by_schema(dated: list[_Candidate], schema: Schema) -> list[_Candidate]:
    """A DataFrame's time index beats its columns, and any time beats a number, unless it has far fewer values."""
    varied = [each for each in dated if each.distinct_count > max(other.distinct_count for other in dated) / 2]
    if in_index := [each for each in varied if each.name in schema.index_times]:
        return in_index
    if any(each.name not in schema.numeric for each in varied):
        return [each for each in dated if each.name not in schema.numeric]
    return dated


def with_am_pm_joined(sheet: Sheet) -> Sheet:
    """Joins a column of AM and PM to the times before it. Left alone, it would pass for two series."""
    for before, name in pairwise(sheet.names[:MOST_COLUMNS_TO_SEARCH]):
        cells = sheet.columns[name]
        if 2 * matches(cells[:50], _HALF_OF_THE_DAY).sum() > len(cells[:50]) and has_times_of_day(sheet, before):
            joined = pc.binary_join_element_wise(as_plain(sheet.columns[before]), as_plain(cells), pa.scalar(" ", TEXT))
            columns = {**sheet.columns, before: pc.utf8_trim_whitespace(joined)}
            return replace(sheet, columns={key: each for key, each in columns.items() if key != name})
    return sheet


def has_times_of_day(sheet: Sheet, name: str) -> bool:
    candidate = _candidate(sheet, name)
    return candidate is not None and candidate.has_times_of_day and not names.RECORD_TIMESTAMP.found_in(name)


def has_dates(sheet: Sheet, name: str) -> bool:
    """Whatever the column's name, which decides only whether plain numbers may be times."""
    candidate = _candidate(replace(sheet, columns={"time": sheet.columns[name]}), "time")
    return candidate is not None and candidate.has_date


def zones_named_elsewhere(sheet: Sheet) -> list[str]:
    """Zones that other headings or a remark name. A file read by its UTC column may give the local one there."""
    titles = filter(names.TIME.found_in, sheet.names[:MOST_COLUMNS_TO_SEARCH])
    stated = (zone_named_in(text, None) for text in (*titles, time_remarks(sheet.remarks)[0]))
    return [each.zone for each in stated if each and not each.zone.startswith("UTC")]


def _candidate(sheet: Sheet, name: str) -> _Candidate | None:
    cells = sample(sheet.columns[name])
    if not len(cells) or is_filled(sheet.columns[name][:ROWS_TO_GUESS_FROM]).mean() < 0.005:
        return None
    distinct_count = len(cells.unique())
    if matches(cells, _NOT_JUST_A_NUMBER).mean() <= 0.5:
        # "Day-ahead load (MW)" may well be in the range of spreadsheet serials.
        if (unit := unit_in(name)) and unit.symbol not in AMBIGUOUS_SYMBOLS:
            return None
        is_named = names.TIME.found_in(name)
        if (is_named or _is_evenly_spaced(sheet, name)) and (counted := numeric_times(cells)):
            return _Candidate(name, True, len(np.unique(counted.clock)) > 1, distinct_count, counted.is_utc)
        read = read_fields(cells)
        is_date = np.mean(day_numbers(*read.date.T) != NO_DAY) > (0.5 if is_named else 0.99)
        if not is_date or not (is_named or len(cells[0].as_py()) >= 8) or names.IDENTIFIER.found_in(name):
            return None
    read = read_fields(cells)
    times_of_day = np.unique(read.clock[read.has_date == (read.has_date.mean() > 0.5)].clip(0))
    has_date = read.has_date.mean() > 0.5 and not (len(times_of_day) > 1 and _is_day_zero(read))
    # "06 - 07" is a range of hours only under a name that says so.
    is_like_a_clock = matches(cells, r"\d[:h時时시]").any() or (names.HOUR.are_all_of(name) and read.is_range.any())
    if not has_date and (read.has_clock.mean() <= 0.5 or not is_like_a_clock):
        return None
    return _Candidate(
        name, has_date, len(times_of_day) > 1, distinct_count, bool(np.isfinite(read.offset).mean() > 0.5)
    )


def _is_day_zero(read: Fields) -> bool:
    """Whether the only date is an epoch, such as 1899-12-30 or 1970-01-01, on which programs put bare clock times."""
    dates = np.unique(read.date[read.has_date], axis=0)
    return len(dates) == 1 and dates.max() in (1899, 1900, 1970)


def _is_evenly_spaced(sheet: Sheet, name: str) -> bool:
    """Whether this is the first column and moves in even steps, which shows serial dates if its name does not."""
    if name != sheet.names[0]:
        return False
    gaps = np.diff(parse_numbers(sheet.columns[name][:100]).values)
    return len(gaps) > 2 and bool(np.mean(np.isclose(gaps, np.median(gaps), rtol=0.01) & (gaps != 0)) > 0.8)


def _best(sheet: Sheet, candidates: list[_Candidate]) -> str:
    """The column that leaves least to guess: with a zone rather than without, and the start rather than the end."""

    def rank(candidate: _Candidate) -> tuple[bool, ...]:
        stated = zone_named_in(sheet.title(candidate.name), None)
        return (
            candidate.distinct_count > max(each.distinct_count for each in candidates) / 2,
            candidate.states_offsets,
            not candidate.states_offsets and stated is not None and stated.zone == "UTC",
            not candidate.states_offsets and stated is not None and stated.zone.startswith("UTC"),
            not candidate.states_offsets and stated is not None,
            not names.END.found_in(candidate.name),
            names.START.found_in(candidate.name),
            candidate.states_offsets and stated is not None and not stated.zone.startswith("UTC"),
        )

    best, *others = [each for each in candidates if rank(each) == max(map(rank, candidates))]
    differing = [each.name for each in others if not are_equal(sheet.columns[each.name], sheet.columns[best.name])]
    if differing and not best.states_offsets:
        raise DataError(f"{sheet.name}: the time could be in {listed([best.name, *differing])}. Pass --time to choose.")
    return best.name


def _first_of_each(sheet: Sheet, searched: list[str], *kinds: names.Keywords) -> tuple[str, ...]:
    """A column for each kind in turn, up to the first kind that has none."""
    found: list[str] = []
    for kind in kinds:
        name = next((name for name in searched if name not in found and kind.are_all_of(name)), None)
        if name is None or not len(sample(sheet.columns[name])):
            break
        found.append(name)
    return tuple(found)


def _repeats(sheet: Sheet, name: str) -> bool:
    cells = sheet.columns[name][: 50 * ROWS_TO_GUESS_FROM]
    return len(cells.unique()) <= 0.7 * len(cells)


def _numbered_times(sheet: Sheet, searched: list[str]) -> tuple[str, ...]:
    def counts(name: str) -> bool:
        numbers = numbers_of_day(sample(sheet.columns[name])).values
        return bool(2 * np.isfinite(numbers).sum() > len(numbers) and np.nanmin(numbers) < np.nanmax(numbers))

    hour, minute, period = (
        next((name for name in searched if kind.are_all_of(name) and counts(name)), None)
        for kind in (names.HOUR, names.MINUTE, names.PERIOD)
    )
    return tuple(filter(None, (hour, minute or period) if hour else (period,)))
