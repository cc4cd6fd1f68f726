"""Works out what is to be forecast, and when."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Self

import numpy as np
import pandas as pd

from swarmcast.clock import DAY, Clock
from swarmcast.errors import InputError
from swarmcast.inputs.quoting import quoted
from swarmcast.inputs.tables import Rows
from swarmcast.reading.stamps import YEARS
from swarmcast.tasks import Task
from swarmcast.windows.layout import Layout
from swarmcast.zones import local_time, moment_in_utc

SPARSEST = 10
"""The most steps to a row, which keeps a stray date from making a huge grid."""


@dataclass(frozen=True)
class Timing:
    issue: pd.Timestamp
    """The issue time, rounded down to a step."""
    start: pd.Timestamp
    end: pd.Timestamp

    @classmethod
    def of(cls, history: Rows, future: Rows | None, day: date | str | None, task: Task, clock: Clock) -> Self:
        layout = Layout.of(task, clock)
        measured = history.times[np.isfinite(history.values["load"]) & ~np.isnat(history.times)]
        if not len(measured):
            raise InputError("history holds no load. Send the readings up to the issue time.")
        last_reading = _in_utc(measured.max())
        if task.kind == "steps_ahead":
            if day is not None:
                raise InputError("day: this forecaster gives the next steps after the last reading. Leave day out.")
            start = clock.shift(last_reading, 1)
            return cls(start, start, clock.shift(start, layout.horizon))

        if day is None:
            days_ahead = timedelta(days=1 + layout.notice // layout.horizon)
            day = _only_day(future, clock) or local_time(last_reading, clock.timezone).date() + days_ahead
        return cls._of_day(day, layout, clock)

    @classmethod
    def without_history(cls, future: Rows, day: date | str | None, task: Task, clock: Clock) -> Self:
        """The day, or else every step from the first row to the last."""
        if day is not None:
            return cls._of_day(day, Layout.of(task, clock), clock)
        times = future.times[~np.isnat(future.times)]
        if not len(times):
            raise InputError("future holds no time that the clocks show. Send a row for each step to forecast.")
        start, end = _in_utc(times.min()), clock.shift(_in_utc(times.max()), 1)
        if clock.steps_in(end - start) * len(future.names) > SPARSEST * len(times):
            raise InputError(
                f"future has too few rows for {clock.show(start)} to {clock.show(end)}. "
                f"Send one every {clock.resolution}."
            )
        if task.kind == "steps_ahead":
            return cls(start, clock.shift(start, 0), end)
        first = cls._of_day(local_time(start, clock.timezone).date(), Layout.of(task, clock), clock)
        return cls(first.issue, first.start, end)

    @classmethod
    def _of_day(cls, day: date | str, layout: Layout, clock: Clock) -> Self:
        midnight = datetime.combine(_as_date(day), time())
        walls = (midnight - layout.notice * clock.resolution.length, midnight, midnight + DAY)
        return cls(*(moment_in_utc(wall, clock.timezone) for wall in walls))


def _only_day(future: Rows | None, clock: Clock) -> date | None:
    times = np.array([]) if future is None else future.times[~np.isnat(future.times)]
    if not len(times):
        return None
    first, last = (local_time(_in_utc(end), clock.timezone).date() for end in (times.min(), times.max()))
    return first if first == last else None


def _in_utc(moment: np.datetime64) -> pd.Timestamp:
    return pd.Timestamp(moment, tz="UTC")


def _as_date(day: date | str) -> date:
    try:
        parsed = date.fromisoformat(day) if isinstance(day, str) else pd.Timestamp(day).date()
        if parsed.year in YEARS:
            return parsed
    except ValueError:
        pass
    raise InputError(f"day: {quoted(day)} is not a day that can be forecast. Write it as 2024-01-31.")
