"""Latin hypercube values for a parameter that no earlier generation has used."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from swarmcast_optimizers.duplicates import Point, is_exhausted, known_values
from swarmcast_optimizers.space import Axis

Hypercube = Callable[[int, str, Axis], float]
"""The coordinate that a Latin hypercube gives to a slot for a named parameter."""


def initial_value(
    hypercube: Hypercube,
    slot: int,
    trial: FrozenTrial,
    name: str,
    distribution: BaseDistribution,
    before: Mapping[int, FrozenTrial],
    occupied: Sequence[Point],
) -> Any:
    """The hypercube's value, or the nearest one that keeps the trial from repeating a point.

    `before` are the trials in earlier slots, and `occupied` the points to avoid. Trials that agree so far take each
    value once before any takes one twice, so they end at different points. What the others draw is computed, not
    awaited.
    """
    axis = Axis(distribution)
    preferred = axis.value(hypercube(slot, name, axis))
    so_far = {each: Axis(trial.distributions[each]) for each in trial.params}
    if any(each.size == math.inf for each in (axis, *so_far.values())):
        return preferred

    for earlier_name, earlier_axis in so_far.items():
        value = trial.params[earlier_name]
        occupied = [point for point in occupied if point.has(earlier_name, value)]
        if earlier_axis.size > 1:
            drawn = _draws(hypercube, before, earlier_name, earlier_axis)
            before = {other: before[other] for other in before if drawn[other] == _index(earlier_axis, value)}

    taken = Counter(_draws(hypercube, before, name, axis).values())
    values = [axis.value_at(index) for index in _least_taken_first(axis, axis.index(preferred), taken, len(occupied))]
    names = frozenset([*so_far, name])
    untried = (
        value for value in values if not is_exhausted(names, [each for each in occupied if each.has(name, value)])
    )
    return next(untried, values[0])


def _draws(hypercube: Hypercube, trials: Mapping[int, FrozenTrial], name: str, axis: Axis) -> dict[int, int]:
    drawn: dict[int, int] = {}
    taken: Counter[int] = Counter()
    for slot, trial in trials.items():
        known = known_values(trial)
        index = _index(axis, known[name]) if name in known else None
        if index is None:
            index = _least_taken_first(axis, axis.index(axis.value(hypercube(slot, name, axis))), taken, 0)[0]
        drawn[slot] = index
        taken[index] += 1
    return drawn


def _least_taken_first(axis: Axis, preferred: int, taken: Counter[int], excluded: int) -> list[int]:
    """Indices around the `preferred`, least used first.

    There are enough that one is neither taken nor among `excluded` others, if the axis has such an index.
    """
    reach = len(taken) + excluded
    around = range(max(preferred - reach, 0), int(min(preferred + reach + 1, axis.size)))
    return sorted(around, key=lambda index: (taken[index], abs(index - preferred)))


def _index(axis: Axis, value: Any) -> int | None:
    try:
        return axis.index(value)
    except ValueError:  # An enqueued value that is none of the choices fails its own trial, not the others.
        return None
