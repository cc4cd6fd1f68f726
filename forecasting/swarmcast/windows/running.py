"""Counts and means over ranges of slots, at a cost that does not grow with a range's length."""

import numpy as np

from swarmcast.arrays import Floats, Integers


def count_between(values: Floats, starts: Integers, ends: Integers) -> Integers:
    """Series by range: how many values are there."""
    running = np.pad(np.cumsum(np.isfinite(values), axis=1, dtype=np.int32), ((0, 0), (1, 0)))
    return running[:, ends] - running[:, starts]


class RunningLoad:
    def __init__(self, load: Floats) -> None:
        there = np.isfinite(load)
        self._totals = np.zeros((3, len(load), load.shape[1] + 1))
        present = np.where(there, load, 0)
        for totals, values in zip(self._totals, (there, present, np.abs(present)), strict=True):
            np.cumsum(values, axis=1, out=totals[:, 1:])

    def means(self, series: Integers, starts: Integers, ends: Integers) -> tuple[Floats, Floats]:
        """The mean and the mean magnitude of each range, or NaN where it is empty."""
        count, total, magnitude = self._totals[:, series, ends] - self._totals[:, series, starts]
        count[count == 0] = np.nan
        return total / count, magnitude / count
