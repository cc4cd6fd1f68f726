"""What candidates are compared on, and by what. Free of torch."""

import math
from typing import Literal, NamedTuple

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.data.splits import Periods
from swarmcast.windows.windows import Windows

Objective = Literal["mae", "mse", "rmse", "mape"]
MAX_VALIDATION_STEPS = 250_000
"""A year of hours for 28 series. Scoring more would take longer than training, and hardly change a ranking."""
FEW_DAYS = 84
"""A validation period of fewer days is little data."""
ROLLING_ORIGINS = 3
FEW_WINDOWS = 300
"""A short validation period of more windows than this has many series, and training again for each fold is dear."""


class Fold(NamedTuple):
    training: Integers
    """The origins to learn from."""
    rows: Integers
    """The positions, among the validation origins, of those to forecast."""


def validation_origins(windows: Windows, periods: Periods) -> Integers:
    """The windows of the validation period or, of too many, a sample that is the same for every candidate."""
    origins = windows.scorable_origins(periods.validation, overlapping=False)
    if periods.validation.end == periods.test.start < periods.test.end:
        # Later readings have not arrived when the test period's first forecast is issued.
        arrived = windows.schedule.arrived_before(windows.slots.starting_at(periods.test.start))
        origins = origins[origins[:, 1] + windows.layout.horizon <= arrived]
    return windows.sample(origins, MAX_VALIDATION_STEPS // windows.layout.horizon, np.random.default_rng(0))


def day_numbers(windows: Windows, origins: Integers) -> Integers:
    """For each window, the number of its day among those of all these windows."""
    return np.unique(windows.slots.days[origins[:, 1]], return_inverse=True)[1]


def folds_in_time(windows: Windows, periods: Periods, validation: Integers, count: int | None) -> list[Fold]:
    """Consecutive parts of the validation period. Each learns from the training period and the parts before it.

    Without a `count`, little data gets several, as one training on it says more about chance than about its settings.
    """
    if count is None:
        days, is_in_order = day_numbers(windows, validation).max() + 1, periods.train.end <= periods.validation.start
        is_little = ROLLING_ORIGINS <= days < FEW_DAYS and len(validation) <= FEW_WINDOWS
        count = ROLLING_ORIGINS if is_little and is_in_order else 1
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


def objective_losses(actual: Floats, forecast: Floats, objective: Objective) -> Floats:
    """For each step that has a load."""
    scored = np.isfinite(actual)
    error: Floats = np.abs(forecast - actual)[scored].astype(np.float64)
    if objective == "mape":
        return error / np.abs(actual[scored])
    return error if objective == "mae" else np.square(error)


def objective_error(actual: Floats, forecast: Floats, objective: Objective) -> float:
    mean = float(objective_losses(actual, forecast, objective).mean())
    return {"rmse": math.sqrt(mean), "mape": 100 * mean}.get(objective, mean)
