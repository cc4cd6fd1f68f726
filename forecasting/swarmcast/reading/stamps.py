"""Converts clock times to UTC, for files and for requests alike."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.errors import DataError
from swarmcast.reading.columns.cells import TEXT, matches
from swarmcast.reading.time_formats.dates import NO_DAY, YEARS, day_numbers
from swarmcast.reading.time_formats.fields import DAY, MINUTE, read_fields

__all__ = ["YEARS", "Place", "Stamps", "as_moments", "as_offsets", "as_times", "parse_stamps"]

Place = Callable[[int], str]
"""Names the row at a position, for messages."""
ISO = r"^\d{4}[-/]\d\d?(?:[-/]\d\d?(?:[T ]+[\d:.]+ ?(?:Z|[+-]\d\d(?::?\d\d)?)?)?)?$"


@dataclass(frozen=True)
class Stamps:
    wall: pd.DatetimeIndex
    """The clock times as written."""
    offsets: pd.TimedeltaIndex | None
    """The UTC offset of each time, where the text states one."""
    is_repeated_hour: Flags | None = None
    """Marked as the second occurrence of the hour that repeats when daylight saving ends."""

    def rows(self, chosen: Flags) -> "Stamps":
        offsets, marks = self.offsets, self.is_repeated_hour
        return Stamps(
            self.wall[chosen], None if offsets is None else offsets[chosen], None if marks is None else marks[chosen]
        )

    def in_utc(self, zone: str | None, series: Integers, values: Floats | None = None) -> pd.DatetimeIndex:
        """The times in UTC, or NaT for one that is skipped when daylight saving starts.

        In the repeated autumn hour, a series' earlier row is the earlier time. Where a time occurs more than twice,
        `values` tell a duplicate row from the other hour.
        """
        stated = None if self.offsets is None else (self.wall - self.offsets).tz_localize("UTC")
        if stated is not None and not stated.hasnans:
            return stated
        times = self.wall.tz_localize(zone or "UTC", ambiguous="NaT", nonexistent="NaT").tz_convert(None).to_numpy()
        if len(rows := np.flatnonzero(np.isnat(times))):
            is_earlier = ~self._is_later(rows, series, values)
            times = times.copy()
            times[rows] = self.wall[rows].tz_localize(zone, ambiguous=is_earlier, nonexistent="NaT").tz_convert(None)
        by_zone = pd.DatetimeIndex(times, tz="UTC", copy=False)
        return by_zone if stated is None else pd.DatetimeIndex(stated.where(stated.notna(), by_zone))

    def _is_later(self, rows: Integers, series: Integers, values: Floats | None) -> Flags:
        wall = self.wall.to_numpy().view(np.int64)
        moves = (wall[1:] > wall[:-1]).astype(np.int8) - (wall[1:] < wall[:-1])
        if (is_same_series := series[1:] == series[:-1]).any():
            moves = moves[is_same_series]
        table = pd.DataFrame({"series": series[rows], "wall": self.wall[rows], "day": self.wall[rows].normalize()})
        table["value"] = 0 if values is None else np.nan_to_num(values[rows])
        table["marked"] = False if self.is_repeated_hour is None else self.is_repeated_hour[rows]
        table = table[::-1] if moves.sum() < 0 else table
        alike, night = table.groupby(["series", "wall"]), table.groupby(["series", "day"])
        is_later = alike.cumcount() > 0
        if values is not None:
            is_later &= (alike["value"].transform("size") <= 2) | (table["value"] != alike["value"].transform("first"))
        if abs(moves.sum()) > 0.8 * np.abs(moves).sum():
            # In a file that is in order, the clock going back shows the repeated hour even if the first has a gap.
            is_later |= (table["wall"] < night["wall"].cummax()) & (alike["value"].transform("size") == 1)
        return is_later.where(~night["marked"].transform("any"), table["marked"]).sort_index().to_numpy(dtype=bool)


def parse_stamps(text: "pd.Series[str]", place: Place) -> Stamps:
    """Parses ISO 8601 times that a program wrote. No other form is accepted, so nothing is guessed."""
    cells = pa.array(text.tolist(), TEXT)
    read = read_fields(cells)
    days = day_numbers(*read.date.T)
    unread = (days == NO_DAY) | (read.clock > DAY) | read.is_range | ~matches(cells, ISO)
    if unread.any():
        row = int(np.argmax(unread))
        raise DataError(
            f"{place(row)}: {text.iloc[row]!r} is not a time. Write times as 2024-01-31 13:00, all in the same form."
        )
    offsets = as_offsets(read.offset)
    if offsets is not None and offsets.hasnans:
        row = int(np.argmax(offsets.isna()))
        raise DataError(f"{place(row)}: {text.iloc[row]!r} has no offset, but other times do. Give all of them one.")
    return Stamps(as_times(days * DAY + np.maximum(read.clock, 0)), offsets)


def as_times(microseconds: Integers) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(microseconds.astype(np.int64, copy=False).view("datetime64[us]"), copy=False)


def as_moments(microseconds: Integers) -> pd.DatetimeIndex:
    return as_times(microseconds).tz_localize("UTC")


def as_offsets(minutes: Floats) -> pd.TimedeltaIndex | None:
    if np.isnan(minutes).all():
        return None
    lengths = np.nan_to_num(minutes).astype(np.int64)
    lengths *= MINUTE
    offsets = lengths.view("timedelta64[us]")
    offsets[np.isnan(minutes)] = np.timedelta64("NaT")
    return pd.TimedeltaIndex(offsets, copy=False)
