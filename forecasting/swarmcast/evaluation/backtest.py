"""Forecasts a past period as it would have been forecast at the time."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.clock import Clock
from swarmcast.errors import DataError
from swarmcast.evaluation.baselines import naive_forecasts
from swarmcast.evaluation.findings import SeriesScores
from swarmcast.evaluation.metrics import Scores
from swarmcast.evaluation.scorer import Scorer
from swarmcast.forecaster import Forecaster
from swarmcast.preparing.panel import Panel
from swarmcast.preparing.splits import Period
from swarmcast.tasks import Task
from swarmcast.windows.windows import Windows
from swarmcast.zones import local_time


@dataclass(frozen=True)
class Backtest:
    table: pd.DataFrame
    """Every step, by series and time: `time`, `series` if any, `actual`, `forecast` and the band."""
    naive: Mapping[str, Floats]
    """The naive forecasts of the same rows."""
    steps_ahead: Integers
    """For each row, its place in its forecast, from 1."""
    clock: Clock
    task: Task

    @cached_property
    def scorer(self) -> Scorer:
        return Scorer(self.table, self.clock, self.task)

    @cached_property
    def scores(self) -> Scores:
        return self.scorer.overall(self.quantiles()).against(self._naive_maes[self.best_naive])

    @cached_property
    def naive_scores(self) -> dict[str, Scores]:
        scored = {name: self.scorer.overall(forecast) for name, forecast in self.naive.items()}
        return {name: scores.against(scored[self.best_naive].mae) for name, scores in scored.items()}

    @property
    def best_naive(self) -> str:
        return min(self._naive_maes, key=self._naive_maes.__getitem__)

    def series_scores(self) -> tuple[SeriesScores, ...]:
        return self.scorer.by_series(self.quantiles(), self.naive)

    def quantiles(self) -> Floats:
        """Row by quantile."""
        return self.table[quantile_columns(self.task)].to_numpy()

    @cached_property
    def _naive_maes(self) -> dict[str, float]:
        actual = self.table["actual"].to_numpy()
        return {name: float(np.nanmean(np.abs(forecast - actual))) for name, forecast in self.naive.items()}


def quantile_columns(task: Task) -> list[str]:
    """In the order of the task's quantiles."""
    names = list(task.band)
    names.insert(task.median, "forecast")
    return names


def backtest(forecaster: Forecaster, panel: Panel, period: Period) -> Backtest:
    windows = forecaster.windows(panel)
    origins = windows.to_cover(period)
    if not len(origins):
        raise DataError(f"There are no trusted readings to score from {period.show(panel.clock)}. Move the split.")
    return tabulate(windows, origins, forecaster.quantiles(windows, origins), naive_forecasts(windows, origins), period)


def tabulate(
    windows: Windows,
    origins: Integers,
    quantiles: Floats,
    naive: Mapping[str, Floats],
    period: Period,
    actual: Floats | None = None,
) -> Backtest:
    """From forecasts by window and step. `actual`, also by window and step, replaces the windows' own readings."""
    task, clock = windows.task, windows.panel.clock
    columns = {name: quantiles[..., position] for position, name in enumerate(quantile_columns(task))}
    if actual is not None:
        columns["actual"] = actual
    places = np.broadcast_to(np.arange(1, quantiles.shape[1] + 1, dtype=np.int16), quantiles.shape[:2])
    table = windows.table(origins, {**columns, **naive, "steps_ahead": places})
    table = table[table["time"] < local_time(period.end, clock.timezone)]
    keys = [name for name in ("time", "series") if name in table]
    return Backtest(
        table=table[[*keys, "actual", "forecast", *task.band]],
        naive={name: table[name].to_numpy() for name in naive},
        steps_ahead=table["steps_ahead"].to_numpy(),
        clock=clock,
        task=task,
    )
