"""Stretches a network's band until it holds the promised share of readings."""

import numpy as np

from swarmcast.arrays import Floats
from swarmcast.tasks import Task

OVERFIT_DECAY = 0.6
"""The logarithm of a stretch falls with this power of the amount of training data."""
STEEPEST_NARROWING = 0.4
"""Whatever else made a stretch large, a band narrows no faster than this power of the amount of data."""


def fit_stretch(actual: Floats, quantiles: Floats, task: Task) -> tuple[float, ...]:
    """For each quantile, the factor for its distance from the median, from forecasts of unseen days.

    Each side is fitted to the errors on that side alone: q90 must hold 80% of the readings above the median. So a bias
    over the validation period, which the refit will not share, does not tilt the band.
    """
    scored = np.isfinite(actual)
    median = quantiles[scored][:, task.median]
    error, distances = actual[scored] - median, quantiles[scored] - median[:, None]
    factors = []
    for level, distance in zip(task.quantiles, distances.T, strict=True):
        on_its_side = error * distance > 0
        needed = error[on_its_side] / distance[on_its_side]
        factors.append(float(np.quantile(needed, abs(2 * level - 1))) if len(needed) else 1.0)
    return tuple(factors)


def after_refit(stretch: tuple[float, ...], growth: float) -> tuple[float, ...]:
    """The factors for a refit on `growth` times the data.

    A band needs stretching because it was learnt from training errors, which are smaller than those on unseen days.
    More data closes that gap from both sides, so the factors as they are would make the band too wide.
    """
    return tuple(
        min(factor, max(factor ** (growth**-OVERFIT_DECAY), factor * growth**-STEEPEST_NARROWING)) for factor in stretch
    )


def stretched(quantiles: Floats, stretch: tuple[float, ...], task: Task) -> Floats:
    """Sorting keeps quantiles from crossing, and leaves the median in place, as no quantile changes sides."""
    median = quantiles[..., task.median, None]
    return np.sort(median + np.array(stretch) * (quantiles - median), axis=-1)
