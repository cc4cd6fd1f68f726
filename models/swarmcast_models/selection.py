"""Judges members by what they add to an ensemble on the validation period. Free of torch."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from swarmcast.arrays import Floats, Integers, mean_of_present
from swarmcast.combining.combiner import TINY, WEIGHT_POWER
from swarmcast.data.prepared import Prepared
from swarmcast.evaluation.significance import diebold_mariano
from swarmcast.formats import cut_windows
from swarmcast.tasks import Task
from swarmcast_models.validation import (
    FEW_DAYS,
    Objective,
    day_numbers,
    objective_error,
    objective_losses,
    validation_origins,
)

NETWORK_KINDS = 2
"""In a finalist, networks count as frozen ones and as updated ones."""
LEVEL = 0.1
"""The chance of giving up the defaults for members that are no better. On enough data that costs next to nothing."""
MIN_DAYS = 28
"""A shorter validation period shows one spell of weather, and what wins on it says nothing about the next."""


class Median(NamedTuple):
    """A member's forecast of the validation period."""

    kind: str
    values: Floats
    """Window by step."""


@dataclass(frozen=True)
class Judge:
    actual: Floats
    """Window by step."""
    days: Integers
    """For each window, the number of its day among those of the validation period."""
    objective: Objective

    @classmethod
    def of(cls, prepared: Prepared, task: Task, objective: Objective) -> Self:
        windows = cut_windows(prepared.panel, prepared.preparation, task)
        origins = validation_origins(windows, prepared.periods)
        return cls(windows.actual(origins), day_numbers(windows, origins), objective)

    def error(self, forecast: Floats) -> float:
        return objective_error(self.actual_where(forecast), forecast, self.objective)

    def blend(self, members: Iterable[Median]) -> Floats:
        """What the combiner's weighted mean would be, had it known each kind's error over the whole period."""
        by_kind: dict[str, list[Floats]] = {}
        for kind, values in members:
            by_kind.setdefault(kind, []).append(values)
        means = np.array([mean_of_present(np.array(each), axis=0) for each in by_kind.values()])
        errors = mean_of_present(np.abs(means - self.actual).reshape(len(means), -1)) + TINY
        counts = [NETWORK_KINDS if kind == "network" else 1 for kind in by_kind]
        weights = np.nan_to_num(counts * (errors / np.nanmin(errors)) ** -WEIGHT_POWER)[:, None, None]
        total = (weights * np.isfinite(means)).sum(axis=0)
        blend: Floats = (weights * np.nan_to_num(means)).sum(axis=0) / np.where(total > 0, total, np.nan)
        return blend

    def error_with(self, candidate: Median, ensemble: Sequence[Median]) -> float:
        """An ensemble's error once a candidate has joined the members of its kind."""
        return self.error(self.blend([*ensemble, candidate]))

    def is_better_beyond_chance(self, forecast: Floats, other: Floats, *, best_of: int) -> bool:
        """By a one-sided Diebold-Mariano test. On few days, the level is shared among all that it was the best of."""
        actual = self.actual_where(forecast + other)
        own, others = (objective_losses(actual, each, self.objective) for each in (forecast, other))
        days = np.broadcast_to(self.days[:, None], actual.shape)[np.isfinite(actual)]
        distinct, days = np.unique(days, return_inverse=True)
        if len(distinct) < MIN_DAYS or not (test := diebold_mariano(own - others, days)):
            return False
        level = LEVEL / (best_of if len(distinct) < FEW_DAYS else 1)
        return bool(own.mean() < others.mean() and test.p_value / 2 < level)

    def actual_where(self, forecast: Floats) -> Floats:
        """The load at the steps that have a forecast."""
        return np.where(np.isnan(forecast), np.nan, self.actual)
