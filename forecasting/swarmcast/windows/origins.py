"""Chooses the windows of a period. A window is named by its origin: a series and the first slot to forecast."""

from dataclasses import dataclass

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.preparing.splits import Period
from swarmcast.tasks import Task
from swarmcast.windows.layout import Layout
from swarmcast.windows.running import count_between
from swarmcast.windows.slots import Slots


@dataclass(frozen=True)
class Origins:
    task: Task
    layout: Layout
    slots: Slots
    load: Floats
    """Series by slot: what windows read."""
    actual: Floats
    """Series by slot: what they are scored on."""

    def to_learn_from(self, period: Period, *, overlapping: bool) -> Integers:
        """Those whose forecast lies inside the period, with something to score and half a long season to go on."""
        layout = self.layout
        starts = self._starts(period, overlapping=overlapping)
        # Training ends when the next period's first forecast is issued.
        end = self.slots.starting_at(period.end) - (layout.notice if overlapping else 0)
        starts = starts[starts + layout.horizon <= end]
        usable = count_between(self.actual, starts, starts + layout.horizon) > 0
        if self.task.reads_past:
            issues = starts - layout.notice
            usable &= 2 * count_between(self.load, issues - layout.long_season, issues) > layout.long_season
        return _where(usable, starts)

    def to_cover(self, period: Period) -> Integers:
        """Those that forecast every step of the period once, from a series' first readings to its last."""
        starts = self._starts(period, overlapping=False)
        has_begun = count_between(self.load, np.zeros_like(starts), starts - self.layout.notice) > 0
        goes_on = count_between(self.actual, starts, np.full_like(starts, len(self.slots.wall))) > 0
        return _where(has_begun & goes_on, starts)

    def _starts(self, period: Period, *, overlapping: bool) -> Integers:
        first, end = self.slots.starting_at(period.start), self.slots.starting_at(period.end)
        horizon = self.layout.horizon
        if self.task.kind == "day_ahead":
            first += -first % horizon
        # Shuffled windows never overlap, or a test step would itself be learnt from.
        every_step = overlapping and self.task.kind == "steps_ahead" and not period.shuffled
        starts = np.arange(first, end, 1 if every_step else horizon)
        return starts[period.drawn(len(starts))] if period.shuffled else starts


def _where(usable: Flags, starts: Integers) -> Integers:
    series, positions = np.nonzero(usable)
    return np.column_stack([series, starts[positions]])
