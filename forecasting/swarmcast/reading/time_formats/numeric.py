"""Times that are written as plain numbers: spreadsheet serials, epoch seconds, hours and settlement periods."""

import re
from typing import NamedTuple

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.reading.columns.cells import Cells, distinct, in_plain_characters, matches, sample
from swarmcast.reading.columns.numbers import parse_numbers
from swarmcast.reading.time_formats.dates import NO_DAY, day_numbers
from swarmcast.reading.time_formats.fields import DAY, HOUR, MINUTE, SECOND, read_fields

SERIAL_OF_1970 = 25569
SERIALS = (18264, 73051)
EPOCH_SECONDS = (3e8, 4.2e9)
"""1950 to 2100, and 1979 to 2103. Far from these, a number is something else."""
PERIODS_A_DAY = (24, 48, 96, 144, 288)
_NUMBER_OF_DAY = re.compile(
    r"(?:[a-z]{1,6} ?)?(\d{1,4}(?:[.,]\d+)?(?:e[+-]0\d)?) ?(?:([abx*]|dst)|[h時时시])?", re.IGNORECASE
)


class NumericTimes(NamedTuple):
    days: Integers
    clock: Integers
    is_utc: bool


class NumbersOfDay(NamedTuple):
    values: Floats
    is_repeated_hour: Flags
    has_letter: Flags
    """Marked as either occurrence of the repeated autumn hour, as 2A and 2B are."""


class TimesOfDay(NamedTuple):
    since_midnight: Floats
    period: int = 0
    """The length of a period, if the numbers count periods. `since_midnight` is then each one's end."""


def numeric_times(cells: Cells) -> NumericTimes | None:
    """None unless the column holds spreadsheet serials, or seconds or their fractions since 1970."""
    some = sample(cells)
    if not len(some) or matches(some, r"^\d+(?:[.,]\d+)?(?:[eE]\+?\d+)?$").mean() <= 0.5:
        return None
    if np.mean(day_numbers(*read_fields(some).date.T) != NO_DAY) > 0.9:
        return None
    numbers = parse_numbers(cells, "comma" if matches(some, ",").any() else "point").values
    usual = np.nanmedian(numbers) if np.isfinite(numbers).any() else 0
    if SERIALS[0] < usual < SERIALS[1] and not _ends_in_a_year(numbers):
        return _days_and_clock(_rounded_times((numbers - SERIAL_OF_1970) * DAY), is_utc=False)
    scale = next((10**digits for digits in (0, 3, 6, 9) if EPOCH_SECONDS[0] < usual / 10**digits < EPOCH_SECONDS[1]), 0)
    return _days_and_clock(np.round(numbers / scale) * SECOND, is_utc=True) if scale else None


def _ends_in_a_year(numbers: Floats) -> bool:
    """31123 and 31223 are the 11th and 12th of March 2023 without their marks, not days a hundred apart."""
    gaps = np.diff(np.unique(numbers[np.isfinite(numbers)]))
    return len(gaps) > 0 and bool(np.mean(gaps % 100 == 0) > 0.5)


def _days_and_clock(moments: Floats, *, is_utc: bool) -> NumericTimes:
    is_valid = (moments > -SERIAL_OF_1970 * DAY) & (moments < 84_000 * DAY)
    days, clock = np.divmod(np.where(is_valid, moments, 0).astype(np.int64), DAY)
    return NumericTimes(np.where(is_valid, days, NO_DAY), clock, is_utc)


def _rounded_times(lengths: Floats) -> Floats:
    """Rounds to minutes if all are close to one, or else to seconds. A fraction with few decimals is a little off."""
    minutes = np.round(lengths / MINUTE) * MINUTE
    return np.round(lengths / SECOND) * SECOND if (np.abs(lengths - minutes) > 13 * SECOND).any() else minutes


def numbers_of_day(cells: Cells) -> NumbersOfDay:
    """Parses hour or period numbers such as 7, 7.5, HE07, or 02X for the repeated autumn hour."""
    rows, texts = distinct(cells)
    found = [_NUMBER_OF_DAY.fullmatch(text) for text in in_plain_characters(texts).to_pylist()]
    values = np.array([float(match[1].replace(",", ".")) if match else np.nan for match in found])
    is_marked = np.array([bool(match and match[2] and match[2].lower() != "a") for match in found])
    has_letter = np.array([bool(match and match[2]) for match in found])
    return NumbersOfDay(values[rows], is_marked.astype(bool)[rows], has_letter.astype(bool)[rows])


def times_of_day(numbers: Floats, *, counts_periods: bool) -> TimesOfDay | None:
    """Reads the numbers as hours, HHMM, fractions of a day or periods, going by their range.

    None if the range is too short to show how long a period is.
    """
    values = np.unique(numbers[np.isfinite(numbers)])
    lowest, highest = values[0], values[-1]
    if (values % 1).any():
        hundredths = np.unique(np.round(values % 1 * 100))
        if hundredths[-1] + hundredths[hundredths > 0].min(initial=100) == 60:  # 13.15, 13.30, 13.45
            return TimesOfDay(numbers // 1 * HOUR + np.round(numbers % 1 * 100) * MINUTE)
        is_day_fraction = highest <= 1 and len(values) > 4
        return TimesOfDay(_rounded_times(numbers * (DAY if is_day_fraction else HOUR)))
    if highest > 1.05 * PERIODS_A_DAY[-1]:
        hours, minutes = np.divmod(numbers, 100)
        return TimesOfDay(np.where((minutes < 60) & (numbers <= 2400), hours * HOUR + minutes * MINUTE, np.nan))
    count = next(count for count in PERIODS_A_DAY if highest <= count * 25 / 24 or count == PERIODS_A_DAY[-1])
    if (counts_periods or count > 24) and highest < count * 22 / 24:
        return None
    period = DAY // count
    # A day's first hours alone do not show whether they are counted from 1; a second day without a 0 does.
    from_one = lowest >= 1 and (highest >= count or counts_periods or np.count_nonzero(numbers == 1) > 1)
    if from_one:
        return TimesOfDay(numbers * period, period)
    return TimesOfDay((numbers + 1) * period, period) if highest >= count > 24 else TimesOfDay(numbers * period)
