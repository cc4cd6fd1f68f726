"""Free-running workers see different results, so one cannot work out another's point. It has to see it."""

from collections.abc import Sequence
from datetime import datetime

from optuna.trial import FrozenTrial, TrialState

from swarmcast_optimizers.space.encoding import Axis
from swarmcast_optimizers.space.tried import SCORED, known_values

PATIENCE = 2.0
"""Seconds from its start that a trial is given to suggest its parameters."""


def must_wait(slot: int, holders: Sequence[FrozenTrial], population_size: int) -> bool:
    """Whether a trial in an earlier slot is about to choose a point that this one could choose too."""
    running = [trial for trial in holders[:slot] if trial.state is TrialState.RUNNING and _has_just_started(trial)]
    first = slot - slot % population_size
    if not running or not _overlap(holders[:first], holders[first : first + population_size]):
        return False
    wholes = {frozenset(trial.params): trial for trial in holders if trial.state in SCORED}
    if wholes and not any(map(_is_discrete, wholes.values())):
        return False
    shown = (frozenset(known_values(trial)) for trial in running)
    return any(not names or (names not in wholes and any(names < whole for whole in wholes)) for names in shown)


def _has_just_started(trial: FrozenTrial) -> bool:
    if trial.datetime_start is None:
        return False
    return abs(datetime.now() - trial.datetime_start).total_seconds() < PATIENCE


def _overlap(earlier: Sequence[FrozenTrial], generation: Sequence[FrozenTrial]) -> bool:
    start = min(trial.datetime_start or datetime.max for trial in generation)
    return any(start < (trial.datetime_complete or datetime.max) for trial in earlier)


def _is_discrete(trial: FrozenTrial) -> bool:
    return all(Axis(distribution).size < float("inf") for distribution in trial.distributions.values())
