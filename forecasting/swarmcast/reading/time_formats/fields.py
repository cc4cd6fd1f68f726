"""Extracts the date, clock time and UTC offset from all cells of a column at once."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
import pyarrow as pa

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.reading.columns.cells import TEXT, Cells, distinct, in_plain_characters
from swarmcast.reading.time_formats.forms import Form, form_of
from swarmcast.reading.time_formats.zone_names import zone_of_abbreviation

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
"""Times and lengths are whole microseconds here."""
NO_CLOCK = -1


@dataclass(frozen=True)
class Fields:
    """The parsed parts of each cell. A cell that cannot be parsed has neither a date nor a clock time."""

    date: Integers
    """A row for each cell: year, month and day, or the numbers as written where `is_ambiguous`. Zeros for no date."""
    is_ambiguous: Flags
    """The text does not say which number is the day."""
    clock: Integers
    """Microseconds since midnight, or NO_CLOCK."""
    offset: Floats
    """Minutes ahead of UTC, or NaN."""
    is_repeated_hour: Flags
    is_range: Flags
    forms: tuple[Form, ...] = ()

    @property
    def has_date(self) -> Flags:
        return np.asarray(self.date[:, 1] > 0)

    @property
    def has_clock(self) -> Flags:
        return np.not_equal(self.clock, NO_CLOCK)

    def rows(self, chosen: Integers | Flags) -> Self:
        arrays = (each.name for each in fields(self) if each.name != "forms")
        return replace(self, **{name: getattr(self, name)[chosen] for name in arrays})


def read_fields(cells: Cells, local: str | None = None) -> Fields:
    rows, texts = distinct(cells)
    return fields_of_texts(texts, local).rows(rows)


def fields_of_texts(texts: Cells, local: str | None) -> Fields:
    """`texts` are a column's distinct ones."""
    texts = in_plain_characters(texts).cast(TEXT)
    count = len(texts)
    read = Fields(
        date=np.zeros((count, 3), dtype=np.int16),
        is_ambiguous=np.zeros(count, dtype=bool),
        clock=np.full(count, NO_CLOCK),
        offset=np.full(count, np.nan, dtype=np.float32),
        is_repeated_hour=np.zeros(count, dtype=bool),
        is_range=np.zeros(count, dtype=bool),
    )
    if not count:
        return read
    _, offsets, data = texts.buffers()
    text = np.frombuffer(data or b"", dtype=np.uint8)
    starts = np.frombuffer(offsets, dtype=np.int64)[:count]
    zeroed = np.where(text - np.uint8(ord("0")) < 10, np.uint8(ord("0")), text)
    shape_of, shapes = distinct(pa.Array.from_buffers(TEXT, count, [None, offsets, pa.py_buffer(zeroed)]))

    by_shape = np.split(np.argsort(shape_of, kind="stable"), np.cumsum(np.bincount(shape_of))[:-1])
    forms = []
    for shape, chosen in zip(shapes.to_pylist(), by_shape, strict=True):
        if form := form_of(shape):
            forms.append(form)
            numbers = {name: _digits(text, starts[chosen], span) for name, span in form.spans.items()}
            _fill(read, chosen, form, numbers, local)
    return replace(_with_ranges_for_offsets(read, forms), forms=tuple(forms))


def _digits(text: Integers, starts: Integers, span: tuple[int, int]) -> Integers:
    number = np.zeros(len(starts), dtype=np.int32)
    for position in range(*span):
        number = 10 * number + (text[position:][starts] - ord("0"))
    return number


def _fill(read: Fields, chosen: Integers, form: Form, numbers: dict[str, Integers], local: str | None) -> None:
    read.is_repeated_hour[chosen], read.is_range[chosen] = form.is_repeated_hour, form.is_range
    if "third" in numbers:
        read.date[chosen] = np.column_stack([numbers["first"], numbers["second"], numbers["third"]])
        read.is_ambiguous[chosen] = True
    elif "year" in numbers:
        start, end = form.spans["year"]
        read.date[chosen, 0] = _year(numbers["year"], digits=end - start)
        read.date[chosen, 1] = form.month or numbers["month"]
        read.date[chosen, 2] = numbers.get("day", 1)
    if form.has_clock:
        read.clock[chosen] = clock = _clock(form, numbers)
        read.date[chosen[clock == NO_CLOCK]] = 0
    if "sign" in form.words:
        minutes = 60 * numbers["zone_hours"] + numbers.get("zone_minutes", 0)
        read.offset[chosen] = minutes if form.words["sign"] == "+" else -minutes
    elif "letters" in form.words:
        read.offset[chosen] = zone_of_abbreviation(form.words["letters"], local)[1]


def _year(written: Integers, digits: int) -> Integers:
    """Taiwan counts years from 1912. Any other year of three digits has lost one."""
    if digits == 3:
        return np.where((written >= 100) & (written < 150), written + 1911, 0)
    return written if digits == 4 else full_year(written)


def _clock(form: Form, numbers: dict[str, Integers]) -> Integers:
    hour, minute, seconds = numbers["hour"].astype(np.int64), numbers.get("minute", 0), numbers.get("seconds", 0)
    if form.is_afternoon is not None:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * form.is_afternoon)
    clock = ((hour * 60 + minute) * 60 + seconds) * SECOND
    if "fraction" in numbers:
        start, end = form.spans["fraction"]
        clock += numbers["fraction"] * 10 ** (6 - (end - start))
    return np.where((np.maximum(minute, seconds) < 60) & (clock <= DAY + HOUR), clock, NO_CLOCK)


def _with_ranges_for_offsets(read: Fields, forms: list[Form]) -> Fields:
    """Reads "04:00-05:00" as a range, not as a UTC offset, if the second time moves with the first."""
    behind = read.offset <= 0
    if not behind.any() or any(form.words.get("sign") == "+" or "letters" in form.words for form in forms):
        return read
    ahead_of_clock = (-read.offset[behind].astype(np.int64) * MINUTE - read.clock[behind]) % DAY
    if len(np.unique(read.offset[behind])) < 2 or np.mean(ahead_of_clock <= 6 * HOUR) < 0.9:
        return read
    return replace(read, offset=np.full_like(read.offset, np.nan), is_range=read.is_range | behind)


def full_year(year: Integers) -> Integers:
    return np.where(year >= 100, year, np.where(year < 70, 2000, 1900) + year)
