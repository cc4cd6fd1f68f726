"""Parses when weather runs were issued, from columns or from the names of files, and their lead times."""

import re
from datetime import datetime
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.errors import DataError
from swarmcast.reading.columns.cells import distinct, matches
from swarmcast.reading.columns.names import plain_words
from swarmcast.reading.columns.numbers import parse_numbers
from swarmcast.reading.options import DateOrder
from swarmcast.reading.sheets import Sheet
from swarmcast.reading.stamps import as_times
from swarmcast.reading.time_formats.fields import DAY, HOUR, MINUTE, SECOND
from swarmcast.reading.time_formats.zone_names import zone_named_in
from swarmcast.reading.times.wall_clock import read_wall_clock
from swarmcast.zones import microseconds

_IN_A_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_./]?(\d\d)[-_./]?(\d\d)(?:[-_./ T]{0,2}t?(\d\d)(?:[-_:.h]?(\d\d)(?:[-_:.]?(\d\d))?)?)?"
    r"(?!\d)(?P<utc>[-_ ]?(?:z|utc)(?![a-z]))?",
    re.IGNORECASE,
)
_LEAD_UNITS = {r"\bmin": MINUTE, r"\bsec": SECOND, r"\bdays?\b": DAY}


class IssueStamps(NamedTuple):
    """Issue times as they are written."""

    wall: Integers
    """In microseconds."""
    offsets: Floats
    """Minutes ahead of UTC, or NaN."""
    is_date: Flags
    """Whether the time of day is not known."""
    zone: str | None = None
    """The zone that their column states."""

    def rows(self, chosen: Flags | Integers) -> "IssueStamps":
        return IssueStamps(self.wall[chosen], self.offsets[chosen], self.is_date[chosen], self.zone)

    def in_utc(self, zone: str | None, *, as_written: bool = False) -> Integers:
        """In doubt the later moment, so that no run is used before it was out: a bare date counts from its end."""
        wall = self.wall if as_written else self.wall + self.is_date * DAY
        is_earlier = np.zeros(len(wall), dtype=bool)
        local = as_times(wall).tz_localize(
            self.zone or zone or "UTC", ambiguous=is_earlier, nonexistent="shift_forward"
        )
        stated = wall - np.nan_to_num(self.offsets).astype(np.int64) * MINUTE
        return np.where(np.isnan(self.offsets), microseconds(local), stated)


def read_issue_stamps(
    sheet: Sheet, columns: tuple[str, ...], dates: DateOrder | None, local: str | None
) -> IssueStamps:
    """`columns` is one column, or a date and an hour. The load's order of `dates` applies only if theirs is unclear."""
    name = columns[0]
    codes, texts = distinct(sheet.columns[name])
    firsts = sheet.rows(np.unique(codes, return_index=True)[1])
    try:
        written = read_wall_clock(firsts, (name,), None, local)
    except DataError:
        if dates is None:
            raise
        written = read_wall_clock(firsts, (name,), dates, local)
    if not written.is_read.all():
        raise _unreadable(firsts, name, ~written.is_read, "an issue time", "2024-01-31 06:00")
    is_date = (written.clock == 0) & ~matches(texts, r":|\dT\d|^\d{9,}|\d \d\d ?[zZ]?$")
    stated = zone_named_in(sheet.title(name), local)
    zone = sheet.schema.zones.get(name) or (stated.zone if stated else None)
    stamps = IssueStamps(microseconds(written.stamps().wall), written.offsets, is_date, zone).rows(codes)
    # Among other times of day, a bare date is a spreadsheet's midnight.
    timed_files = np.unique(sheet.part_of[written.clock[codes] > 0])
    stamps = stamps._replace(is_date=stamps.is_date & ~np.isin(sheet.part_of, timed_files))
    if not columns[1:] or written.clock.any():
        return stamps
    return stamps._replace(wall=stamps.wall + _times_of_day(sheet, columns[1]), is_date=np.zeros(len(sheet), bool))


def _times_of_day(sheet: Sheet, name: str) -> Integers:
    codes, texts = distinct(sheet.columns[name])
    found = [
        re.fullmatch(r"t?([01]?\d|2[0-3]):?([0-5]\d)?(?::00)? ?(?:z|utc)?", text.lower()) for text in texts.tolist()
    ]
    if not all(found):
        raise _unreadable(sheet, name, np.array([not each for each in found])[codes], "the hour of a run", "06:00")
    return np.array([int(each[1]) * HOUR + int(each[2] or 0) * MINUTE for each in found if each])[codes]


def read_leads(sheet: Sheet, name: str) -> Integers:
    """In microseconds. Plain numbers are hours, unless the column's name has another unit."""
    codes, texts = distinct(sheet.columns[name])
    title = plain_words(sheet.title(name))
    unit = next((length for pattern, length in _LEAD_UNITS.items() if re.search(pattern, title)), HOUR)
    leads = parse_numbers(texts, "comma" if matches(texts, r"^\d+,\d\d?$").any() else "point").values * unit
    has_own_unit = matches(texts, "[A-Za-z:]")
    lengths = pd.to_timedelta(pd.Series(texts.tolist())[has_own_unit], errors="coerce")
    leads = np.array(leads)
    leads[has_own_unit] = lengths.dt.total_seconds() * SECOND
    if (is_unread := ~(np.abs(leads) < 1000 * DAY)).any():
        raise _unreadable(sheet, name, is_unread[codes], "a lead time", "a number of hours")
    return np.asarray(leads.round().astype(np.int64)[codes])


def _unreadable(sheet: Sheet, name: str, is_faulty: Flags, kind: str, form: str) -> DataError:
    row = int(np.argmax(is_faulty))
    return DataError(
        f"{sheet.place(row)}: {sheet.cell(name, row)[:60]!r} in column {name!r} is not {kind}. Write it as {form}."
    )


def issue_stamps_in_names(files: list[str]) -> IssueStamps | None:
    """From each file's name, or else with its folder's. None unless every file has one."""
    found = []
    for file in files:
        path = PurePath(file)
        stamp = _stamp_in(path.name) or _stamp_in(f"{path.parent.name}/{path.name}")
        if stamp is None:
            return None
        found.append(stamp)
    wall, offsets, is_date = zip(*found, strict=True)
    return IssueStamps(microseconds(pd.DatetimeIndex(wall)), np.array(offsets), np.array(is_date))


def _stamp_in(name: str) -> tuple[datetime, float, bool] | None:
    for match in _IN_A_NAME.finditer(name):
        year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
        # In "2024-01-01_2024-01-03", what follows the first date is no time of day.
        is_date = match[4] is None or bool(_IN_A_NAME.match(name, match.start(4))) or hour > 23
        is_date |= bool(re.match(r"[dh](?:ays?|ours?|rs?)?(?![a-z\d])", name[match.end() :])) and match[5] is None
        try:
            wall = datetime(year, month, day) if is_date else datetime(year, month, day, hour, minute, second)
        except ValueError:
            continue
        return wall, 0 if match["utc"] else np.nan, is_date
    return None
