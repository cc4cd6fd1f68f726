"""NEM12, the format in which Australian meter data is exchanged."""

import csv
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from swarmcast.errors import DataError
from swarmcast.reading.columns.cells import as_cells
from swarmcast.reading.sheets import NoTableError, Part, Sheet

MARKET_TIME = "UTC+10:00"
"""The zone of all NEM12 times, all year and in every state."""
MINUTES_A_DAY = 24 * 60
_CHANNEL, _DAY, _QUALITY = "200", "300", "400"
_NO_DATA = "N"
# Some retailers leave out the opening record.
_OPENING = re.compile(rb'\s*(?:"?100"?,"?NEM12|"?200"?,.*\n"?300"?,"?\d{8}"?,)')


class _Channel(NamedTuple):
    meter: str
    suffix: str
    unit: str
    minutes: int


class _Day(NamedTuple):
    line: int
    channel: _Channel
    date: str
    values: list[str]


def is_nem12(content: bytes) -> bool:
    return bool(_OPENING.match(content[:1000]))


def nem12_sheet(part: Part, content: bytes) -> Sheet:
    """The `suffix` column tells import (E1) from export (B1), and `channel` tells the meters apart as well."""
    days = _days(part, content)
    if not days:
        raise NoTableError(f"{part}: there are no readings in the NEM12 file. Download it again.")
    day_of = np.repeat(np.arange(len(days)), [len(day.values) for day in days])
    starts = [
        f"{day.date} {minute // 60:02}:{minute % 60:02}"
        for day in days
        for minute in range(0, MINUTES_A_DAY, day.channel.minutes)
    ]
    columns = {
        "start": as_cells(starts),
        "usage": as_cells([value for day in days for value in day.values]),
        "suffix": as_cells([day.channel.suffix for day in days]).take(day_of),
        "channel": as_cells([f"{day.channel.meter} {day.channel.suffix}" for day in days]).take(day_of),
        "unit": as_cells([day.channel.unit for day in days]).take(day_of),
    }
    lines = np.array([day.line for day in days], dtype=np.int32)[day_of]
    return replace(Sheet.of(part, columns, lines), units={"start": MARKET_TIME})


def _days(part: Part, content: bytes) -> list[_Day]:
    channels: list[_Channel] = []
    days: list[_Day] = []
    for line, text in enumerate(content.decode().split("\n"), 1):
        try:
            kind, *cells = [cell.strip() for cell in next(csv.reader([text]))] or [""]
            if kind == _CHANNEL:
                channels.append(_Channel(cells[0], cells[3], cells[6], int(cells[7])))
            elif kind == _DAY:
                days.append(_day(line, channels[-1], cells))
            elif kind == _QUALITY and cells[2].startswith(_NO_DATA):
                for interval in range(int(cells[0]) - 1, int(cells[1])):
                    days[-1].values[interval] = ""
        except (ValueError, IndexError, csv.Error):
            raise DataError(
                f"{part}, line {line}: the NEM12 record is damaged or cut short. Download it again."
            ) from None
    return days


def _day(line: int, channel: _Channel, cells: list[str]) -> _Day:
    """A letter for the quality follows the last value, which shows that the day has as many as its channel says."""
    if channel.minutes <= 0 or MINUTES_A_DAY % channel.minutes:
        raise ValueError("the intervals do not make up a day")
    count = MINUTES_A_DAY // channel.minutes
    quality = cells[count + 1]
    if not quality[0].isalpha():
        raise ValueError("the day has too many values")
    return _Day(line, channel, cells[0], [""] * count if quality.startswith(_NO_DATA) else cells[1 : count + 1])
