"""Positions on which every day has the same length.

A local day has 23, 24 or 25 hours, but a network reads and writes a fixed number of values, and "yesterday" means the
same clock time. So day-ahead windows are cut from slots of the wall clock. A skipped hour is a slot without a step. A
repeated hour is a slot with two steps: the first is the input and the target, and both get the slot's forecast.
For steps_ahead, slots are simply steps.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.clock import Clock
from swarmcast.errors import SettingsError
from swarmcast.tasks import Task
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
    def over(cls, times: pd.DatetimeIndex, clock: Clock, task: Task, *, before: int, after: int) -> Self:
        """Slots for the steps, with at least `before` and `after` empty ones around them."""
        if task.kind == "steps_ahead":
            padded = clock.grid(times[0], -before, before + len(times) + after)
            return cls(times, before + np.arange(len(times)), to_wall(padded, clock.timezone))
        step = clock.resolution.length
        wall = to_wall(times, clock.timezone)
        if (wall[0] - wall[0].normalize()) % step and clock.within_day:
            raise SettingsError(
                f"task.kind is day_ahead, but the {clock.resolution} steps do not start at local midnight (one starts "
                f"at {wall[0]:%H:%M}). Check data.timezone and data.stamps, or set task.kind to steps_ahead."
            )
        first = (wall[0] - before * step).normalize()
        slot_of_step = ((wall - first) // step).to_numpy()
        return cls(times, slot_of_step, pd.date_range(first, periods=int(slot_of_step.max()) + 1 + after, freq=step))

    def own_steps(self) -> Integers:
        """Each slot's first step, or NO_STEP."""
        steps = np.full(len(self.wall), NO_STEP)
        slots, first = np.unique(self.slot_of_step, return_index=True)
        steps[slots] = first
        return steps

    def stand_in_steps(self, *, same_day: bool) -> Integers:
        """As `own_steps`, but a skipped slot borrows the step before it.

        With `same_day`, one that opens a day borrows the step after it, which a forecast of that day is given.
        """
        own = self.own_steps()
        slots = np.arange(len(own))
        skipped = slots[(own == NO_STEP) & (slots > self.slot_of_step[0]) & (slots < self.slot_of_step[-1])]
        before = self.first_steps(skipped) - 1
        opens_day = self.wall[skipped].normalize() != self.wall[self.slot_of_step[before]].normalize()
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
        midnight = int(self.wall.searchsorted(self.wall[int(self.slot_of_step[step])].normalize()))
        return max(midnight, int(self.slot_of_step[step - 1]) + 1)
