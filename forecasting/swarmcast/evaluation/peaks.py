"""How well the size and the hour of each day's peak are forecast."""

from datetime import timedelta

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.clock import DAY, Clock

MIN_TRUSTED_SHARE = 0.95
"""With more of a day missing, its true peak may be too. A day of 23 hours passes."""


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
