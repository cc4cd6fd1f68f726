"""What candidates are compared on, and by what. Free of torch."""

from typing import Literal, NamedTuple

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.data.splits import Periods
from swarmcast.windows.windows import Windows

Objective = Literal["mae", "mse", "rmse", "mape"]
MAX_VALIDATION_STEPS = 250_000
"""A year of hours for 28 series. Scoring more would take longer than training, and hardly change a ranking."""


class Fold(NamedTuple):
    training: Integers
    """The origins to learn from."""
    rows: Integers
    """The positions, among the validation origins, of those to forecast."""


def validation_origins(windows: Windows, periods: Periods) -> Integers:
    """The windows of the validation period or, of too many, a sample that is the same for every candidate."""
    origins = windows.scorable_origins(periods.validation, overlapping=False)
    most = MAX_VALIDATION_STEPS // windows.layout.horizon
    if len(origins) <= most:
        return origins
    return origins[np.sort(np.random.default_rng(0).choice(len(origins), most, replace=False))]


def folds_in_time(windows: Windows, periods: Periods, validation: Integers, count: int) -> list[Fold]:
    """Consecutive parts of the validation period. Each learns from the training period and the parts before it."""
    training = windows.scorable_origins(periods.train, overlapping=True)
    first, *later = np.array_split(np.unique(validation[:, 1]), count)
    folds = [Fold(training, np.flatnonzero(np.isin(validation[:, 1], first)))]
    if later:
        passed = windows.scorable_origins(periods.validation, overlapping=True)
        for starts in later:
            is_measured = passed[:, 1] + windows.layout.horizon <= windows.schedule.arrived_before(starts[0])
            rows = np.flatnonzero(np.isin(validation[:, 1], starts))
            folds.append(Fold(np.concatenate([training, passed[is_measured]]), rows))
    return folds


def objective_error(actual: Floats, forecast: Floats, objective: Objective) -> float:
    scored = np.isfinite(actual)
    error = np.abs(forecast - actual)[scored].astype(np.float64)
    match objective:
        case "mae":
            return float(error.mean())
        case "mse":
            return float(np.square(error).mean())
        case "rmse":
            return float(np.sqrt(np.square(error).mean()))
        case "mape":
            return float(100 * (error / np.abs(actual[scored])).mean())
