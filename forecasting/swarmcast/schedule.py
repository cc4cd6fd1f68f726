"""When forecasts are issued, which steps each one covers, and which readings have arrived by then.

Only `Schedule.of` asks which kind of task it has. All other code asks the schedule.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import ClassVar, TypeVar

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.clock import DAY, Clock
from swarmcast.errors import InputError, SettingsError
from swarmcast.slots import Slots
from swarmcast.tasks import Task
from swarmcast.zones import local_time, moment_in_utc, to_utc, to_wall

Starts = TypeVar("Starts", int, Integers)


@dataclass(frozen=True)
class Issue:
    """The times of one forecast, in UTC."""

    time: pd.Timestamp
    """The issue time, rounded down to a step. The readings of all steps before it have arrived."""
    start: pd.Timestamp
    """The start of the first step that is forecast."""
    end: pd.Timestamp
    """The end of the last one."""


@dataclass(frozen=True)
class Schedule(ABC):
    """It answers in slots for the many issues of training and backtest, and in times for the one issue of a request."""

    clock: Clock
    horizon: int
    """How many slots an issue forecasts."""
    gap_steps: int
    """The slots between the last reading that has arrived and the first one that is forecast."""

    is_daily: ClassVar[bool]
    """Whether there is one issue for each calendar day, so that a request can name its day."""
    follows_last_reading: ClassVar[bool]
    """Whether a forecast starts right after the last reading, whatever the time of day."""

    @staticmethod
    @lru_cache(maxsize=16)
    def of(task: Task, clock: Clock) -> "Schedule":
        step = clock.resolution.length
        if task.kind == "steps_ahead":
            return StepsAhead(clock, horizon=task.steps, gap_steps=math.ceil(task.delay / step))
        if DAY % step:
            raise SettingsError(
                f"task.kind is day_ahead, but a day is not a whole number of {clock.resolution} steps. "
                "Set task.kind to steps_ahead."
            )
        gap_steps = math.ceil((task.gap + task.delay) / step)
        return DayAhead(clock, DAY // step, gap_steps, issue_time=task.issue_time.zfill(5), notice=task.gap)

    @property
    @abstractmethod
    def description(self) -> str:
        """Completes "It forecasts ...". Forecasters with the same description can be compared."""

    @abstractmethod
    def slots(self, times: pd.DatetimeIndex, *, before: int) -> Slots:
        """Slots for these steps, with at least `before` empty ones before them and a horizon after them."""

    @abstractmethod
    def starts(self, first: int, end: int, *, overlapping: bool) -> Integers:
        """The first forecast slot of each issue from `first` up to `end`: of all, or of those that do not overlap."""

    def arrived_before(self, starts: Starts) -> Starts:
        """For forecasts that start at these slots: the first slot whose reading has not arrived by the issue time."""
        return starts - self.gap_steps

    @property
    def back_to_scored(self) -> int:
        """How many slots before a forecast the latest earlier one starts whose readings have all arrived."""
        return self.horizon * (1 + math.ceil(self.gap_steps / self.horizon))

    @abstractmethod
    def issue_times(self, steps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """For each of these steps: when it is usually forecast. With several days, that is as the first of them."""

    @abstractmethod
    def issue_at(self, start: datetime) -> Issue:
        """The issue for the step that starts at this time."""

    @abstractmethod
    def issue_after(self, last_reading: datetime, *, day: date | None, day_of_future: date | None) -> Issue:
        """The issue that a request asks for, which may name a `day`, or hold the known covariates of just one."""

    def whole_day(self, day: date) -> Issue:
        midnight = datetime.combine(day, time())
        walls = (midnight - self.gap_steps * self.clock.resolution.length, midnight, midnight + DAY)
        return Issue(*(moment_in_utc(wall, self.clock.timezone) for wall in walls))


@dataclass(frozen=True)
class DayAhead(Schedule):
    """Each local day is forecast at a fixed time on the day before."""

    issue_time: str
    notice: timedelta
    """From the issue time to the midnight at which the forecast starts, on the wall clock."""

    is_daily = True
    follows_last_reading = False

    @property
    def description(self) -> str:
        return f"the next day at {self.issue_time}"

    def slots(self, times: pd.DatetimeIndex, *, before: int) -> Slots:
        return Slots.by_wall_clock(times, self.clock, before=before, after=self.horizon)

    def starts(self, first: int, end: int, *, overlapping: bool) -> Integers:
        next_midnight = first + -first % self.horizon
        return np.arange(next_midnight, end, self.horizon)

    def issue_times(self, steps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return to_utc(to_wall(steps, self.clock.timezone).normalize() - self.notice, self.clock.timezone)

    def issue_at(self, start: datetime) -> Issue:
        return self.whole_day(local_time(start, self.clock.timezone).date())

    def issue_after(self, last_reading: datetime, *, day: date | None, day_of_future: date | None) -> Issue:
        days_ahead = timedelta(days=1 + self.gap_steps // self.horizon)
        return self.whole_day(day or day_of_future or local_time(last_reading, self.clock.timezone).date() + days_ahead)


@dataclass(frozen=True)
class StepsAhead(Schedule):
    """The next steps can be forecast after any reading."""

    is_daily = False
    follows_last_reading = True

    @property
    def description(self) -> str:
        return "the next step" if self.horizon == 1 else f"the next {self.horizon} steps"

    def slots(self, times: pd.DatetimeIndex, *, before: int) -> Slots:
        return Slots.by_step(times, self.clock, before=before, after=self.horizon)

    def starts(self, first: int, end: int, *, overlapping: bool) -> Integers:
        return np.arange(first, end, 1 if overlapping else self.horizon)

    def issue_times(self, steps: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Forecasts overlap here, so this is the time of the first one that holds the step."""
        if self.clock.within_day:
            return steps - (self.horizon - 1) * self.clock.resolution.length
        return pd.DatetimeIndex([self.clock.shift(step, 1 - self.horizon) for step in steps])

    def issue_at(self, start: datetime) -> Issue:
        return Issue(pd.Timestamp(start), self.clock.shift(start, 0), self.clock.shift(start, self.horizon))

    def issue_after(self, last_reading: datetime, *, day: date | None, day_of_future: date | None) -> Issue:
        if day is not None:
            raise InputError("day: this forecaster gives the next steps after the last reading. Leave day out.")
        return self.issue_at(self.clock.shift(last_reading, 1))
