"""Rescales a band by the errors of the last few days, which are forecast again from the same history.

A validation year may be easier or harder than the present, and one series more regular than the others. Nothing is
remembered between forecasts, so a backtest and a service give the same band.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.issuing.replay import shows_real_errors
from swarmcast.stored import Manifest
from swarmcast.tasks import Task
from swarmcast.windows.windows import Windows

PRIOR_DAYS = 2
"""The calibration on validation counts for as much as this many days."""
STEPS_FOR_A_DAY = 24
"""A day of fewer steps has fewer errors, and counts for less."""
FACTORS = (1 / 4, 4)
JUDGED_LEVEL = 0.1
"""The band that is judged lies nearest this far from each end. A few days say too little about rarer errors."""


@dataclass(frozen=True)
class RecentDays:
    origins: Integers
    """The days to replay, each once."""
    actual: Floats
    """By replayed day and step."""
    counts: Flags
    """Forecast by earlier day."""
    rows: Integers
    """For each day that counts, its position in `origins`."""
    task: Task

    @classmethod
    def before(cls, origins: Integers, windows: Windows, manifest: Manifest) -> Self:
        slots = windows.slots
        starts = origins[:, 1:] - windows.layout.replay_offsets(manifest.calibration.band_days, windows.lookback)
        counts = shows_real_errors(starts, windows, manifest)
        keys, rows = np.unique((origins[:, :1] * len(slots.days) + starts)[counts], return_inverse=True)
        replayed = np.column_stack(np.divmod(keys, len(slots.days)))
        return cls(replayed, windows.actual(replayed), counts, rows, manifest.task)

    def rescale(self, quantiles: Floats, *, earlier: Floats) -> Floats:
        """`earlier` holds the forecasts of `origins`. Both are window by step by quantile."""
        if not len(self.origins) or not self.task.band:
            return quantiles
        each_step, share = _factors_to_hold(self.actual, earlier, self.task)
        needed = np.full((*self.counts.shape, each_step.shape[1]), np.nan)
        needed[self.counts] = each_step[self.rows]
        needed = np.sort(needed.reshape(len(needed), -1), axis=1)
        errors = np.count_nonzero(~np.isnan(needed), axis=1)
        enough = np.clip(needed[np.arange(len(needed)), (share * errors).astype(int)], *FACTORS)
        days = errors / max(each_step.shape[1], STEPS_FOR_A_DAY)
        factors = np.where(errors > 0, enough, 1.0) ** (days / (days + PRIOR_DAYS))
        median = quantiles[..., self.task.median, None]
        rescaled: Floats = median + factors[:, None, None] * (quantiles - median)
        return rescaled


def _factors_to_hold(actual: Floats, quantiles: Floats, task: Task) -> tuple[Floats, float]:
    """By how much the band would have had to grow to reach each reading, and the share that it is meant to hold.

    NaN where there is no reading, or no quantile on its side of the median.
    """
    levels = np.array(task.quantiles)
    median = quantiles[..., task.median]
    error, factors, shares = actual - median, np.full(actual.shape, np.nan), []
    for sign in (-1, 1):
        if len(side := np.flatnonzero(np.sign(levels - 0.5) == sign)):
            from_median = np.abs(levels[side] - 0.5)
            nearest = np.argmin(np.abs(from_median - (0.5 - JUDGED_LEVEL)))
            distance = np.abs(quantiles[..., side[nearest]] - median)
            with np.errstate(divide="ignore", invalid="ignore"):
                factors = np.where(sign * error > 0, sign * error / distance, factors)
            shares.append(2 * from_median[nearest])
    return factors, float(np.mean(shares))
