"""Parameters as coordinates from 0 to 1, so that the operators need know nothing about distributions."""

import math
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution


def encode(value: Any, distribution: BaseDistribution) -> float:
    low, high, log = _axis(distribution)
    number = distribution.to_internal_repr(value)
    position = math.log(number) if log else number
    return min(max((position - low) / (high - low), 0.0), 1.0) if high > low else 0.5


def decode(coordinate: float, distribution: BaseDistribution) -> Any:
    low, high, log = _axis(distribution)
    position = low + float(coordinate) * (high - low)
    number = math.exp(position) if log else position
    first, last, step = _range(distribution)
    if step:
        number = first + step * round((number - first) / step)
    return distribution.to_external_repr(min(max(number, first), last))


def _range(distribution: BaseDistribution) -> tuple[float, float, float | None]:
    if isinstance(distribution, CategoricalDistribution):
        return 0, len(distribution.choices) - 1, 1
    if isinstance(distribution, FloatDistribution | IntDistribution):
        return distribution.low, distribution.high, distribution.step
    raise TypeError(f"{type(distribution).__name__} is not a distribution of floats, integers or categories.")


def _axis(distribution: BaseDistribution) -> tuple[float, float, bool]:
    """Half a step is added at each end, so that the first and last value get as much room as the others."""
    first, last, step = _range(distribution)
    low, high = first - (step or 0) / 2, last + (step or 0) / 2
    return (math.log(low), math.log(high), True) if getattr(distribution, "log", False) else (low, high, False)
