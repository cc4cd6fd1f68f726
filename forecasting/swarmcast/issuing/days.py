"""The days of a request's forecast."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats
from swarmcast.clock import Clock
from swarmcast.daily import DailyFigures, WholeDays
from swarmcast.tasks import Task
from swarmcast.units import LoadUnit


@dataclass(frozen=True)
class DailyInputs:
    """What each day's energy and peak are made from."""

    quantiles: Floats
    """Series by step by quantile, before a total has moved them: the factors were learnt from such forecasts."""
    factors: Floats
    """By series."""
    total_factors: Floats | None
    task: Task
    clock: Clock

    def figures(self, times: pd.DatetimeIndex, unit: LoadUnit) -> tuple[DailyFigures, DailyFigures | None]:
        """Of the series, one after the other, and of their total if that was asked for."""
        days, (series, steps, levels) = WholeDays.among(times, self.clock), self.quantiles.shape
        count, rows = len(days.starts), self.quantiles.reshape(-1, levels)
        parts = DailyFigures.of(days.repeated(series, steps), rows, self.factors.repeat(count, axis=0), self.task, unit)
        if self.total_factors is None:
            return parts, None
        factors = np.tile(self.total_factors, (count, 1))
        total = DailyFigures.of(days, self.quantiles.sum(axis=0), factors, self.task, unit)
        return parts, total.with_energy(parts.values["energy"].reshape(series, count).sum(axis=0), self.task)
