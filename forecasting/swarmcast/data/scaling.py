"""What the training rows look like: the fixed numbers by which inputs are scaled."""

import numpy as np

from swarmcast.arrays import Floats
from swarmcast.frozen import Frozen

MIN_VARIATION = 0.01


class LoadRange(Frozen):
    lowest: float
    highest: float
    mean: float
    magnitude: float
    """The mean absolute load, which unlike the mean stays clear of zero for net load."""


class Moments(Frozen):
    mean: float
    deviation: float


class Scaling(Frozen):
    series: dict[str, LoadRange | None]
    """None for a series with no training rows."""
    variation: float
    """The typical standard deviation of a series, relative to its magnitude."""
    covariates: tuple[Moments, ...]


def fit_scaling(series: tuple[str, ...], load: Floats, covariates: Floats) -> Scaling:
    """`load` and `covariates` are a panel's trusted training steps."""
    ranges: dict[str, LoadRange | None] = dict.fromkeys(series)
    variations = []
    for name, row in zip(series, load, strict=True):
        values = row[np.isfinite(row)]
        if len(values):
            magnitude = float(np.abs(values).mean())
            ranges[name] = LoadRange(lowest=values.min(), highest=values.max(), mean=values.mean(), magnitude=magnitude)
            variations.append(values.std() / (magnitude or 1.0))
    moments = tuple(map(_moments, np.moveaxis(covariates, -1, 0)))
    return Scaling(series=ranges, variation=max(float(np.median(variations)), MIN_VARIATION), covariates=moments)


def _moments(values: Floats) -> Moments:
    mean, deviation = float(np.nanmean(values)), float(np.nanstd(values))
    # A constant's deviation is rounding error, which would blow up its first change.
    return Moments(mean=mean, deviation=deviation if deviation > 1e-9 * abs(mean) else max(abs(mean), 1.0))
