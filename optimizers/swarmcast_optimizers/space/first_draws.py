"""Values for a parameter about which earlier generations say nothing."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from swarmcast_optimizers.space.encoding import Axis
from swarmcast_optimizers.space.tried import Point, is_exhausted, known_values

Hypercube = Callable[[int, str, Axis], float]
"""The coordinate that a Latin hypercube gives to a slot for a named parameter."""


def first_draw(
    hypercube: Hypercube,
    slot: int,
    trial: FrozenTrial,
    name: str,
    distribution: BaseDistribution,
    before: Mapping[int, FrozenTrial],
    tried: Sequence[Point],
) -> Any:
    """The hypercube's value, or the nearest that keeps the trial apart from those `before` it and from what is `tried`.

    Trials that agree so far take each value once before any takes one twice, so they end at different points. What the
    others draw is worked out, not awaited.
    """
    axis = Axis(distribution)
    wish = axis.value(hypercube(slot, name, axis))
    so_far = {each: Axis(trial.distributions[each]) for each in trial.params}
    if any(each.size == math.inf for each in (axis, *so_far.values())):
        return wish

    for earlier_name, earlier_axis in so_far.items():
        value = trial.params[earlier_name]
        tried = [point for point in tried if point.has(earlier_name, value)]
        if earlier_axis.size > 1:
            drawn = _draws(hypercube, before, earlier_name, earlier_axis)
            before = {other: before[other] for other in before if drawn[other] == _index(earlier_axis, value)}

    taken = Counter(_draws(hypercube, before, name, axis).values())
    values = [axis.value_at(index) for index in _least_taken_first(axis, axis.index(wish), taken, len(tried))]
    names = frozenset([*so_far, name])
    untried = (value for value in values if not is_exhausted(names, [each for each in tried if each.has(name, value)]))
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


def _least_taken_first(axis: Axis, wish: int, taken: Counter[int], barred: int) -> list[int]:
    """Enough indices around the wish that one is neither taken nor among `barred` others, if the axis has one."""
    reach = len(taken) + barred
    around = range(max(wish - reach, 0), int(min(wish + reach + 1, axis.size)))
    return sorted(around, key=lambda index: (taken[index], abs(index - wish)))


def _index(axis: Axis, value: Any) -> int | None:
    try:
        return axis.index(value)
    except ValueError:  # An enqueued value that is none of the choices fails its own trial, not the others.
        return None
