"""Lengths of time, and the regular grid that a resolution and a zone define."""

import re
from datetime import datetime, timedelta
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import PositiveInt, model_serializer, model_validator

from swarmcast.frozen import Frozen
from swarmcast.zones import ZoneName, in_utc, local_time, to_utc, to_wall

DAY = timedelta(days=1)
WEEK = timedelta(weeks=1)
UNITS = {
    "mo": timedelta(days=365.25 / 12),
    "w": WEEK,
    "d": DAY,
    "h": timedelta(hours=1),
    "min": timedelta(minutes=1),
    "s": timedelta(seconds=1),
}


class Duration(Frozen):
    """A length of time, written as 15min, 3h, 28d, 1w or 1mo."""

    count: PositiveInt
    unit: Literal["s", "min", "h", "d", "w", "mo"]

    @classmethod
    def parse(cls, text: str) -> Self:
        return cls.model_validate(text)

    @classmethod
    def between_readings(cls, gap: timedelta) -> Self:
        """The resolution of readings that lie this far apart on the wall clock."""
        months = round(gap / UNITS["mo"])
        is_months = months and abs(gap - months * UNITS["mo"]) < 3 * DAY
        return cls(count=months, unit="mo") if is_months else cls.of(gap)

    @classmethod
    def of(cls, length: timedelta) -> Self:
        """In the largest unit that measures it."""
        unit = next((unit for unit, size in UNITS.items() if not length % size), "s")
        return cls.model_validate({"count": max(length // UNITS[unit], 1), "unit": unit})

    @property
    def length(self) -> timedelta:
        """Exact, except that a month counts as an average one."""
        return self.count * UNITS[self.unit]

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        if isinstance(value, dict | Duration):
            return value
        match = re.fullmatch(r"([1-9]\d{0,4}) ?(s|min|h|d|w|mo)", str(value))
        if not match:
            raise ValueError(f"{value!r} is not a length of time. Write it as 15min, 3h, 28d, 1w or 1mo")
        return {"count": match[1], "unit": match[2]}

    @model_serializer
    def __str__(self) -> str:
        return f"{self.count}{self.unit}"


class Clock(Frozen):
    """Steps under a day are evenly spaced in UTC. Longer ones follow the local calendar."""

    resolution: Duration
    timezone: ZoneName | None

    @property
    def within_day(self) -> bool:
        return self.resolution.length < DAY

    @property
    def is_hourly(self) -> bool:
        return self.resolution.length == UNITS["h"]

    def steps_in(self, length: timedelta) -> int:
        """How many steps come nearest to this length."""
        return round(length / self.resolution.length)

    def grid(self, anchor: datetime, first: int, count: int) -> pd.DatetimeIndex:
        """`count` consecutive steps, starting `first` steps after the one that starts at `anchor`."""
        steps = np.arange(first, first + count)
        moves = steps * np.timedelta64(self.resolution.length)
        if self.within_day:
            return in_utc(pd.Timestamp(anchor).to_datetime64() + moves)
        wall = to_wall(pd.DatetimeIndex([anchor]).as_unit("us").repeat(count), self.timezone).normalize()
        if self.resolution.unit == "mo":
            months = wall.to_numpy().astype("datetime64[M]") + steps * self.resolution.count
            return to_utc(pd.DatetimeIndex(months).as_unit("us"), self.timezone)
        return to_utc(wall + moves, self.timezone)

    def shift(self, time: datetime, steps: int) -> pd.Timestamp:
        return self.grid(time, steps, 1)[0]

    def show(self, time: datetime) -> str:
        """A time as messages give it."""
        return f"{local_time(time, self.timezone):%Y-%m-%d %H:%M}"
