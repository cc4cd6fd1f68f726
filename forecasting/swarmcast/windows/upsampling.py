"""Windows for `task.upsampling`, which reads a spline through readings as sparse as months. That does two things.

A window's past is read off the spline through the readings up to its issue time. And training gains a copy of every
series for each point between two readings: the series as it would be, had it been read that much earlier. A copy's
value at a step comes from readings up to that step alone, so no later period reaches training.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from swarmcast.arrays import Days, Floats, Integers
from swarmcast.clock import DAY
from swarmcast.data.splits import Period
from swarmcast.windows.spline import MARGIN, readings_spanned, spline
from swarmcast.windows.windows import Windows


class UpsampledWindows(Windows):
    """Its rows are every series, then the first copy of every series, and so on."""

    def scorable_origins(self, period: Period, *, overlapping: bool) -> Integers:
        origins = super().scorable_origins(period, overlapping=overlapping)
        return origins if overlapping else self._without_copies(origins)

    def covering_origins(self, period: Period) -> Integers:
        return self._without_copies(super().covering_origins(period))

    def _without_copies(self, origins: Integers) -> Integers:
        return origins.compress(origins[:, 0] < len(self.panel.series), axis=0)

    @property
    def series(self) -> tuple[str, ...]:
        return self.panel.series * self.task.upsampling

    @property
    def days(self) -> Days:
        earlier = np.round(self._shifts * (self.panel.clock.resolution.length / DAY)).astype("timedelta64[D]")
        by_copy: Days = self.slots.days - earlier[:, None]
        return by_copy.ravel()

    def day_of(self, rows: Integers, slots: Integers) -> Integers:
        return rows // len(self.panel.series) * len(self.slots.days) + slots

    def on_slots(self, values: Floats, steps: Integers) -> Floats:
        placed = super().on_slots(values, steps)
        padding = [(0, 0), (MARGIN, self._leaked_steps), *[(0, 0)] * (placed.ndim - 2)]
        padded = np.pad(placed, padding, constant_values=np.nan)
        around = sliding_window_view(padded, MARGIN + 1 + self._leaked_steps, axis=1)
        copies = np.moveaxis(spline(around, MARGIN - self._shifts[1:]), -1, 0)
        copies[:, np.isnan(placed)] = np.nan
        return np.concatenate([placed, *copies], dtype=placed.dtype)

    def past(self, values: Floats, origins: Integers, count: int) -> Floats:
        """Points of the spline, up to the last reading before the origin.

        If the protocol leaks, the spline also passes through later readings, and the points run up to the origin.
        """
        per_step = self.task.upsampling
        before = readings_spanned(count, per_step)
        slots = self.schedule.arrived_before(origins[:, 1:]) + np.arange(-before, self._leaked_steps)
        readings = np.moveaxis(values[origins[:, :1], np.minimum(slots, values.shape[1] - 1)], 1, -1)
        last = before - (1 / per_step if self._leaked_steps else 1)
        return np.moveaxis(spline(readings, last + np.arange(1 - count, 1) / per_step), -1, 1)

    def past_times(self, by_minute_of_week: Floats, origins: Integers) -> Floats:
        """The points of a spline are no slots, and have no time of their own."""
        return np.zeros((len(origins), self.lookback, by_minute_of_week.shape[-1]))

    @property
    def _shifts(self) -> Floats:
        """How many steps earlier each copy is read. The first is the series itself."""
        return np.arange(self.task.upsampling) / self.task.upsampling

    @property
    def _leaked_steps(self) -> int:
        """How many later readings the spline passes through."""
        return MARGIN if "whole_series_spline" in self.preparation.leaks else 0
