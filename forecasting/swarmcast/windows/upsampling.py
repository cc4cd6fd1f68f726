"""Upsampling by a spline, for readings as sparse as months. It does two things.

A window's past is read off the spline through the readings up to its issue time. And training gains a copy of every
series for each point between two readings: the series as it would be, had it been read that much earlier. A copy's
value at a step comes from readings up to that step alone, so no later period reaches training.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from swarmcast.arrays import Floats, Integers
from swarmcast.clock import DAY, Clock
from swarmcast.windows.spline import MARGIN, readings_spanned, spline


class Upsampling:
    def __init__(self, per_step: int, *, leaky: bool) -> None:
        self._per_step = per_step
        self._foresight = MARGIN if leaky else 0
        self._shifts = np.arange(per_step) / per_step
        """How many steps earlier each copy is read. The first is the series itself."""

    def with_copies(self, values: Floats) -> Floats:
        """`values` is series by slot, or by slot by column. The first copy of every series follows, and so on."""
        if self._per_step == 1:
            return values
        padding = [(0, 0), (MARGIN, self._foresight), *[(0, 0)] * (values.ndim - 2)]
        padded = np.pad(values, padding, constant_values=np.nan)
        around = sliding_window_view(padded, MARGIN + 1 + self._foresight, axis=1)
        copies = np.moveaxis(spline(around, MARGIN - self._shifts[1:]), -1, 0)
        copies[:, np.isnan(values)] = np.nan
        return np.concatenate([values, *copies], dtype=values.dtype)

    def days_of_copies(self, days: NDArray[np.datetime64], clock: Clock) -> NDArray[np.datetime64]:
        """Copy by slot, from the day of each slot."""
        earlier = np.round(self._shifts * (clock.resolution.length / DAY)).astype("timedelta64[D]")
        copies: NDArray[np.datetime64] = days - earlier[:, None]
        return copies

    def origins_in_copies(self, origins: Integers, series_count: int) -> Integers:
        return np.concatenate([origins + np.array([copy * series_count, 0]) for copy in range(self._per_step)])

    def past(self, values: Floats, origins: Integers, points: int) -> Floats:
        """Window by point, or by point by column, up to the last reading before the origin.

        If leaky, the spline also passes through later readings, and the points run up to one before the origin.
        """
        before = readings_spanned(points, self._per_step)
        slots = origins[:, 1:] + np.arange(-before, self._foresight)
        readings = np.moveaxis(values[origins[:, :1], np.minimum(slots, values.shape[1] - 1)], 1, -1)
        last = before - (1 / self._per_step if self._foresight else 1)
        return np.moveaxis(spline(readings, last + np.arange(1 - points, 1) / self._per_step), -1, 1)
