"""Scores any forecast of a backtest's rows, overall and for each series."""

from collections.abc import Mapping
from datetime import timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.clock import DAY, Clock
from swarmcast.data.panel import series_column
from swarmcast.evaluation.metrics import Scores, SeriesScores, near_zero, score, score_quantiles
from swarmcast.intervals.daily_errors import MIN_TRUSTED_SHARE
from swarmcast.tasks import Task


class Scorer:
    """`table` has `time`, `series` if any and `actual`, by series and then by time."""

    def __init__(self, table: pd.DataFrame, clock: Clock, task: Task) -> None:
        self._task, self._actual = task, table["actual"].to_numpy()
        self._trusted = np.flatnonzero(np.isfinite(self._actual))
        codes, names = pd.factorize(series_column(table))
        self._peaks = DailyPeaks(self._actual, codes, pd.DatetimeIndex(table["time"]).tz_localize(None), clock)
        edges = pairwise(np.searchsorted(codes[self._trusted], np.arange(len(names) + 1)))
        self._rows = {
            str(name): self._trusted[start:end] for name, (start, end) in zip(names, edges, strict=True) if end > start
        }
        # Each series is held against its own size, or a village beside a city would always be near zero.
        self.near_zero = sum(int(near_zero(self._actual[rows]).sum()) for rows in self._rows.values())

    @property
    def readings(self) -> int:
        return len(self._trusted)

    def overall(self, forecast: Floats) -> Scores:
        """`forecast` is by row, or by row and quantile."""
        median = self._median(forecast)
        actual = self._actual[self._trusted]
        mape = None if self.near_zero else float(100 * np.abs(median[self._trusted] / actual - 1).mean())
        scores = self._scores(actual, forecast[self._trusted])
        return scores.model_copy(update={"mape": mape, **self._peaks.errors(median)})

    def by_series(self, forecast: Floats, naive: Mapping[str, Floats]) -> tuple[SeriesScores, ...]:
        scored = []
        for name, rows in self._rows.items():
            actual = self._actual[rows]
            naive_mae = float(min(np.abs(each[rows] - actual).mean() for each in naive.values()))
            scores = self._scores(actual, forecast[rows]).against(naive_mae)
            scored.append(
                SeriesScores(name=name, readings=len(rows), mean_load=actual.mean(), naive_mae=naive_mae, test=scores)
            )
        return tuple(scored)

    def _median(self, forecast: Floats) -> Floats:
        return forecast if forecast.ndim == 1 else forecast[:, self._task.median]

    def _scores(self, actual: Floats, forecast: Floats) -> Scores:
        scores = score(actual, forecast) if forecast.ndim == 1 else score_quantiles(actual, forecast, self._task)
        size = float(np.abs(actual).mean())
        return scores.model_copy(update={"nmae": 100 * scores.mae / size if size else None})


class DailyPeaks:
    """Over the rows of a backtest, which run by series and then by time."""

    def __init__(self, actual: Floats, series: Integers, wall: pd.DatetimeIndex, clock: Clock) -> None:
        day = wall.to_numpy().astype("datetime64[D]")
        self._starts = np.flatnonzero(np.r_[True, (day[1:] != day[:-1]) | (series[1:] != series[:-1])])
        self._trusted = np.isfinite(actual)
        self._step_hours = clock.resolution.length / timedelta(hours=1)
        share = np.add.reduceat(self._trusted, self._starts, dtype=int) * (clock.resolution.length / DAY)
        self._whole = (share >= MIN_TRUSTED_SHARE) & clock.within_day
        self._size, self._row = self._peaks(actual)

    def errors(self, forecast: Floats) -> dict[str, float]:
        """As fields of `Scores`. Empty if no day is whole, or if a step is a day or longer."""
        if not self._whole.any():
            return {}
        size, row = self._peaks(forecast)
        return {
            "peak_mae": float(np.abs(size - self._size).mean()),
            "peak_hour_mae": float(np.abs(row - self._row).mean() * self._step_hours),
        }

    def _peaks(self, load: Floats) -> tuple[Floats, Integers]:
        load = np.where(self._trusted, load, -np.inf)
        size = np.maximum.reduceat(load, self._starts)
        at_peak = load == np.repeat(size, np.diff(self._starts, append=len(load)))
        row = np.minimum.reduceat(np.where(at_peak, np.arange(len(load)), len(load)), self._starts)
        return size[self._whole], row[self._whole]
