"""Finds the columns that say when each row of a weather forecast was issued."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.errors import DataError
from swarmcast.reading.columns import names
from swarmcast.reading.columns.cells import distinct
from swarmcast.reading.sheets import MOST_COLUMNS_TO_SEARCH, Sheet
from swarmcast.reading.time_formats.fields import DAY, MINUTE
from swarmcast.reading.times.detection import NoTimeError, has_dates
from swarmcast.reading.times.wall_clock import read_wall_clock

ROWS_TO_JUDGE = 50_000
LONGEST_LEAD = 50 * DAY

_MODEL = r"(?:forecast|fcst|fc|model|nwp|weather|wx)"
_MOMENT = r"(?:at|on|time|date|datetime|timestamp|ts|dt|hour)"
_ISSUE = re.compile(
    rf"(?:(?:time|date)of)?{_MODEL}?(?:issued?|issuance|run|init|initial|initiali[sz](?:ation|ed)|cycle|origin|asof|"
    rf"vintage|(?:ref|reference|base|analysis)(?={_MOMENT})){_MOMENT}*|{_MODEL}(?:creation|created|made){_MOMENT}*|"
    r"ausgabezeit|modelllauf"
)
_LEAD_UNIT = r"(?:(?:in)?(?:h|hrs?|hours?|min|minutes?|seconds?|days?))"
_LEAD = re.compile(
    rf"{_MODEL}?(?:lead(?:time)?|horizon|step){_LEAD_UNIT}?|{_LEAD_UNIT}ahead|{_MODEL}(?:hours?|period)|fhr|fhour|fxx"
)

TimeOf = Callable[[Sheet], tuple[str, ...]]


class RunColumns(NamedTuple):
    issue: tuple[str, ...]
    """One column, or a date and an hour."""
    lead: str | None
    valid: tuple[str, ...]
    """The time that is forecast. Empty if that follows from the lead time."""

    @property
    def own(self) -> tuple[str, ...]:
        """Those that an ordinary table lacks."""
        return (*self.issue, *filter(None, [self.lead]))


def names_an_issue_time(name: str) -> bool:
    return bool(_ISSUE.fullmatch(_bare(name)))


def _bare(name: str) -> str:
    words = names.plain_words(re.sub(r"[(\[].*", "", name)).split()
    return "".join(word for word in words if word not in ("utc", "gmt", "z", "local"))


def run_columns(sheet: Sheet, option: str | None, time_of: TimeOf, *, by_name_only: bool) -> RunColumns | None:
    """None for an ordinary table. `option` is the column that the user named, and `time_of` finds the valid time.

    A name alone is not enough, since exports of observations also have a "run date": the times must lie after it.
    """
    searched = sheet.names[:MOST_COLUMNS_TO_SEARCH]
    lead = next((name for name in searched if _LEAD.fullmatch(_bare(name))), None)
    if given := option and sheet.find(option):
        if found := _with_valid_time(sheet, given, lead, time_of):
            return found
        raise DataError(
            f"{sheet.name}: beside the issue time in {given!r}, no column says which time a row is for. "
            "Add a column `time`, or `lead_hours`."
        )
    for issue in _possible_issue_columns(sheet, searched, by_name_only=by_name_only):
        is_named = names_an_issue_time(issue)
        try:
            found = _with_valid_time(sheet, issue, lead, time_of)
        except DataError:
            if is_named and not by_name_only:
                raise
            continue
        if found and found.valid and _looks_ahead(sheet, found, is_named=is_named):
            return found
        if found and not found.valid and _several_to_each(sheet, found.own, found.issue):
            if is_named:
                return found
            raise DataError(
                f"{sheet.name}: beside the lead times in {lead!r}, {issue!r} may be the issue time or the time that is "
                f"forecast. If it is the issue time, pass --run-time {issue!r}. Otherwise add a column `issued_at`."
            )
    return None


def _possible_issue_columns(sheet: Sheet, searched: list[str], *, by_name_only: bool) -> Iterator[str]:
    named = [name for name in searched if names_an_issue_time(name)]
    others = [] if by_name_only else [name for name in searched if name not in named]
    timed = (name for name in others if names.TIME.found_in(name) or names.RECORD_TIMESTAMP.found_in(name))
    edges = (names.START, names.END)
    timed = (name for name in timed if not any(edge.found_in(name) for edge in edges))
    return (name for name in (*named, *timed) if has_dates(sheet, name))


def _with_valid_time(sheet: Sheet, dated: str, lead: str | None, time_of: TimeOf) -> RunColumns | None:
    hours = [name for name in sheet.names if name != dated and names_an_issue_time(name) and not has_dates(sheet, name)]
    hours = [name for name in hours if re.search("hour|time|cycle", _bare(name))]
    issue = (dated, *hours[:1])
    try:
        valid = time_of(without_columns(sheet, issue))
    except NoTimeError:
        return RunColumns(issue, lead, ()) if lead else None
    return RunColumns(issue, None if lead in valid else lead, valid)


def _looks_ahead(sheet: Sheet, found: RunColumns, *, is_named: bool) -> bool:
    rows = sheet.rows(np.arange(min(len(sheet), ROWS_TO_JUDGE)))
    are_revised = _several_to_each(rows, found.issue, found.valid)
    has_more_times = row_numbers(rows, found.valid).max() >= row_numbers(rows, found.issue).max()
    if not (is_named or (are_revised and has_more_times)):
        return False
    try:
        leads = _roughly(rows, found.valid) - _roughly(rows, found.issue[:1])
    except DataError:
        # Reading it as runs names the cell and the option.
        return is_named
    share = np.mean((leads > 0) & (leads < LONGEST_LEAD))
    return bool(share > (0.5 if not is_named else 0 if are_revised else 0.1))


def _roughly(sheet: Sheet, time: tuple[str, ...]) -> Floats:
    written = read_wall_clock(sheet, time, None, None)
    moments = written.days * float(DAY) + written.clock - MINUTE * np.nan_to_num(written.offsets)
    return np.where(written.is_read, moments, np.nan)


def _several_to_each(sheet: Sheet, columns: tuple[str, ...], time: tuple[str, ...]) -> bool:
    """Whether a time comes with several values of these columns, and more often than a clock change explains."""
    return bool(row_numbers(sheet, (*time, *columns)).max() + 1 > 1.1 * (row_numbers(sheet, time).max() + 1))


def row_numbers(sheet: Sheet, columns: tuple[str, ...]) -> Integers:
    """From 0, and equal for rows that are equal in these columns."""
    numbers = np.zeros(len(sheet), dtype=np.int64)
    for name in columns:
        codes, texts = distinct(sheet.columns[name])
        numbers = pd.factorize(numbers * len(texts) + codes)[0]
    return numbers


def without_columns(sheet: Sheet, unwanted: tuple[str, ...]) -> Sheet:
    return replace(sheet, columns={name: cells for name, cells in sheet.columns.items() if name not in unwanted})
