"""Slots: positions in time on which every day has the same length.

A local day has 23, 24 or 25 hours, but a network reads and writes a fixed number of values, and "yesterday" means the
same clock time. So day-ahead windows are cut from slots of the wall clock. A skipped hour is a slot without a step. A
repeated hour is a slot with two steps: the first is the input and the target, and both get the slot's forecast.
For steps_ahead, slots are simply steps.
"""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Self

import numpy as np
import numpy.typing as npt
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.calendars import MINUTES_A_DAY, weekdays
from swarmcast.clock import Clock
from swarmcast.errors import SettingsError
from swarmcast.zones import to_wall

NO_STEP = -1


@dataclass(frozen=True)
class Slots:
    times: pd.DatetimeIndex
    """The start of each step."""
    slot_of_step: Integers
    wall: pd.DatetimeIndex
    """The wall-clock time of each slot."""

    @classmethod
    def by_step(cls, times: pd.DatetimeIndex, clock: Clock, *, before: int, after: int) -> Self:
        """A slot for each step, with `before` and `after` empty ones around them."""
        padded = clock.grid(times[0], -before, before + len(times) + after)
        return cls(times, before + np.arange(len(times)), to_wall(padded, clock.timezone))

    @classmethod
    def by_wall_clock(cls, times: pd.DatetimeIndex, clock: Clock, *, before: int, after: int) -> Self:
        """Slots from a local midnight on, with at least `before` and `after` empty ones around the steps."""
        step, wall = np.timedelta64(clock.resolution.length), to_wall(times, clock.timezone).to_numpy()
        if (wall[0] - _day(wall[0])) % step and clock.within_day:
            raise SettingsError(
                f"task.kind is day_ahead, but the {clock.resolution} steps do not start at local midnight (one starts "
                f"at {pd.Timestamp(wall[0]):%H:%M}). Check data.timezone and data.stamps, or set task.kind to "
                "steps_ahead."
            )
        first = _day(wall[0] - before * step)
        slot_of_step = (wall - first) // step
        return cls(times, slot_of_step, pd.DatetimeIndex(first + step * np.arange(slot_of_step.max() + 1 + after)))

    @cached_property
    def days(self) -> npt.NDArray[np.datetime64]:
        """The local day of each slot. Windows are cut for every request, and pandas is slow at this."""
        return self.wall.to_numpy().astype("datetime64[D]")

    @cached_property
    def minutes(self) -> Integers:
        """The minute of its day at which each slot starts."""
        return (self.wall.to_numpy() - self.days) // np.timedelta64(1, "m")

    @cached_property
    def minutes_of_week(self) -> Integers:
        """The same, counted from Monday's midnight."""
        return MINUTES_A_DAY * weekdays(self.days) + self.minutes

    def own_steps(self) -> Integers:
        """Each slot's first step, or NO_STEP."""
        return self._own_steps.copy()

    @cached_property
    def _own_steps(self) -> Integers:
        steps = np.full(len(self.wall), NO_STEP)
        slots, first = np.unique(self.slot_of_step, return_index=True)
        steps[slots] = first
        return steps

    def stand_in_steps(self, *, same_day: bool) -> Integers:
        """As `own_steps`, but a skipped slot borrows the step before it.

        With `same_day`, one that opens a day borrows the step after it, which a forecast of that day is given.
        """
        own, first = self.own_steps(), self.slot_of_step[0]
        skipped = first + np.flatnonzero(own[first : self.slot_of_step[-1]] == NO_STEP)
        before = self.first_steps(skipped) - 1
        opens_day = self.days[skipped] != self.days[self.slot_of_step[before]]
        own[skipped] = before + (opens_day & same_day)
        return own

    def first_steps(self, slots: Integers) -> Integers:
        """For each slot, the first step that lies in it or after it."""
        return np.searchsorted(np.maximum.accumulate(self.slot_of_step), slots)

    def starting_at(self, time: datetime) -> int:
        """The slot of the first step that starts at `time` or later."""
        step = int(self.times.searchsorted(time))
        if step == len(self.times):
            return int(self.slot_of_step.max()) + 1
        if step == 0:
            return int(self.slot_of_step[0])
        # A skipped hour between two steps belongs to its own day, whether it closes one or opens the next.
        midnight = int(np.argmax(self.days == self.days[self.slot_of_step[step]]))
        return max(midnight, int(self.slot_of_step[step - 1]) + 1)


def _day(time: np.datetime64) -> np.datetime64:
    day: np.datetime64 = time.astype("datetime64[D]")
    return day
