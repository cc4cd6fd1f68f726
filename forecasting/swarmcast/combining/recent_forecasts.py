"""The forecasts of the last days that a forecaster has learnt from.

Its members have since seen the answers, so forecasting those days again would show too small an error. The forecasts
are kept and not their errors, so a reading that is corrected later counts as corrected.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from swarmcast.arrays import Floats, Integers, mean_of_present
from swarmcast.intervals.recent_errors import RECENT_WINDOWS
from swarmcast.windows.layout import Layout

ERROR_DAYS = 7
"""How many earlier days' errors reach the combiner."""
ERROR_SIGNALS = 6
LAST_ERROR_HOURS = 6
"""In how many hours the last error before the issue time fades to about a third."""


@dataclass(frozen=True)
class RecentForecasts:
    """Each array is series by day, the latest first, with NaN for a day that is not kept. Loads are in their unit."""

    mean: Floats
    """By step: the members' weighted mean."""
    quantiles: Floats
    """By step and quantile: corrected and calibrated, but not rescaled."""
    factor: Floats
    """By which the prediction interval was then rescaled."""

    @classmethod
    def none(cls, series: int, days: int, horizon: int, quantiles: int) -> Self:
        shapes = ((horizon,), (horizon, quantiles), ())
        return cls(*(np.full((series, days, *shape), np.nan, dtype=np.float32) for shape in shapes))

    def seen_from(self, rows: Integers, days_later: Integers, days: int = RECENT_WINDOWS) -> Self:
        """A copy with a row for each of `rows`, which holds the `days` before a day that is so many days later."""
        places = np.arange(days) + 1 - days_later[:, None]
        is_kept = (places >= 0) & (places < self.mean.shape[1]) & (rows[:, None] >= 0)
        seen = self.none(len(rows), days, *self.quantiles.shape[2:])
        kept = (np.broadcast_to(rows[:, None], places.shape)[is_kept], places[is_kept])
        seen.put(is_kept, self.mean[kept], self.quantiles[kept], self.factor[kept])
        return seen

    def put(self, places: object, mean: Floats, quantiles: Floats, factor: Floats | float) -> None:
        for array, values in ((self.mean, mean), (self.quantiles, quantiles), (self.factor, factor)):
            array[places] = values  # type: ignore[call-overload]


def days_read(layout: Layout) -> int:
    """How many days before a forecast are looked at. A replayed day lies behind the delay, and has its own."""
    return RECENT_WINDOWS + 2 * layout.unread_windows


def error_signals(errors: Floats, layout: Layout) -> Floats:
    """Window by step by signal, from the errors of the days before each window: window by day, latest first, by step.

    The signals are the error at the same time on the last measured day, a week back and over the week, and the errors
    of the last hour, six hours and day before the issue time. Errors after the issue time are not read.
    """
    horizon, gap, unread = layout.horizon, layout.gap_steps, layout.unread_windows
    known = errors[:, unread : unread + ERROR_DAYS][:, ::-1].copy()
    in_order = known.reshape(len(known), -1)
    arrived = in_order.shape[1] - gap % horizon
    in_order[:, arrived:] = np.nan

    last_day = in_order[:, (ERROR_DAYS + unread) * horizon + np.arange(horizon) - layout.lag_offsets[:, 0]]
    hour, hours, day = (
        mean_of_present(in_order[:, arrived - max(horizon // parts, 1) : arrived])[:, None] for parts in (24, 4, 1)
    )
    fading = np.exp(-(gap + 1 + np.arange(horizon)) * 24 / horizon / LAST_ERROR_HOURS)
    signals = (last_day, known[:, unread % ERROR_DAYS], mean_of_present(known, axis=1), hour * fading, hours, day)
    return np.dstack(np.broadcast_arrays(*signals))
