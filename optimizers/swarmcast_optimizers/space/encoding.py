"""Parameters as coordinates from 0 to 1, so that the operators need know nothing about distributions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from swarmcast_optimizers.history import Array


class Axis:
    """One parameter. A number is its value as Optuna stores it: for a category, the index."""

    def __init__(self, distribution: BaseDistribution) -> None:
        self.distribution = distribution
        self.categorical = isinstance(distribution, CategoricalDistribution)
        self._first, self._last, self._step, self._log = _range(distribution)
        self.span = self._last - self._first
        self.size = round(self.span / self._step) + 1 if self._step else math.inf if self.span else 1
        # Half a step is added at each end, so that the first and last value get as much room as the others.
        low, high = self._first - self._step / 2, self._last + self._step / 2
        self._low, self._high = (math.log(low), math.log(high)) if self._log else (low, high)

    def encode(self, numbers: Array) -> Array:
        """A number outside the range, as after the range was narrowed, stands at its nearest end."""
        inside = numbers.clip(self._first, self._last)
        scaled: Array = np.log(inside) if self._log else inside
        return (scaled - self._low) / ((self._high - self._low) or 1)

    def encode_values(self, values: Sequence[Any]) -> Array:
        numbers = list(map(self.distribution.to_internal_repr, values)) if self.categorical else values
        return self.snap(self.encode(np.array(numbers, dtype=float)))

    def decode(self, coordinates: Array) -> Array:
        numbers = self._low + coordinates * (self._high - self._low)
        if self._log:
            numbers = np.exp(numbers)
        if self._step:
            numbers = self._first + self._step * np.rint((numbers - self._first) / self._step)
        return numbers.clip(self._first, self._last)

    def snap(self, coordinates: Array) -> Array:
        """The coordinates of the nearest values that the parameter can take."""
        return self.encode(self.decode(coordinates)) if self._step else coordinates

    def value(self, coordinate: float) -> Any:
        return self.distribution.to_external_repr(float(self.decode(np.array([coordinate]))[0]))

    def index(self, value: Any) -> int:
        """Which of a discrete parameter's values this is. Floats with a step cannot be compared exactly."""
        return round((self.distribution.to_internal_repr(value) - self._first) / self._step)

    def value_at(self, index: int) -> Any:
        return self.distribution.to_external_repr(min(self._first + index * self._step, self._last))


def _range(distribution: BaseDistribution) -> tuple[float, float, float, bool]:
    if isinstance(distribution, CategoricalDistribution):
        return 0, len(distribution.choices) - 1, 1, False
    if isinstance(distribution, FloatDistribution | IntDistribution):
        return distribution.low, distribution.high, distribution.step or 0, distribution.log
    raise TypeError(f"{type(distribution).__name__} is not a distribution of floats, integers or categories.")
