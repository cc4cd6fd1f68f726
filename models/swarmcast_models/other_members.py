"""Validates and refits the members that are no networks. Free of torch."""

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.combining.member_forecasts import forecast_members
from swarmcast.data.prepared import Prepared
from swarmcast.formats import cut_windows
from swarmcast.members.member import Member
from swarmcast.tasks import Task
from swarmcast_models.members import TRAINERS
from swarmcast_models.members.trainer import MemberOptions, TrainingData, Updater
from swarmcast_models.validation import folds_in_time, validation_origins

SLOW_VALIDATION_WINDOWS = 60
"""A slow member forecasts only the last so many. The weights forget earlier errors anyway."""
UPDATES_IN_VALIDATION = 20
"""Of a member whose updates are incremental. More would take longer, and hardly change its error."""


def validate_member(
    kind: str, prepared: Prepared, task: Task, options: MemberOptions, *, seed: int, folds: int | None
) -> Floats:
    """Its forecasts of the validation period: window by step by quantile, with NaN where it makes none."""
    windows, trainer = cut_windows(prepared.panel, prepared.preparation, task), TRAINERS[kind]
    origins = validation_origins(windows, prepared.periods)
    quantiles = np.full((len(origins), windows.layout.horizon, len(task.quantiles)), np.nan)
    updater = trainer if isinstance(trainer, Updater) and trainer.is_incremental else None
    if updater:
        folds = min(UPDATES_IN_VALIDATION, len(np.unique(origins[:, 1])))

    member, seen = None, 0
    for learnt, rows in folds_in_time(windows, prepared.periods, origins, folds):
        data = TrainingData(windows, _by_start(learnt), (seed,), new_from=seen)
        if not (member and updater):
            member = trainer.train(data, options)
        elif len(learnt) > seen:
            member = updater.update(member, data)
        seen = len(learnt)
        if member.is_slow:
            rows = rows[np.argsort(origins[rows, 1], kind="stable")[-SLOW_VALIDATION_WINDOWS:]]
        forecasts = forecast_members([member], windows, origins[rows])
        quantiles[rows] = forecasts.to_load(forecasts.quantiles[..., 0])
    return quantiles


def refit_member(kind: str, prepared: Prepared, task: Task, options: MemberOptions, *, seed: int) -> Member:
    """On the training and validation periods together."""
    windows = cut_windows(prepared.panel, prepared.preparation, task)
    origins = windows.scorable_origins(prepared.periods.before_test, overlapping=True)
    return TRAINERS[kind].train(TrainingData(windows, _by_start(origins), (seed,)), options)


def _by_start(origins: Integers) -> Integers:
    return origins[np.argsort(origins[:, 1], kind="stable")]
