"""The days of a request's forecast."""

from dataclasses import dataclass, replace
from typing import Self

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
    means: Floats
    factors: Floats
    """By series."""
    task: Task
    clock: Clock

    def of_row(self, row: int) -> Self:
        return replace(self, quantiles=self.quantiles[[row]], means=self.means[[row]], factors=self.factors[[row]])

    def added_up(self, factors: Floats) -> Self:
        """For the total of the series, which has these factors."""
        quantiles, means = (each.sum(axis=0, keepdims=True) for each in (self.quantiles, self.means))
        return replace(self, quantiles=quantiles, means=means, factors=factors.reshape(1, -1))

    def figures(self, times: pd.DatetimeIndex, unit: LoadUnit) -> DailyFigures:
        """Of the series, one after the other."""
        days, (series, steps, levels) = WholeDays.among(times, self.clock), self.quantiles.shape
        rows, factors = self.quantiles.reshape(-1, levels), self.factors.repeat(len(days.starts), axis=0)
        return DailyFigures.of(days.repeated(series, steps), rows, self.means.ravel(), factors, self.task, unit)
