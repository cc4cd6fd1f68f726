"""The mean of a forecast, which unlike its median adds up to the energy that is used.

Spiky load has its mean well above its median. That gap is learnt for each series from its recent errors, in widths of
the prediction interval. A series without errors gets the gap that the lopsidedness of its interval suggests.
"""

from statistics import NormalDist

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.tasks import Task

SUMS = ("rounds", "shortfall", "width", "skew")
"""Kept for each series, with earlier rounds counting for less. The shortfall is the load less the median."""
DECAY = 0.5 ** (1 / 14)
"""For one round, which is a day. The two weeks that a request replays then hold half of the weight."""
ENOUGH_ROUNDS = 10
"""With fewer rounds of errors, the gap that the skew suggests makes up the rest."""
LEAST_WIDTH = 0.1
"""In a window's scale. A meter that is mostly idle may have an interval of no width, and still use energy."""
LARGEST_SHORTFALL = 10
"""Of one window, in widths plus its scale. It bounds the harm of a fault that cleaning has missed."""
NEGLIGIBLE = 0.02
"""A gap below this share of the load is mostly chance, and fades out. That leaves out at most half of this share."""
SKEW_RIDGE, LARGEST_SKEW_FACTOR = 0.02, 2.0
"""Intervals with next to no skew say nothing of how much a skew means, so its factor then stays near 1."""


def no_sums(series: int) -> Floats:
    return np.zeros((series, len(SUMS)))


def window_sums(actual: Floats, quantiles: Floats, scale: Floats, task: Task) -> Floats:
    """Window by `SUMS`, from readings and forecasts by window and step. Steps that lack either add nothing."""
    shortfall = actual - quantiles[..., task.median]
    by_step = np.dstack([np.ones(actual.shape), shortfall, _widths(quantiles, scale), _skews(quantiles, task)])
    sums: Floats = np.where(np.isfinite(shortfall)[..., None], by_step, 0).mean(axis=1)
    largest = LARGEST_SHORTFALL * (sums[:, 2] + scale)
    sums[:, 1] = np.clip(sums[:, 1], -largest, largest)
    return sums


def with_windows(sums: Floats, rows: Integers, added: Floats, weights: Floats | float = 1.0) -> Floats:
    """`added` holds the sums of some windows, and `rows` their places in `sums`."""
    sums = sums.copy()
    np.add.at(sums, rows, added * np.reshape(weights, (-1, 1)))
    return sums


def with_round(sums: Floats, rows: Integers, added: Floats) -> Floats:
    """After one more round, whose windows share its weight. A series without a reading in it stays as it is."""
    is_scored = np.bincount(rows, added[:, 0], len(sums)) > 0
    return with_windows(sums * np.where(is_scored, DECAY, 1)[:, None], rows, added, 1 / np.bincount(rows)[rows])


def skew_factor(sums: Floats) -> float:
    """By how much the gap that the skew suggests had to be multiplied, over all series."""
    rounds, shortfall, width, skew = sums[sums[:, 2] > 0].T
    weights = rounds / np.square(width)
    factor = (weights @ (shortfall * skew) + SKEW_RIDGE) / (weights @ np.square(skew) + SKEW_RIDGE)
    return float(np.clip(factor, 0, LARGEST_SKEW_FACTOR))


def mean_gaps(sums: Floats, factor: float, quantiles: Floats, scale: Floats, task: Task) -> Floats:
    """By window: how far the mean lies above the median, on average. `sums` are by window too."""
    rounds, shortfall, width, _ = sums.T
    learnt = np.divide(shortfall, width, out=np.zeros(len(sums)), where=width > 0) * _widths(quantiles, scale).mean(1)
    suggested = factor * _skews(quantiles, task).mean(axis=1)
    gaps = suggested + np.minimum(rounds / ENOUGH_ROUNDS, 1) * (learnt - suggested)
    evidence = np.square(gaps) + np.square(NEGLIGIBLE * np.abs(quantiles[..., task.median]).mean(axis=1))
    faded: Floats = np.divide(gaps**3, evidence, out=np.zeros(len(gaps)), where=evidence > 0)
    return faded


def means_of(quantiles: Floats, gaps: Floats, horizon: int, task: Task) -> Floats:
    """Window by step. Within each `horizon` steps, the gap goes to those with the widest intervals."""
    widths = np.ptp(quantiles, axis=-1).reshape(len(quantiles), -1, horizon)
    usual = widths.mean(axis=-1, keepdims=True)
    shares = np.divide(widths, usual, out=np.ones(widths.shape), where=usual > 0)
    means: Floats = quantiles[..., task.median] + gaps[:, None] * shares.reshape(quantiles.shape[:2])
    return means


def _widths(quantiles: Floats, scale: Floats) -> Floats:
    return quantiles[..., -1] - quantiles[..., 0] + LEAST_WIDTH * scale[:, None]


def _skews(quantiles: Floats, task: Task) -> Floats:
    """The gap by Swanson's rule, for any levels: with q10 and q90, 0.3 times the upper half less the lower one."""
    if task.median in (0, len(task.quantiles) - 1):
        return np.zeros(quantiles.shape[:2])
    below, above = (abs(NormalDist().inv_cdf(level)) for level in (task.quantiles[0], task.quantiles[-1]))
    median = quantiles[..., task.median]
    return ((quantiles[..., -1] - median) / above - (median - quantiles[..., 0]) / below) / (above + below)
