"""Learns the intervals of a day's energy, peak and peak time from earlier days' errors (conformal prediction).

The steps' quantiles say neither how far their errors cancel over a day, nor how far the highest reading lies above the
highest median. So each of the three has its own error, measured in widths of that day's prediction interval.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from swarmcast.arrays import Floats, Integers, mean_of_present
from swarmcast.frozen import Frozen
from swarmcast.tasks import Task

KEPT_DAYS = 120
"""Enough to place a tenth of the errors to within 3 points, and few enough to follow the seasons."""
FEWEST_DAYS = 9
"""With fewer errors, even the least and the largest hold less than 80% of the next."""
MIN_TRUSTED_SHARE = 0.95
"""With more of a day missing, its true peak may be too. A day of 23 hours passes."""
CLIPPED_SHARE = 0.025
"""At each end, before a variance is taken. A very narrow interval makes an ordinary error look huge."""
ERRORS = ("energy", "peak", "peak_time")
FACTORS = ("energy_low", "energy_high", "peak_low", "peak", "peak_high", "peak_time")
"""In the unit of the errors: how far each figure lies from that of the medians. NaN where it is not known."""


def daily_errors(actual: Floats, quantiles: Floats, task: Task) -> Floats:
    """Day by `ERRORS`, from readings and forecasts by day and step. NaN for a day that lacks too many readings."""
    is_read = np.isfinite(actual) & np.isfinite(quantiles).all(axis=-1)
    is_whole = is_read.mean(axis=1) >= MIN_TRUSTED_SHARE
    errors = np.full((len(actual), len(ERRORS)), np.nan)
    actual, quantiles, is_read = actual[is_whole], quantiles[is_whole], is_read[is_whole]
    both = np.dstack([quantiles, actual])
    summed = np.where(is_read[..., None], both, 0).sum(axis=1)
    highest = np.where(is_read[..., None], both, -np.inf).max(axis=1)
    for column, each in enumerate((summed, highest)):
        width = each[:, -2] - each[:, 0]
        errors[is_whole, column] = (each[:, -1] - each[:, task.median]) / np.where(width > 0, width, np.nan)
    peak_steps = np.where(is_read, actual, -np.inf).argmax(axis=1)
    errors[is_whole, -1] = distances_from_peak(quantiles, task)[np.arange(len(actual)), peak_steps]
    return np.where(np.isfinite(errors), errors, np.nan)


def distances_from_peak(quantiles: Floats, task: Task) -> Floats:
    """Day by step: how far its median is below the day's highest, in the widths of their two intervals.

    A step between two others is no further than they are, so the steps within any distance are one stretch of time.
    """
    median, width = quantiles[..., task.median], quantiles[..., -1] - quantiles[..., 0]
    top = np.arange(len(median))[:, None], median.argmax(axis=1)[:, None]
    below = (median[top] - median) / np.maximum(np.hypot(width, width[top]), 1e-12)
    earlier, later = np.minimum.accumulate(below, axis=1), np.minimum.accumulate(below[:, ::-1], axis=1)[:, ::-1]
    distances: Floats = np.maximum(earlier, later)
    return distances


def no_errors(series: int) -> Floats:
    """Series by day, the latest first, by `ERRORS`."""
    return np.full((series, KEPT_DAYS, len(ERRORS)), np.nan, dtype=np.float32)


def with_errors(kept: Floats, rows: Integers, errors: Floats) -> Floats:
    """`errors` are of later days, in order of time, and `rows` their series. A day without errors displaces none."""
    kept, is_scored = kept.copy(), np.isfinite(errors[:, 0])
    rows, errors = rows[is_scored], errors[is_scored]
    while len(rows):
        series, first = np.unique(rows, return_index=True)
        kept[series] = np.concatenate([errors[first, None], kept[series, :-1]], axis=1)
        rows, errors = np.delete(rows, first), np.delete(errors, first, axis=0)
    return kept


def no_factors(count: int) -> Floats:
    return np.full((count, len(FACTORS)), np.nan)


def factors_by_series(kept: Floats, task: Task) -> Floats:
    """Series by `FACTORS`, and a last row from all series' errors, which also serves those with too few."""
    own, pooled = daily_factors(kept, task), daily_factors(kept.reshape(1, -1, len(ERRORS)), task)
    return np.concatenate([np.where(np.isnan(own), pooled, own), pooled])


def daily_factors(errors: Floats, task: Task) -> Floats:
    """Series by `FACTORS`, from errors by series and day."""
    if not task.interval_columns or errors.shape[1] < FEWEST_DAYS:
        return no_factors(len(errors))
    energy, peak, time = np.sort(np.moveaxis(errors, -1, 0).astype(float), axis=-1)
    low, high = task.quantiles[0], task.quantiles[-1]
    median = _beyond_chance(_quantile(peak, 0.5), peak)
    columns = _quantile(energy, low), _quantile(energy, high), _quantile(peak, low), median, _quantile(peak, high)
    factors = np.column_stack([*columns, _quantile(time, high - low)])
    return np.where((_count(energy) >= FEWEST_DAYS)[:, None], factors, np.nan)


class FixedDailyFactors(Frozen):
    """Those of a frozen forecaster, from its validation period."""

    rows: tuple[tuple[float | None, ...], ...]
    """As `factors_by_series` gives them."""

    @classmethod
    def of(cls, factors: Floats) -> Self:
        return cls(rows=tuple(map(_without_nan, factors.round(5).tolist())))

    def as_array(self) -> Floats:
        return np.array(self.rows, dtype=float)


def _without_nan(values: Sequence[float]) -> tuple[float | None, ...]:
    return tuple(None if np.isnan(value) else value for value in values)


def _count(ordered: Floats) -> Integers:
    count: Integers = np.isfinite(ordered).sum(axis=1)
    return count


def _quantile(ordered: Floats, level: float) -> Floats:
    """By row: the next error falls below it with this probability, as it takes any of n + 1 ranks alike.

    NaN if the errors are too few to reach so far.
    """
    count = _count(ordered)
    rank = np.round(level * (count + 1), 9)
    return np.where((rank >= 1) & (rank <= count), _at_rank(ordered, rank), np.nan)


def _at_rank(ordered: Floats, rank: Floats) -> Floats:
    place, rows = np.clip(rank, 1, np.maximum(_count(ordered), 1)) - 1, np.arange(len(ordered))
    below, above = ordered[rows, np.floor(place).astype(int)], ordered[rows, np.ceil(place).astype(int)]
    value: Floats = below + (place % 1) * (above - below)
    return value


def _clipped(ordered: Floats) -> Floats:
    least, most = (_at_rank(ordered, level * (_count(ordered) + 1)) for level in (CLIPPED_SHARE, 1 - CLIPPED_SHARE))
    return np.clip(ordered, least[:, None], most[:, None])


def _beyond_chance(centre: Floats, ordered: Floats) -> Floats:
    """Nothing of a centre within two standard errors of zero, and nearly all of one far beyond."""
    clipped = _clipped(ordered)
    variance = mean_of_present(np.square(clipped - mean_of_present(clipped)[:, None]))
    chance = 4 * variance / np.maximum(_count(ordered) - 1, 1)
    shrunk: Floats = centre * np.maximum(1 - chance / np.maximum(np.square(centre), 1e-12), 0)
    return shrunk
