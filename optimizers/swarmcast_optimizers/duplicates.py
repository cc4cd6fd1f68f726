"""Keeps a study from evaluating a point twice, also when trials run in parallel."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.trial import FrozenTrial, TrialState

from swarmcast_optimizers.space import Axis

ENQUEUED = "fixed_params"
"""The system attribute in which Optuna keeps an enqueued trial's values."""
SCORED = (TrialState.COMPLETE, TrialState.PRUNED)
"""Trials in these states ran far enough to suggest all their parameters."""
MAX_WAIT_SECONDS = 2.0
"""How long after its start a running trial is waited for to suggest its parameters."""


class Point(NamedTuple):
    """The parameter values of one trial."""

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
        """Whether a trial that is offered these values would end at this point.

        Values it does not ask for are ignored.
        """
        for name in self.values:
            if name in values:
                if not self.has(name, values[name]):
                    return False
            elif name not in self.distributions or not self.distributions[name].single():
                return False
        return True


def known_values(trial: FrozenTrial) -> Mapping[str, Any]:
    """The values that the trial has suggested, and those that it is enqueued with and may yet suggest."""
    if trial.state in (TrialState.RUNNING, TrialState.WAITING):
        return {**trial.system_attrs.get(ENQUEUED, {}), **trial.params}
    return trial.params


def complete_points(trials: Sequence[FrozenTrial]) -> dict[int, Point]:
    """The points of the trials that have suggested all their parameters, by trial number.

    A trial with only some would pass for a point of its own, and rule out every point that begins as it does.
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


def is_duplicate(values: Mapping[str, Any], trials: Sequence[FrozenTrial]) -> bool:
    """Whether a trial that is offered these values would repeat one of the others."""
    # A duplicate is rare, and one plain comparison rules out most trials at a fraction of the cost.
    similar = trials
    for name, value in values.items():
        if isinstance(value, int | float) and not math.isnan(value):
            similar = [trial for trial in similar if _may_equal(trial.params.get(name, value), value)]
    reached = {each.number for each in similar if Point(known_values(each), each.distributions).is_reached_by(values)}
    return bool(reached) and not reached.isdisjoint(complete_points(trials))


def _may_equal(own: Any, number: float) -> bool:
    return math.isclose(own, number, abs_tol=1e-9) if isinstance(own, float) else bool(own == number)


def is_exhausted(names: frozenset[str], points: Sequence[Point]) -> bool:
    """Whether these points, which agree on the parameters in `names`, cover every combination of the others."""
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


def must_wait(slot: int, slot_trials: Sequence[FrozenTrial], population_size: int) -> bool:
    """Whether a trial in an earlier slot is about to choose a point that this one could choose too.

    Workers that do not wait for a generation to end see different results, so one cannot compute another's point.
    """
    running = [trial for trial in slot_trials[:slot] if trial.state is TrialState.RUNNING and _has_just_started(trial)]
    first = slot - slot % population_size
    if not running or not _generations_overlap(slot_trials[:first], slot_trials[first : first + population_size]):
        return False
    scored_by_names = {frozenset(trial.params): trial for trial in slot_trials if trial.state in SCORED}
    if scored_by_names and not any(map(_is_discrete, scored_by_names.values())):
        return False
    suggested = (frozenset(known_values(trial)) for trial in running)
    return any(
        not names or (names not in scored_by_names and any(names < whole for whole in scored_by_names))
        for names in suggested
    )


def _has_just_started(trial: FrozenTrial) -> bool:
    if trial.datetime_start is None:
        return False
    return abs(datetime.now() - trial.datetime_start).total_seconds() < MAX_WAIT_SECONDS


def _generations_overlap(earlier: Sequence[FrozenTrial], generation: Sequence[FrozenTrial]) -> bool:
    """Whether the generation started before all earlier trials had finished."""
    start = min(trial.datetime_start or datetime.max for trial in generation)
    return any(start < (trial.datetime_complete or datetime.max) for trial in earlier)


def _is_discrete(trial: FrozenTrial) -> bool:
    return all(Axis(distribution).size < float("inf") for distribution in trial.distributions.values())
