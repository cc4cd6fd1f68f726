"""Plans the points of a whole generation from the results of the earlier ones."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from swarmcast_optimizers.duplicates import SCORED, Point
from swarmcast_optimizers.history import Array, History, Mask, halfway_to_bounds
from swarmcast_optimizers.space import Axis, Conditions
from swarmcast_optimizers.surrogate import Surrogate

Offspring = Callable[[History, int, int, np.random.Generator], Array]

OFFSPRING_PER_MEMBER = 128
"""How many offspring are drawn for each member. One of them is run."""
JITTERED_SHARE = 0.8
"""The share of the offspring that get Gaussian noise."""
JITTERED_COORDINATES = 0.7
"""The share of those offspring's coordinates that get it."""
JITTER_DEVIATIONS = (0.01, 0.3)
"""The least and the greatest standard deviation of that noise, as shares of a parameter's range."""
DECIMALS = 12
"""Coordinates that agree this far are one point."""


class Proposal(NamedTuple):
    values: dict[str, Any]
    """A value for every parameter in the space."""
    point: Point
    """The values that a trial is expected to ask for."""


class Generation:
    """Plans all members together, so that each avoids the others' points without waiting for them."""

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
        self._known = self._active_coordinates(positions)
        # Only a failure that had all its values says something about its point.
        failed = np.array([trial.state == TrialState.FAIL for trial in earlier])
        is_complete = (used | np.isnan(self._known)).all(axis=1)
        self._has_result = (scored & used.any(axis=1)) | (failed & is_complete)
        self._running = np.array([not trial.state.is_finished() for trial in earlier]) & is_complete

    def plan(self, offspring: Offspring, *, screened: bool, held: Sequence[Mapping[str, Any]] = ()) -> list[Proposal]:
        """One proposal for each member. `held` has values that the first members must take."""
        taken = {point.tobytes() for point in self._known.round(DECIMALS)}
        surrogate = self._surrogate() if screened else None
        # Where nothing is left to try, a member measures its best point again.
        chosen, _ = self._history.personal_bests()
        for member in range(len(chosen)):
            batches = self._batches(
                offspring(self._history, member, OFFSPRING_PER_MEMBER, self._rng), jittered=screened
            )
            if member < len(held):
                batches = map(partial(self._holding, held[member]), batches)
            position = self._best_new_point(batches, taken, surrogate)
            if position is None:
                break
            chosen[member] = position
        return [self._decode(*each) for each in zip(chosen, self._conditions.used(chosen), strict=True)]

    def _best_new_point(self, batches: Iterator[Array], taken: set[bytes], surrogate: Surrogate | None) -> Array | None:
        """The best new point of the first batch that has one, which is added to `taken`."""
        for batch in batches:
            points = self._active_coordinates(batch)
            keys = [point.tobytes() for point in points.round(DECIMALS)]
            if not taken.issuperset(keys):
                ranking = surrogate.rank(points) if surrogate else range(len(points))
                best = next(index for index in ranking if keys[index] not in taken)
                taken.add(keys[best])
                if surrogate:
                    surrogate.add_pending(points[best])
                position: Array = batch[best]
                return position
        return None

    def _holding(self, values: Mapping[str, Any], positions: Array) -> Array:
        for column, (name, axis) in enumerate(zip(self._space, self._axes, strict=True)):
            if name in values:
                positions[:, column] = axis.encode_values([values[name]])
        return positions

    def _surrogate(self) -> Surrogate | None:
        costs = self._history.costs.ravel()[self._has_result]
        if len(set(costs)) < 2:
            return None
        surrogate = Surrogate(self._known[self._has_result], costs, self._history.categorical)
        for point in self._known[self._running]:
            surrogate.add_pending(point)
        return surrogate

    def _batches(self, offspring: Array, *, jittered: bool) -> Iterator[Array]:
        """Batches to choose from: the offspring, then ever more distant points in case all of those are duplicates."""
        deviations = np.geomspace(*JITTER_DEVIATIONS, len(offspring))[self._rng.permutation(len(offspring)), None]
        some = self._rng.random(deviations.shape) < JITTERED_SHARE
        yield self._snap(self._jitter(offspring, deviations * some) if jittered else offspring)
        yield self._snap(self._jitter(offspring, deviations))
        yield self._snap(self._rng.random((8 * OFFSPRING_PER_MEMBER, len(self._axes))))

    def _jitter(self, positions: Array, deviations: Array) -> Array:
        """Adds noise. A small population soon agrees on a coordinate, which the operators then cannot move."""
        chance, anywhere = self._rng.random((2, *positions.shape))
        noise = deviations * self._rng.standard_normal(positions.shape) * (chance < JITTERED_COORDINATES)
        moved = halfway_to_bounds(positions + noise, positions)
        return np.where(self._history.categorical, np.where(chance < deviations, anywhere, positions), moved)

    def _snap(self, positions: Array) -> Array:
        return np.column_stack([axis.snap(column) for axis, column in zip(self._axes, positions.T, strict=True)])

    def _active_coordinates(self, positions: Array) -> Array:
        """The positions with NaN for the coordinates that a trial would not ask for."""
        return np.where(self._conditions.used(positions), positions, np.nan)

    def _encode(self, trials: Sequence[FrozenTrial], costs: Array) -> tuple[Array, Mask]:
        """The trials' positions, and which coordinates each used.

        A parameter that a trial did not use stands at its best known value, ready for when it is switched on.
        """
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
