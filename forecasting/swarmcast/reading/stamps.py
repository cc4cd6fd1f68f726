"""From the text of time stamps to moments in UTC, for files and for requests alike."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.errors import DataError
from swarmcast.reading.options import DateOrder

Place = Callable[[int], str]
"""Names the row at a position, for messages."""

YEAR_FIRST = r"\d{4}[-/]\d{1,2}(?:[-/]\d{1,2}|$)"
YEAR_LAST = r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4})"
WITH_OFFSET = r"^(.*[T ]\d\d?:\d\d[\d:.]*) ?(Z|[+-]\d\d(?::?\d\d)?)$"
YEARS = range(1900, 2200)


@dataclass(frozen=True)
class Stamps:
    wall: pd.DatetimeIndex
    """The clock times as written."""
    offsets: pd.TimedeltaIndex | None
    """How far each is ahead of UTC, if the text says."""
    dates: DateOrder | None = None
    """The order in which dates were read, if the year stands last."""

    def in_utc(self, zone: str | None, series: Integers) -> pd.DatetimeIndex:
        """NaT where the zone's clock skips the time. Where it shows one twice, a series' earlier row is the earlier."""
        if self.offsets is not None:
            return (self.wall - self.offsets).tz_localize("UTC")
        rows = pd.DataFrame({"series": series, "wall": self.wall})
        newest_first = np.sign(np.diff(self.wall.to_numpy()).astype(np.int64)).sum() < 0
        is_earlier = ~rows.duplicated(keep="last" if newest_first else "first").to_numpy()
        return self.wall.tz_localize(zone or "UTC", ambiguous=is_earlier, nonexistent="NaT").tz_convert("UTC")


def parse_stamps(text: "pd.Series[str]", place: Place, dates: DateOrder | Literal["iso"] | None) -> Stamps:
    """`dates` is the order of day and month where the year stands last; None finds it, and "iso" refuses such dates."""
    clock_text, offsets = _split_offsets(text, place)
    if dates != "iso" and re.match(YEAR_LAST, text.iloc[0]):
        stamps = _year_last(clock_text, place, dates)
    else:
        stamps = Stamps(_year_first(clock_text), None)
    unread = np.flatnonzero(stamps.wall.isna())
    if len(unread):
        raise DataError(
            f"{place(unread[0])}: {text.iloc[unread[0]]!r} is not a time. Write times as 2024-01-31 13:00, "
            "all in the same form."
        )
    return replace(stamps, offsets=offsets)


def _split_offsets(text: "pd.Series[str]", place: Place) -> "tuple[pd.Series[str], pd.TimedeltaIndex | None]":
    stated = text.str.match(WITH_OFFSET).to_numpy(dtype=bool)
    if not stated.any():
        return text, None
    if not stated.all():
        row = int(np.argmin(stated))
        raise DataError(f"{place(row)}: {text.iloc[row]!r} has no offset, but other times do. Give all of them one.")
    codes, offsets = pd.factorize(text.str.replace(WITH_OFFSET, r"\2", regex=True))
    minutes = np.array([_minutes_ahead(offset) for offset in offsets], dtype="timedelta64[m]")
    return text.str.replace(WITH_OFFSET, r"\1", regex=True), pd.TimedeltaIndex(minutes[codes])


def _minutes_ahead(offset: str) -> int:
    digits = offset[1:].replace(":", "").ljust(4, "0")
    return (-1 if offset[0] == "-" else 1) * (60 * int(digits[:2]) + int(digits[2:]))


def _year_first(text: "pd.Series[str]") -> pd.DatetimeIndex:
    # The pattern keeps out what pandas would also take, such as "now" or a bare number.
    plain = text.where(text.str.fullmatch(YEAR_FIRST + r"(?:[T ]+[\d:.]+)?"))
    wall = pd.DatetimeIndex(pd.to_datetime(plain, format="ISO8601", errors="coerce")).as_unit("us")
    return pd.DatetimeIndex(wall.where((wall.year >= YEARS.start) & (wall.year < YEARS.stop)))


def _year_last(text: "pd.Series[str]", place: Place, dates: DateOrder | None) -> Stamps:
    rewrites: dict[DateOrder, str] = {"day-first": r"\3-\2-\1", "month-first": r"\3-\1-\2"}
    readings = [
        Stamps(_year_first(text.str.replace(f"^{YEAR_LAST}", rewrite, regex=True)), None, order)
        for order, rewrite in rewrites.items()
        if dates in (None, order)
    ]
    best, *others = sorted(readings, key=lambda stamps: np.count_nonzero(stamps.wall.isna()))
    if others and not others[0].wall.hasnans and not best.wall.equals(others[0].wall):
        row = int(np.argmax(best.wall != others[0].wall))
        raise DataError(
            f"{place(row)}: {text.iloc[row]!r} could have the day or the month first, and no other date settles it. "
            "Pass --dates day-first or --dates month-first."
        )
    return best
