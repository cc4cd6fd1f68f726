"""A study's search space: its parameters, their coordinates from 0 to 1, and which of them are conditional."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

from swarmcast_optimizers.history import Array, Mask


def search_space(earlier: Sequence[FrozenTrial], population_size: int) -> dict[str, BaseDistribution]:
    """Every parameter seen so far. Where its range varies, the widest of the last generation that had it."""
    space: dict[str, BaseDistribution] = {}
    names = set().union(*(trial.distributions for trial in earlier))
    for start in reversed(range(0, len(earlier), population_size)):
        if len(space) == len(names):
            break
        new: dict[str, list[BaseDistribution]] = {}
        for trial in earlier[start : start + population_size]:
            for name in trial.distributions.keys() - space.keys():
                if not trial.distributions[name].single():
                    new.setdefault(name, []).append(trial.distributions[name])
        space |= {name: max(seen, key=lambda each: Axis(each).span) for name, seen in new.items()}
    return dict(sorted(space.items()))


class Axis:
    """Maps one parameter to a coordinate from 0 to 1, so that the operators need know nothing about distributions.

    A "number" here is a value as Optuna stores it: for a category, its index.
    """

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


class Condition(NamedTuple):
    """`parameter` exists only at some values of another parameter, its `switch`. Both are indices of axes."""

    parameter: int
    switch: int
    settings: Array
    """The coordinates at which the switch has been seen."""
    turns_on: Mask
    """For each of `settings`, whether the parameter exists there."""


class Conditions:
    """Optuna does not declare conditions, so they are inferred from which trials used which parameters."""

    def __init__(self, axes: Sequence[Axis], positions: Array, used: Mask) -> None:
        self._axes = axes
        self._conditions = []
        # A switch is used more often than what it switches, so this order settles nested conditions from the top.
        for parameter in np.argsort(-used.sum(axis=0), kind="stable"):
            sometimes = used[:, parameter].any() and not used[:, parameter].all()
            if sometimes and (possible := self._possible_conditions(int(parameter), positions, used)):
                self._conditions.append(min(possible, key=self._complexity))

    def used(self, positions: Array) -> Mask:
        """Which coordinates a trial at each position would ask for."""
        used = np.ones(positions.shape, dtype=bool)
        for parameter, switch, settings, turns_on in self._conditions:
            gaps = np.abs(positions[:, switch, None] - settings)
            used[:, parameter] = used[:, switch] & turns_on[gaps.argmin(axis=1)]
            if self._axes[switch].categorical:
                used[:, parameter] &= gaps.min(axis=1) == 0
        return used

    def _possible_conditions(self, parameter: int, positions: Array, used: Mask) -> list[Condition]:
        found = []
        with_it = used[:, parameter]
        for switch in np.flatnonzero(used[with_it].all(axis=0) & used[~with_it].any(axis=0)).tolist():
            on, off = set(positions[with_it, switch]), set(positions[~with_it & used[:, switch], switch])
            if self._axes[switch].size < np.inf and on.isdisjoint(off):
                settings = np.array(sorted(on) + sorted(off))
                found.append(Condition(parameter, switch, settings, np.arange(len(settings)) < len(on)))
        return found

    def _complexity(self, condition: Condition) -> tuple[int, bool]:
        """A parameter that differs in every trial explains anything, so the switch with the fewest settings wins."""
        return len(condition.settings), not self._axes[condition.switch].categorical
