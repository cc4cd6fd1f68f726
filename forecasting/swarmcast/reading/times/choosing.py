"""Which columns hold the time."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swarmcast.errors import DataError, listed
from swarmcast.reading.columns import names
from swarmcast.reading.columns.numbers import parse_numbers
from swarmcast.reading.columns.time_columns import HOUR_COLUMN
from swarmcast.reading.columns.units import ALSO_OTHER_THINGS, unit_in
from swarmcast.reading.sheets import MOST_COLUMNS_TO_SEARCH, ROWS_TO_GUESS_FROM, TEXT, Sheet, is_filled, matches, sample
from swarmcast.reading.times.counted import counted_moments, numbers_of_day
from swarmcast.reading.times.dates import NO_DAY, day_numbers
from swarmcast.reading.times.fields import Fields, read_fields
from swarmcast.reading.times.stated import said_of_time
from swarmcast.reading.times.zone_names import zone_named_in

_HALF_OF_THE_DAY = r"(?i)^[ap]\.?m\.?$"
_NOT_JUST_A_NUMBER = r"\d.*[^\d.,]|[^\d.,+-].*\d|\d\.\d+\.\d"


class NoTimeError(DataError):
    """No column holds anything like a time."""


class _Candidate(NamedTuple):
    name: str
    has_date: bool
    has_times_of_day: bool
    variety: int
    states_offsets: bool


def guess_time(sheet: Sheet) -> tuple[str, ...]:
    searched = list(dict.fromkeys([*sheet.names[:MOST_COLUMNS_TO_SEARCH], *sheet.names[-MOST_COLUMNS_TO_SEARCH:]]))
    candidates = [found for name in searched if name != HOUR_COLUMN and (found := _candidate(sheet, name))]
    candidates = [each for each in candidates if not names.BOOKKEEPING.are_in(each.name)] or candidates
    dated = [each for each in candidates if each.has_date]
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


def with_halves_of_the_day_joined(sheet: Sheet) -> Sheet:
    """A column of AM and PM belongs to the times before it. Left alone, it would pass for two series."""
    for before, name in pairwise(sheet.names[:MOST_COLUMNS_TO_SEARCH]):
        cells = sheet.columns[name]
        if 2 * matches(cells[:50], _HALF_OF_THE_DAY).sum() > len(cells[:50]) and has_times_of_day(sheet, before):
            joined = pc.binary_join_element_wise(sheet.columns[before], cells, pa.scalar(" ", TEXT))
            columns = {**sheet.columns, before: pc.utf8_trim_whitespace(joined)}
            return replace(sheet, columns={key: each for key, each in columns.items() if key != name})
    return sheet


def has_times_of_day(sheet: Sheet, name: str) -> bool:
    candidate = _candidate(sheet, name)
    return candidate is not None and candidate.has_times_of_day and not names.BOOKKEEPING.are_in(name)


def zones_named_elsewhere(sheet: Sheet) -> list[str]:
    """A file that is read by its UTC column may name the local zone over another, or in a remark."""
    titles = filter(names.TIME.are_in, sheet.names[:MOST_COLUMNS_TO_SEARCH])
    stated = (zone_named_in(text, None) for text in (*titles, said_of_time(sheet.remarks)[0]))
    return [each.zone for each in stated if each and not each.zone.startswith("UTC")]


def _candidate(sheet: Sheet, name: str) -> _Candidate | None:
    cells = sample(sheet.columns[name])
    if not len(cells) or is_filled(sheet.columns[name][:ROWS_TO_GUESS_FROM]).mean() < 0.005:
        return None
    variety = len(cells.unique())
    if matches(cells, _NOT_JUST_A_NUMBER).mean() <= 0.5:
        # "Day-ahead load (MW)" may well be in the range of spreadsheet serials.
        if (unit := unit_in(name)) and unit.symbol not in ALSO_OTHER_THINGS:
            return None
        is_named = names.TIME.are_in(name)
        if (is_named or _is_evenly_spaced(sheet, name)) and (counted := counted_moments(cells)):
            return _Candidate(name, True, len(np.unique(counted.clock)) > 1, variety, counted.is_utc)
        read = read_fields(cells)
        is_date = np.mean(day_numbers(*read.date.T) != NO_DAY) > (0.5 if is_named else 0.99)
        if not is_date or not (is_named or len(cells[0].as_py()) >= 8) or names.IDENTITY.are_in(name):
            return None
    read = read_fields(cells)
    times_of_day = np.unique(read.clock[read.has_date == (read.has_date.mean() > 0.5)].clip(0))
    has_date = read.has_date.mean() > 0.5 and not (len(times_of_day) > 1 and _is_day_zero(read))
    # "06 - 07" is a range of hours only under a name that says so.
    is_like_a_clock = matches(cells, r"\d[:h時时시]").any() or (names.HOUR.make_up(name) and read.is_range.any())
    if not has_date and (read.has_clock.mean() <= 0.5 or not is_like_a_clock):
        return None
    return _Candidate(name, has_date, len(times_of_day) > 1, variety, bool(np.isfinite(read.offset).mean() > 0.5))


def _is_day_zero(read: Fields) -> bool:
    """Programs write a bare clock time on the day that they count from, such as 1899-12-30 or 1970-01-01."""
    dates = np.unique(read.date[read.has_date], axis=0)
    return len(dates) == 1 and dates.max() in (1899, 1900, 1970)


def _is_evenly_spaced(sheet: Sheet, name: str) -> bool:
    """Without a telling name, only the first column is taken for serial numbers, and only if it ticks like a clock."""
    if name != sheet.names[0]:
        return False
    gaps = np.diff(parse_numbers(sheet.columns[name][:100]).values)
    return len(gaps) > 2 and bool(np.mean(np.isclose(gaps, np.median(gaps), rtol=0.01) & (gaps != 0)) > 0.8)


def _best(sheet: Sheet, candidates: list[_Candidate]) -> str:
    """The one that leaves least to be guessed: with a zone rather than without, and the start rather than the end."""

    def merit(candidate: _Candidate) -> tuple[bool, ...]:
        stated = zone_named_in(sheet.title(candidate.name), None)
        return (
            candidate.variety > max(each.variety for each in candidates) / 2,
            candidate.states_offsets,
            not candidate.states_offsets and stated is not None and stated.zone == "UTC",
            not candidate.states_offsets and stated is not None and stated.zone.startswith("UTC"),
            not candidate.states_offsets and stated is not None,
            not names.END.are_in(candidate.name),
            names.START.are_in(candidate.name),
            candidate.states_offsets and stated is not None and not stated.zone.startswith("UTC"),
        )

    best, *others = [each for each in candidates if merit(each) == max(map(merit, candidates))]
    differing = [each.name for each in others if not sheet.columns[each.name].equals(sheet.columns[best.name])]
    if differing and not best.states_offsets:
        raise DataError(f"{sheet.name}: the time could be in {listed([best.name, *differing])}. Pass --time to choose.")
    return best.name


def _first_of_each(sheet: Sheet, searched: list[str], *kinds: names.Words) -> tuple[str, ...]:
    """A column for each kind in turn, up to the first kind that has none."""
    found: list[str] = []
    for kind in kinds:
        name = next((name for name in searched if name not in found and kind.make_up(name)), None)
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
        next((name for name in searched if kind.make_up(name) and counts(name)), None)
        for kind in (names.HOUR, names.MINUTE, names.PERIOD)
    )
    return tuple(filter(None, (hour, minute or period) if hour else (period,)))
