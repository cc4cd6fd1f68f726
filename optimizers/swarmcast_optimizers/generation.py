"""The plan for a whole generation, which follows from the earlier ones alone."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from swarmcast_optimizers.history import Array, History, Mask, halfway_to_bounds
from swarmcast_optimizers.space.conditions import Conditions
from swarmcast_optimizers.space.encoding import Axis
from swarmcast_optimizers.space.tried import SCORED, Point
from swarmcast_optimizers.surrogate import Surrogate

Offspring = Callable[[History, int, int, np.random.Generator], Array]

BROOD = 128
"""How many offspring are drawn for one place."""
NUDGED_SHARE = 0.8
NUDGED_COORDINATES = 0.7
"""The share of the offspring that are nudged, and the share of their coordinates."""
NUDGES = (0.01, 0.3)
"""The least and the greatest deviation of a nudge, as shares of a parameter's range."""
DECIMALS = 12
"""Coordinates that agree this far are one point."""


class Proposal(NamedTuple):
    values: dict[str, Any]
    """Of every parameter in the space."""
    point: Point
    """What a trial is expected to use of them."""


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


class Generation:
    """Members are planned together, so that each can keep clear of the others without waiting for them."""

    def __init__(
        self,
        earlier: Sequence[FrozenTrial],
        space: Mapping[str, BaseDistribution],
        direction: StudyDirection,
        population_size: int,
        rng: np.random.Generator,
    ) -> None:
        self._space, self._rng = space, rng
        self._axes = [Axis(distribution) for distribution in space.values()]
        costs = np.array([_cost(trial, direction) for trial in earlier])
        positions, used = self._encode(earlier, costs)
        self._history = History(
            positions.reshape(-1, population_size, len(space)),
            costs.reshape(-1, population_size),
            np.array([axis.categorical for axis in self._axes]),
        )
        scored = np.array([trial.state in SCORED for trial in earlier])
        self._conditions = Conditions(self._axes, positions[scored], used[scored])
        self._known = self._in_effect(positions)
        # Only a failure that had all its values says something about its point.
        failed = np.array([trial.state == TrialState.FAIL for trial in earlier])
        whole = (used | np.isnan(self._known)).all(axis=1)
        self._judged = (scored & used.any(axis=1)) | (failed & whole)
        self._running = np.array([not trial.state.is_finished() for trial in earlier]) & whole

    def plan(self, offspring: Offspring, *, screened: bool) -> list[Proposal]:
        """One proposal for each member."""
        taken = {point.tobytes() for point in self._known.round(DECIMALS)}
        surrogate = self._surrogate() if screened else None
        # Where nothing is left to try, a member measures its best point again.
        chosen, _ = self._history.personal_bests()
        for member in range(len(chosen)):
            broods = self._broods(offspring(self._history, member, BROOD, self._rng), nudged=screened)
            position = self._best_untried(broods, taken, surrogate)
            if position is None:
                break
            chosen[member] = position
        return [self._decode(*each) for each in zip(chosen, self._conditions.used(chosen), strict=True)]

    def _best_untried(self, broods: Iterator[Array], taken: set[bytes], surrogate: Surrogate | None) -> Array | None:
        """Of the first brood that has one. It is then taken."""
        for brood in broods:
            points = self._in_effect(brood)
            keys = [point.tobytes() for point in points.round(DECIMALS)]
            if not taken.issuperset(keys):
                ranking = surrogate.rank(points) if surrogate else range(len(points))
                best = next(index for index in ranking if keys[index] not in taken)
                taken.add(keys[best])
                if surrogate:
                    surrogate.expect(points[best])
                position: Array = brood[best]
                return position
        return None

    def _surrogate(self) -> Surrogate | None:
        costs = self._history.costs.ravel()[self._judged]
        if len(set(costs)) < 2:
            return None
        surrogate = Surrogate(self._known[self._judged], costs, self._history.categorical)
        for point in self._known[self._running]:
            surrogate.expect(point)
        return surrogate

    def _broods(self, offspring: Array, *, nudged: bool) -> Iterator[Array]:
        """The offspring, then points ever further from them, for when all of those have been tried."""
        deviations = np.geomspace(*NUDGES, len(offspring))[self._rng.permutation(len(offspring)), None]
        some = self._rng.random(deviations.shape) < NUDGED_SHARE
        yield self._snap(self._nudge(offspring, deviations * some) if nudged else offspring)
        yield self._snap(self._nudge(offspring, deviations))
        yield self._snap(self._rng.random((8 * BROOD, len(self._axes))))

    def _nudge(self, positions: Array, deviations: Array) -> Array:
        """A small population soon agrees on a coordinate, and no difference between members can move it again."""
        chance, anywhere = self._rng.random((2, *positions.shape))
        nudges = deviations * self._rng.standard_normal(positions.shape) * (chance < NUDGED_COORDINATES)
        moved = halfway_to_bounds(positions + nudges, positions)
        return np.where(self._history.categorical, np.where(chance < deviations, anywhere, positions), moved)

    def _snap(self, positions: Array) -> Array:
        return np.column_stack([axis.snap(column) for axis, column in zip(self._axes, positions.T, strict=True)])

    def _in_effect(self, positions: Array) -> Array:
        """With NaN for the coordinates that a trial would not ask for."""
        return np.where(self._conditions.used(positions), positions, np.nan)

    def _encode(self, trials: Sequence[FrozenTrial], costs: Array) -> tuple[Array, Mask]:
        """A parameter that a trial did not use stands at its best known value, ready for when it is switched on."""
        positions = self._snap(self._rng.random((len(trials), len(self._axes))))
        used = np.array([[name in trial.params for name in self._space] for trial in trials])
        for name, axis, column, rows in zip(self._space, self._axes, positions.T, used.T, strict=True):
            if rows.any():
                column[rows] = axis.encode_values([trial.params[name] for trial in trials if name in trial.params])
                column[~rows] = column[rows][np.argmin(costs[rows])]
        return positions, used

    def _decode(self, position: Array, used: Mask) -> Proposal:
        values = {name: axis.value(x) for name, axis, x in zip(self._space, self._axes, position, strict=True)}
        names = [name for name, is_used in zip(values, used, strict=True) if is_used]
        point = Point({name: values[name] for name in names}, {name: self._space[name] for name in names})
        return Proposal(values, point)


def _cost(trial: FrozenTrial, direction: StudyDirection) -> float:
    value = trial.value
    if trial.state != TrialState.COMPLETE or value is None or not math.isfinite(value):
        return math.inf
    if trial.system_attrs and any(excess > 0 for excess in trial.constraints.values()):
        return math.inf
    return -value if direction == StudyDirection.MAXIMIZE else value
