"""Combines a sheet's time columns into wall-clock times, before any zone is applied."""

from dataclasses import dataclass, replace

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.errors import DataError, listed
from swarmcast.reading.columns import names
from swarmcast.reading.columns.cells import distinct, for_rows, is_filled, sample
from swarmcast.reading.columns.numbers import parse_numbers
from swarmcast.reading.options import DateOrder, Edge
from swarmcast.reading.sheets import Sheet, is_labelled_total
from swarmcast.reading.stamps import Stamps, as_offsets, as_times
from swarmcast.reading.time_formats.dates import NO_DAY, day_numbers, read_days
from swarmcast.reading.time_formats.fields import DAY, HOUR, MINUTE, Fields, fields_of_texts, full_year, read_fields
from swarmcast.reading.time_formats.forms import MONTHS
from swarmcast.reading.time_formats.numeric import NumbersOfDay, numbers_of_day, numeric_times, times_of_day


@dataclass(frozen=True)
class WallClock:
    """A date and a clock time for each row, as the sheet gives them."""

    days: Integers
    """Days since 1970, or NO_DAY. They may have 32 bits, too few for microseconds."""
    clock: Floats
    """Microseconds since midnight, or NaN where the time cannot be parsed."""
    offsets: Floats
    is_repeated_hour: Flags
    edge: Edge | None = None
    """Whether the times are starts or ends, if their form settles that whatever the options say."""
    period: int = 0
    """The length of a period, if the rows of a day are numbered."""
    dates: DateOrder | None = None
    notes: tuple[str, ...] = ()

    @property
    def is_read(self) -> Flags:
        return np.asarray((self.days != NO_DAY) & np.isfinite(self.clock))

    @property
    def runs_to_24(self) -> bool:
        return bool((self.clock == DAY).any() and not (self.clock == 0).any())

    def rows(self, chosen: Flags) -> "WallClock":
        if chosen.all():
            return self
        return replace(
            self,
            days=self.days[chosen],
            clock=self.clock[chosen],
            offsets=self.offsets[chosen],
            is_repeated_hour=self.is_repeated_hour[chosen],
        )

    def stamps(self) -> Stamps:
        wall = np.multiply(self.days, DAY, dtype=np.int64)
        np.add(wall, self.clock, out=wall, dtype=np.int64, casting="unsafe")
        return Stamps(as_times(wall), as_offsets(self.offsets), self.is_repeated_hour)


def read_wall_clock(sheet: Sheet, time: tuple[str, ...], dates: DateOrder | None, local: str | None) -> WallClock:
    """Parses the `time` columns. They may be in any order, unless they are numbers whose names say nothing."""
    dated = next((name for name in time if _holds_dates(sheet, name)), None)
    if dated is None and len(time) == 1 and not names.YEAR.are_all_of(time[0]):
        dated = time[0]
    parts = [dated] if dated else _date_parts(time)
    rest = [name for name in time if name not in parts]
    written = _from_dates(sheet, dated, dates, local, has_more=bool(rest)) if dated else _from_parts(sheet, parts)
    if rest:
        written = _with_times_of_day(sheet, written, rest, local)
    return _with_midnight_last(written)


def _holds_dates(sheet: Sheet, name: str) -> bool:
    cells = sample(sheet.columns[name])
    return len(cells) > 0 and (read_fields(cells).has_date.mean() > 0.5 or numeric_times(cells) is not None)


def _date_parts(time: tuple[str, ...]) -> list[str]:
    named = [
        next((name for name in time if kind.are_all_of(name)), None) for kind in (names.YEAR, names.MONTH, names.DAY)
    ]
    return [name for name in named if name] if named[0] and (named[1] or not named[2]) else list(time[:3])


def _from_dates(sheet: Sheet, name: str, dates: DateOrder | None, local: str | None, *, has_more: bool) -> WallClock:
    cells = sheet.columns[name]
    if has_more and not (filled := is_filled(cells)).all():
        # Merged cells give the date only in each day's first row.
        cells = cells.take(np.maximum.accumulate(np.where(filled, np.arange(len(cells)), 0)))
    if counted := numeric_times(cells):
        offsets = np.full(len(cells), 0 if counted.is_utc else np.nan)
        return WallClock(counted.days, counted.clock.astype(float), offsets, np.zeros(len(cells), dtype=bool))
    rows, texts = distinct(cells)
    read = fields_of_texts(texts, local)
    clock = np.where(read.clock <= DAY, read.clock.clip(0), np.nan)
    days, order = read_days(
        read,
        dates,
        within_day=has_more or bool(read.clock.max() > read.clock[read.has_date].clip(0).min(initial=DAY)),
        quote=lambda text: _quoted(sheet, name, int(np.argmax(rows == text))),
    )
    if has_more and (read.offset == 0).any() and len(np.unique(read.clock[read.has_date])) <= 2:
        # A date that is stored as its local midnight in UTC falls on the day before, east of Greenwich.
        days = days + ((days != NO_DAY) & (read.clock > 10 * HOUR))
    offsets, is_repeated_hour = for_rows(read.offset, rows), for_rows(read.is_repeated_hour, rows)
    edge = _edge_of(for_rows(read.is_range, rows))
    return WallClock(days.astype(np.int32)[rows], clock[rows], offsets, is_repeated_hour, edge, dates=order)


def _quoted(sheet: Sheet, name: str, row: int) -> str:
    return f"{sheet.place(row)}: {sheet.cell(name, row)!r}"


def _edge_of(is_range: Flags) -> Edge | None:
    return "start" if is_range.mean() > 0.5 else None


def _from_parts(sheet: Sheet, parts: list[str]) -> WallClock:
    numbers = [np.ones(len(sheet), dtype=np.int64)] * 3
    for position, name in enumerate(parts):
        rows, texts = distinct(sheet.columns[name])
        named = np.array([MONTHS.get(names.plain_words(text), 0) for text in texts.to_pylist()])
        values = parse_numbers(texts).values
        numbers[position] = np.where((values % 1 == 0) & (np.abs(values) < 1e4), values, named - (named == 0))[
            rows
        ].astype(np.int64)
    days = day_numbers(np.where(numbers[0] < 0, 0, full_year(numbers[0])), numbers[1], numbers[2])
    return WallClock(days, np.zeros(len(days)), np.full(len(days), np.nan), np.zeros(len(days), dtype=bool))


def _with_times_of_day(sheet: Sheet, written: WallClock, columns: list[str], local: str | None) -> WallClock:
    columns = sorted(columns, key=lambda name: not names.HOUR.are_all_of(name))
    cells, is_dated = sheet.columns[columns[0]], written.days != NO_DAY
    numbers = numbers_of_day(cells)
    values = np.where(is_dated, numbers.values, np.nan)
    read = read_fields(cells, local)
    is_clock = read.has_clock & np.isnan(values)
    if _numbers_the_hours(read, is_clock & is_dated):
        values = np.where(is_clock & is_dated, read.clock / HOUR, np.nan)
        numbers = NumbersOfDay(values, read.is_repeated_hour, read.is_repeated_hour)
    elif np.isfinite(values).sum() <= (is_clock & is_dated).sum():
        clock = np.where(read.has_clock & (read.clock <= DAY), read.clock, np.nan)
        return replace(
            written,
            clock=clock,
            offsets=read.offset,
            is_repeated_hour=read.is_repeated_hour,
            edge=_edge_of(read.is_range),
        )

    values = np.where(_are_totals(sheet, values), np.nan, values)
    times = times_of_day(values, counts_periods=names.PERIOD.are_all_of(columns[0]))
    if times is None:
        raise DataError(
            f"{sheet.name}: {columns[0]!r} runs to {np.nanmax(values):g} only, which does not show how long a period "
            "is. Add a whole day of readings."
        )
    clock, period = times
    if columns[1:]:
        clock, period = _within_the_hour(sheet, clock, period, columns)
    notes = []
    if period == HOUR:
        numbered, clock = clock, _with_repeated_hour_in_place(clock, written.days, numbers.has_letter)
        if len(moved := np.flatnonzero(clock > numbered)):
            notes.append(
                f"{sheet.place(moved[0])}: hour {sheet.cell(columns[0], moved[0])!r} stands after hour "
                f"{clock[moved[0]] / HOUR:g}, and is read as the repeated hour at the end of daylight saving."
            )
    edge: Edge | None = "end" if period else None
    offsets = np.full(len(clock), np.nan)
    return WallClock(written.days, clock, offsets, numbers.is_repeated_hour, edge, period, written.dates, tuple(notes))


def _are_totals(sheet: Sheet, hours: Floats) -> Flags:
    """Flags rows of totals, which may sum or average the hours too. Their number must not decide what hours mean."""
    usual = np.nanquantile(hours, 0.9)
    is_total: Flags = (hours > 3 * usual) & (usual > 0)
    _, firsts, counts = np.unique(hours, return_index=True, return_counts=True)
    labelled = [row for row in firsts[counts == 1] if is_labelled_total(sheet, row)]
    is_total[labelled if 4 * len(labelled) < len(firsts) else []] = True
    return is_total


def _with_repeated_hour_in_place(clock: Floats, days: Integers, has_letter: Flags) -> Floats:
    """Gives an hour 25 or 2A that stands in the place of the repeated hour the time of the hour before it."""
    for ahead in (1, -1):
        before, after = np.roll(clock, ahead), np.roll(clock, -ahead)
        is_between = (before <= 3 * HOUR) & (after == before + HOUR) & (np.roll(days, ahead) == days)
        clock = np.where(is_between & ((clock > DAY) | (has_letter & (clock < before))), before, clock)
    return clock


def _numbers_the_hours(read: Fields, is_clock: Flags) -> bool:
    """Whether 01:00 to 24:00 number the hours 1 to 24, which run to 23:00 or 25:00 when the clocks change."""
    hours = set(np.unique(read.clock[is_clock]) / HOUR)
    return {1, 2, 24} <= hours <= set(range(1, 26)) and not read.is_range.any() and bool(np.isnan(read.offset).all())


def _within_the_hour(sheet: Sheet, hours: Floats, period: int, columns: list[str]) -> tuple[Floats, int]:
    """Adds a second column to the hours: the minute, or the part of the hour counted from 1."""
    numbers = np.where(np.isfinite(hours), numbers_of_day(sheet.columns[columns[1]]).values, np.nan)
    if columns[2:] or not np.isfinite(numbers).any():
        raise DataError(f"{sheet.name}: {listed(columns)} do not make a time of day. Pass --time with fewer columns.")
    highest = int(np.nanmax(numbers))
    if np.nanmin(numbers) == 1 and highest in (1, 2, 4, 6, 12) and not names.MINUTE.are_all_of(columns[1]):
        return hours - period + numbers * (HOUR // highest), HOUR // highest
    if period and highest == 60:
        return hours - period + numbers * MINUTE, int(np.nanmin(numbers)) * MINUTE
    # Hours from 1 to 24, each with minutes from 0, name the hour that the minute is in.
    is_numbered = period and not (np.nanmax(numbers[hours == np.nanmax(hours)]) == 0 < highest)
    return hours - (period if is_numbered else 0) + np.where(numbers <= 60, numbers, np.nan) * MINUTE, 0


def _with_midnight_last(written: WallClock) -> WallClock:
    """Where each day's rows run from 00:30 to 00:00 under one date, that 00:00 is 24:00."""
    days, clock = written.days, written.clock
    midnights = np.flatnonzero(clock == 0)
    before, after = midnights - 1, np.minimum(midnights + 1, len(days) - 1)
    closes_day = (midnights > 0) & (days[before] == days[midnights]) & (clock[before] >= 20 * HOUR)
    closes_day &= (days[after] != days[midnights]) | (after == midnights)
    if not len(midnights) or closes_day.mean() < 0.9:
        return written
    return replace(written, clock=np.where(clock == 0, DAY, clock))
