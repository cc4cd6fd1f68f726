"""The points that a study has tried, so that none is proposed twice."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.trial import FrozenTrial, TrialState

from swarmcast_optimizers.space.encoding import Axis

ENQUEUED = "fixed_params"
"""The system attribute in which Optuna keeps an enqueued trial's values."""
SCORED = (TrialState.COMPLETE, TrialState.PRUNED)
"""Trials in these states have suggested every parameter that their point has."""


class Point(NamedTuple):
    values: Mapping[str, Any]
    distributions: Mapping[str, BaseDistribution]

    def has(self, name: str, value: Any) -> bool:
        if name not in self.values:
            return False
        own, distribution = self.values[name], self.distributions.get(name)
        if isinstance(distribution, FloatDistribution) and distribution.step:
            return bool(abs(own - value) < distribution.step / 1e6)
        return bool(own == value or (own != own and value != value))  # A category may be NaN.

    def is_reached_by(self, values: Mapping[str, Any]) -> bool:
        """Whether a trial that is offered these values ends at this point. Those it does not ask for do not matter."""
        for name in self.values:
            if name in values:
                if not self.has(name, values[name]):
                    return False
            elif name not in self.distributions or not self.distributions[name].single():
                return False
        return True


def known_values(trial: FrozenTrial) -> Mapping[str, Any]:
    """Those that the trial has suggested, and those that it is enqueued with and may yet suggest."""
    if trial.state in (TrialState.RUNNING, TrialState.WAITING):
        return {**trial.system_attrs.get(ENQUEUED, {}), **trial.params}
    return trial.params


def whole_points(trials: Sequence[FrozenTrial]) -> dict[int, Point]:
    """By trial number, leaving out the trials that have suggested only some of their parameters.

    Such a trial would pass for a point of its own, and bar every point that begins as it does.
    """
    by_names: dict[frozenset[str], list[FrozenTrial]] = {}
    for trial in trials:
        by_names.setdefault(frozenset(known_values(trial)), []).append(trial)
    by_names.pop(frozenset(), None)
    points: dict[int, Point] = {}
    for names, group in by_names.items():
        longer = [trial for more, others in by_names.items() if names < more for trial in others]
        if any(trial.state in SCORED for trial in group):
            # The objective has gained a parameter if a trial went on from one of these points.
            whole = not longer or _keys(group, names).isdisjoint(_keys(longer, names))
        else:
            whole = not longer and any(trial.state == TrialState.FAIL for trial in group)
        if whole:
            points |= {trial.number: Point(known_values(trial), trial.distributions) for trial in group}
    return points


def is_tried(values: Mapping[str, Any], trials: Sequence[FrozenTrial]) -> bool:
    """Whether a trial that is offered these values would repeat one of the others."""
    # A clash is rare, and one plain comparison rules out most trials at a fraction of the cost.
    suspects = trials
    for name, value in values.items():
        if isinstance(value, int | float) and not math.isnan(value):
            suspects = [trial for trial in suspects if _may_equal(trial.params.get(name, value), value)]
    reached = {each.number for each in suspects if Point(known_values(each), each.distributions).is_reached_by(values)}
    return bool(reached) and not reached.isdisjoint(whole_points(trials))


def _may_equal(own: Any, number: float) -> bool:
    return math.isclose(own, number, abs_tol=1e-9) if isinstance(own, float) else bool(own == number)


def is_exhausted(names: frozenset[str], points: Sequence[Point]) -> bool:
    """Whether these points, which agree on the named parameters, are all the points that do."""
    if any(point.values.keys() <= names for point in points):
        return True
    following = ((name, each) for point in points for name, each in point.distributions.items() if name not in names)
    name, distribution = next(following, ("", None))
    if distribution is None or (axis := Axis(distribution)).size > len(points):
        return False
    values = map(axis.value_at, range(int(axis.size)))
    return all(is_exhausted(names | {name}, [point for point in points if point.has(name, value)]) for value in values)


def _keys(trials: Iterable[FrozenTrial], names: frozenset[str]) -> set[tuple[str, ...]]:
    return {tuple(repr(known_values(trial)[name]) for name in names) for trial in trials}
