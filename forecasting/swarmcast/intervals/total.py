"""The total of several series, with parts that add up to it.

Neither medians nor prediction intervals add up by themselves. The medians of spiky meters sum to less than the median
of their total, and their errors partly cancel. How far is learnt from the recent errors of the series that are added.
"""

import numpy as np

from swarmcast.arrays import Flags, Floats
from swarmcast.intervals.daily_errors import MIN_TRUSTED_SHARE, daily_errors, daily_factors
from swarmcast.tasks import Task

FEWEST_WINDOWS = 7


def add_up(quantiles: Floats, earlier: Floats, actual: Floats, task: Task, *, unseen: Flags) -> tuple[Floats, Floats]:
    """The parts and their total. With too few errors to learn from, the total's interval is as wide as all the parts'.

    `quantiles` is series by step by quantile. `earlier` holds the forecasts of recent windows, series by window by
    step by quantile, and `actual` their readings, with NaN where there is none. `unseen` marks the windows that the
    members were not fitted to. Only those tell the interval's width. All tell the bias, since medians of skewed load
    fall short of their total on fitted days too.
    """
    errors = _relative_errors(earlier, actual, task)
    if len(quantiles) == 1 or len(errors) < FEWEST_WINDOWS:
        return quantiles, quantiles.sum(axis=0)
    median = quantiles[..., task.median] + _clear_bias(errors) * _width(quantiles)
    parts = np.concatenate(
        [
            np.minimum(quantiles[..., : task.median], median[..., None]),
            median[..., None],
            np.maximum(quantiles[..., task.median + 1 :], median[..., None]),
        ],
        axis=-1,
    )
    unseen_errors = _relative_errors(earlier[:, unseen], actual[:, unseen], task)
    return parts, median.sum(axis=0)[:, None] + _interval_of_total(quantiles.sum(axis=0), unseen_errors, task)


def daily_factors_of_total(earlier: Floats, actual: Floats, task: Task, *, unseen: Flags) -> Floats:
    """For the sums of the parts' quantiles. The arguments are those of `add_up`."""
    earlier, actual = earlier[:, unseen], actual[:, unseen]
    is_read = np.isfinite(actual)
    # Of a thousand meters one is always missing, so its forecast stands in.
    load = np.where(is_read, actual, earlier[..., task.median]).sum(axis=0)
    load[is_read.mean(axis=0) < MIN_TRUSTED_SHARE] = np.nan
    factors: Floats = daily_factors(daily_errors(load, earlier.sum(axis=0), task)[None], task)[0]
    return factors


def _interval_of_total(added: Floats, errors: Floats, task: Task) -> Floats:
    """Step by quantile: the distance from the median. `added` holds the sums of the parts' quantiles."""
    if len(errors) < FEWEST_WINDOWS:
        return added - added[:, task.median, None]
    spread = np.nanquantile(errors, task.quantiles) - np.nanmedian(errors)
    # The errors of one window go together, so a few windows show less spread than the next will have.
    distances: Floats = (1 + 2 / len(errors)) * spread * _width(added)[:, None]
    return distances


def _width(quantiles: Floats) -> Floats:
    return quantiles[..., -1] - quantiles[..., 0]


def _relative_errors(earlier: Floats, actual: Floats, task: Task) -> Floats:
    """Window by step: the error of the summed medians, in summed widths of the intervals."""
    misses = actual - earlier[..., task.median]
    width = np.where(np.isnan(misses), 0, _width(earlier)).sum(axis=0)
    errors: Floats = np.nansum(misses, axis=0) / np.where(width > 0, width, np.nan)
    return errors[np.isfinite(errors).any(axis=1)]


def _clear_bias(errors: Floats) -> float:
    """The median error, or nothing if chance could explain it."""
    bias = float(np.nanmedian(errors))
    chance = 3 * float(np.std(np.nanmedian(errors, axis=1))) / np.sqrt(len(errors))
    return bias if abs(bias) > chance else 0.0
