"""Puts a sheet's time columns together into clock times, as they are written."""

from dataclasses import dataclass, replace

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.errors import DataError, listed
from swarmcast.reading.columns import names
from swarmcast.reading.columns.notes import is_labelled_total
from swarmcast.reading.columns.numbers import parse_numbers
from swarmcast.reading.options import DateOrder, Edge
from swarmcast.reading.sheets import Sheet, distinct, is_filled, sample
from swarmcast.reading.stamps import Stamps, as_offsets, as_times
from swarmcast.reading.times.counted import NumbersOfDay, counted_moments, numbers_of_day, times_of_day
from swarmcast.reading.times.dates import NO_DAY, day_numbers, read_days
from swarmcast.reading.times.fields import DAY, HOUR, MINUTE, Fields, full_year, read_fields
from swarmcast.reading.times.forms import MONTHS


@dataclass(frozen=True)
class Written:
    days: Integers
    """Since 1970, or NO_DAY."""
    clock: Floats
    """Since midnight, or NaN where it cannot be read."""
    offsets: Floats
    is_second_pass: Flags
    edge: Edge | None = None
    """The end of the interval that the times must mean, whatever the options say."""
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

    def rows(self, chosen: Flags) -> "Written":
        if chosen.all():
            return self
        return replace(
            self,
            days=self.days[chosen],
            clock=self.clock[chosen],
            offsets=self.offsets[chosen],
            is_second_pass=self.is_second_pass[chosen],
        )

    def stamps(self) -> Stamps:
        wall = as_times(self.days * DAY + self.clock.astype(np.int64))
        return Stamps(wall, as_offsets(self.offsets), self.is_second_pass)


def read_written(sheet: Sheet, time: tuple[str, ...], dates: DateOrder | None, local: str | None) -> Written:
    """The columns may be named in any order, unless they are numbers whose names say nothing."""
    dated = next((name for name in time if _holds_dates(sheet, name)), None)
    if dated is None and len(time) == 1 and not names.YEAR.make_up(time[0]):
        dated = time[0]
    parts = [dated] if dated else _date_parts(time)
    rest = [name for name in time if name not in parts]
    written = _from_dates(sheet, dated, dates, local, has_more=bool(rest)) if dated else _from_parts(sheet, parts)
    if rest:
        written = _with_times_of_day(sheet, written, rest, local)
    return _with_midnight_last(written)


def _holds_dates(sheet: Sheet, name: str) -> bool:
    cells = sample(sheet.columns[name])
    return len(cells) > 0 and (read_fields(cells).has_date.mean() > 0.5 or counted_moments(cells) is not None)


def _date_parts(time: tuple[str, ...]) -> list[str]:
    named = [next((name for name in time if kind.make_up(name)), None) for kind in (names.YEAR, names.MONTH, names.DAY)]
    return [name for name in named if name] if named[0] and (named[1] or not named[2]) else list(time[:3])


def _from_dates(sheet: Sheet, name: str, dates: DateOrder | None, local: str | None, *, has_more: bool) -> Written:
    cells = sheet.columns[name]
    if has_more and not (filled := is_filled(cells)).all():
        # Merged cells give the date only in each day's first row.
        cells = cells.take(np.maximum.accumulate(np.where(filled, np.arange(len(cells)), 0)))
    if counted := counted_moments(cells):
        offsets = np.full(len(cells), 0 if counted.is_utc else np.nan)
        return Written(counted.days, counted.clock.astype(float), offsets, np.zeros(len(cells), dtype=bool))
    read = read_fields(cells, local)
    clock = np.where(read.clock <= DAY, read.clock.clip(0), np.nan)
    days, order = read_days(
        read,
        dates,
        within_day=has_more or bool(read.clock.max() > read.clock[read.has_date].clip(0).min(initial=DAY)),
        quote=lambda row: f"{sheet.place(row)}: {sheet.cell(name, row)!r}",
    )
    if has_more and (read.offset == 0).any() and len(np.unique(read.clock[read.has_date])) <= 2:
        # A date that is stored as its local midnight in UTC falls on the day before, east of Greenwich.
        days = days + ((days != NO_DAY) & (read.clock > 10 * HOUR))
    return Written(days, clock, read.offset, read.is_second_pass, _edge_of(read), dates=order)


def _edge_of(read: Fields) -> Edge | None:
    return "start" if read.is_range.mean() > 0.5 else None


def _from_parts(sheet: Sheet, parts: list[str]) -> Written:
    numbers = [np.ones(len(sheet), dtype=np.int64)] * 3
    for position, name in enumerate(parts):
        rows, texts = distinct(sheet.columns[name])
        named = np.array([MONTHS.get(names.spelt_out(text), 0) for text in texts.to_pylist()])
        values = parse_numbers(texts).values
        numbers[position] = np.where((values % 1 == 0) & (np.abs(values) < 1e4), values, named - (named == 0))[
            rows
        ].astype(np.int64)
    days = day_numbers(np.where(numbers[0] < 0, 0, full_year(numbers[0])), numbers[1], numbers[2])
    return Written(days, np.zeros(len(days)), np.full(len(days), np.nan), np.zeros(len(days), dtype=bool))


def _with_times_of_day(sheet: Sheet, written: Written, columns: list[str], local: str | None) -> Written:
    columns = sorted(columns, key=lambda name: not names.HOUR.make_up(name))
    cells, is_dated = sheet.columns[columns[0]], written.days != NO_DAY
    numbers = numbers_of_day(cells)
    values = np.where(is_dated, numbers.values, np.nan)
    read = read_fields(cells, local)
    is_clock = read.has_clock & np.isnan(values)
    if _numbers_the_hours(read, is_clock & is_dated):
        values = np.where(is_clock & is_dated, read.clock / HOUR, np.nan)
        numbers = NumbersOfDay(values, read.is_second_pass, read.is_second_pass)
    elif np.isfinite(values).sum() <= (is_clock & is_dated).sum():
        clock = np.where(read.has_clock & (read.clock <= DAY), read.clock, np.nan)
        return replace(
            written, clock=clock, offsets=read.offset, is_second_pass=read.is_second_pass, edge=_edge_of(read)
        )

    values = np.where(_are_totals(sheet, values), np.nan, values)
    times = times_of_day(values, counts_periods=names.PERIOD.make_up(columns[0]))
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
                f"{clock[moved[0]] / HOUR:g}, and is read as the second of the two hours that the clock shows alike."
            )
    edge: Edge | None = "end" if period else None
    offsets = np.full(len(clock), np.nan)
    return Written(written.days, clock, offsets, numbers.is_second_pass, edge, period, written.dates, tuple(notes))


def _are_totals(sheet: Sheet, hours: Floats) -> Flags:
    """A row of totals may sum or average the hours too. That one number must not decide what all others count."""
    usual = np.nanquantile(hours, 0.9)
    is_total: Flags = (hours > 3 * usual) & (usual > 0)
    _, firsts, counts = np.unique(hours, return_index=True, return_counts=True)
    labelled = [row for row in firsts[counts == 1] if is_labelled_total(sheet, row)]
    is_total[labelled if 4 * len(labelled) < len(firsts) else []] = True
    return is_total


def _with_repeated_hour_in_place(clock: Floats, days: Integers, has_letter: Flags) -> Floats:
    """Some number the repeated hour 25 or 2A, and put it in its place. It is then the hour before it, once more."""
    for ahead in (1, -1):
        before, after = np.roll(clock, ahead), np.roll(clock, -ahead)
        is_between = (before <= 3 * HOUR) & (after == before + HOUR) & (np.roll(days, ahead) == days)
        clock = np.where(is_between & ((clock > DAY) | (has_letter & (clock < before))), before, clock)
    return clock


def _numbers_the_hours(read: Fields, is_clock: Flags) -> bool:
    """01:00 to 24:00 are the hours 1 to 24, which may run to 23:00 or 25:00 when the clocks change."""
    hours = set(np.unique(read.clock[is_clock]) / HOUR)
    return {1, 2, 24} <= hours <= set(range(1, 26)) and not read.is_range.any() and bool(np.isnan(read.offset).all())


def _within_the_hour(sheet: Sheet, hours: Floats, period: int, columns: list[str]) -> tuple[Floats, int]:
    """A second number is the minute, or counts the parts of the hour from 1."""
    numbers = np.where(np.isfinite(hours), numbers_of_day(sheet.columns[columns[1]]).values, np.nan)
    if columns[2:] or not np.isfinite(numbers).any():
        raise DataError(f"{sheet.name}: {listed(columns)} do not make a time of day. Pass --time with fewer columns.")
    highest = int(np.nanmax(numbers))
    if np.nanmin(numbers) == 1 and highest in (1, 2, 4, 6, 12) and not names.MINUTE.make_up(columns[1]):
        return hours - period + numbers * (HOUR // highest), HOUR // highest
    if period and highest == 60:
        return hours - period + numbers * MINUTE, int(np.nanmin(numbers)) * MINUTE
    # Hours from 1 to 24, each with minutes from 0, name the hour that the minute is in.
    is_numbered = period and not (np.nanmax(numbers[hours == np.nanmax(hours)]) == 0 < highest)
    return hours - (period if is_numbered else 0) + np.where(numbers <= 60, numbers, np.nan) * MINUTE, 0


def _with_midnight_last(written: Written) -> Written:
    """Where each day's rows run from 00:30 to 00:00 under one date, that 00:00 is 24:00."""
    days, clock = written.days, written.clock
    midnights = np.flatnonzero(clock == 0)
    before, after = midnights - 1, np.minimum(midnights + 1, len(days) - 1)
    closes_day = (midnights > 0) & (days[before] == days[midnights]) & (clock[before] >= 20 * HOUR)
    closes_day &= (days[after] != days[midnights]) | (after == midnights)
    if not len(midnights) or closes_day.mean() < 0.9:
        return written
    return replace(written, clock=np.where(clock == 0, DAY, clock))
