"""Converts dates to day numbers. The order of day and month is decided over the whole column."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.errors import DataError
from swarmcast.reading.options import DateOrder
from swarmcast.reading.time_formats.fields import Fields, full_year

YEARS = range(1900, 2200)
NO_DAY = np.iinfo(np.int32).min
_POSITIONS: dict[DateOrder, list[int]] = {"day-first": [2, 1, 0], "month-first": [2, 0, 1], "year-first": [0, 1, 2]}


def day_numbers(year: Integers, month: Integers, day: Integers) -> Integers:
    """Days since 1970, or NO_DAY."""
    is_valid = (year >= YEARS.start) & (year < YEARS.stop) & (month >= 1) & (month <= 12) & (day >= 1)
    firsts = np.arange(f"{YEARS.start}-01", f"{YEARS.stop}-02", dtype="datetime64[M]").astype("datetime64[D]")
    months = np.where(is_valid, (year.astype(np.int32) - YEARS.start) * 12 + month - 1, 0)
    days = firsts.view(np.int64)[months] + day - 1
    return np.where(is_valid & (days < firsts.view(np.int64)[months + 1]), days, NO_DAY)


def read_days(
    dates: Fields, given: DateOrder | None, *, within_day: bool, quote: Callable[[int], str]
) -> tuple[Integers, DateOrder | None]:
    """The days, and the order that they were read in if the text does not give it. `quote` names a row and its text."""
    if not dates.is_ambiguous.any():
        return day_numbers(*dates.date.T), None
    packed = (dates.date.astype(np.int64) @ [1 << 32, 1 << 16, 1]) * 2 + dates.is_ambiguous
    rows, keys = pd.factorize(packed)
    examples = np.empty(len(keys), dtype=np.int64)
    examples[rows[::-1]] = np.arange(len(rows))[::-1]
    unique = dates.rows(examples)

    short_years = unique.date[unique.is_ambiguous].max() < 100
    orders = [given] if given else [order for order in _POSITIONS if short_years or order != "year-first"]
    days_by_order = {order: _in_order(unique, order) for order in orders}
    faults = {order: np.count_nonzero(days == NO_DAY) for order, days in days_by_order.items()}
    fitting = [order for order in orders if faults[order] == min(faults.values())]
    fitting = [order for order in fitting if _is_even(days_by_order[order][unique.is_ambiguous], within_day)] or fitting
    # Nobody writes 24/01/31 unless the dates themselves show it, nor the month first with dots.
    fitting = [order for order in fitting if order != "year-first"] or fitting
    if "day-first" in fitting and all(form.words.get("mark", ".") == "." for form in dates.forms):
        fitting = ["day-first"]
    order = fitting[0]
    if len(fitting) > 1 and np.array_equal(days_by_order[order] == NO_DAY, days_by_order[fitting[1]] == NO_DAY):
        differ = days_by_order[order] != days_by_order[fitting[1]]
        if not differ.any():
            return days_by_order[order][rows], None
        raise DataError(
            f"{quote(int(examples[np.argmax(differ)]))} could have the day or the month first, and no other date "
            "settles it. Pass --dates day-first or --dates month-first."
        )
    return _unswapped(days_by_order[order], unique)[rows], order


def _unswapped(days: Integers, dates: Fields) -> Integers:
    """Swaps day and month back where a spreadsheet has mixed them up.

    A spreadsheet set to the other order makes wrong dates of a month's first 12 days, and leaves the rest as text.
    `dates` are the distinct ones in the order of the file, which shows whether swapping them back is right.
    """
    is_converted, is_text = dates.has_date & ~dates.is_ambiguous, dates.is_ambiguous & (days != NO_DAY)
    year, month, day = dates.date.T
    could_be_either = (dates.date[is_text, :2] <= 12).all(axis=1)
    if not is_converted.any() or (day[is_converted] > 12).any() or could_be_either.any():
        return days
    swapped = np.where(is_converted, day_numbers(year, day, month), days)
    as_read, as_swapped = (np.abs(np.diff(each[each != NO_DAY])).sum() for each in (days, swapped))
    return swapped if 2 * as_swapped < as_read else days


def _in_order(dates: Fields, order: DateOrder) -> Integers:
    year, month, day = np.where(dates.is_ambiguous[:, None], dates.date[:, _POSITIONS[order]], dates.date).T
    return day_numbers(np.where(dates.is_ambiguous, full_year(year), year), month, day)


def _is_even(days: Integers, within_day: bool) -> bool:
    """Whether the days are plausibly spaced: consecutive for steps under a day, and evenly for longer ones."""
    gaps = np.diff(np.unique(days[days != NO_DAY]))
    if not len(gaps):
        return False
    if within_day:
        return bool(np.sum(gaps == 1) > 0.5 * gaps.sum())
    return bool(gaps.max() <= 1.15 * gaps.min())
