"""The combiner: a weighted mean of the kinds of member, and a regression that corrects it.

The weights follow each kind's recent error. The regression learns the mean's error from the kinds' differences, from
the seasonal naive forecasts and from the last days' errors. It starts at zero, so it does little harm. Each series has
its own weights and its own regression.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers, mean_of_present

WEIGHT_POWER = 6
"""A kind with 12% more error than another gets half its weight, and one with twice the error a sixty-fourth."""
WEIGHT_DECAY = 0.5 ** (1 / 10)
TYPICAL_DECAY = 0.5 ** (1 / 20)
REGRESSION_DECAY = 0.5 ** (1 / 45)
"""Each is for one round, which is a day."""
RIDGE = 15.0
"""The penalty, in days of evidence that a coefficient is zero."""
NAIVE_SIZE = 0.3
"""Naive forecasts lie far from the mean, and would escape the penalty at their full size."""
SMALL_ERROR = 0.35
"""In typical errors. Larger errors are weighted down by their size, so that the regression aims at absolute error."""
LARGEST_INPUT = 10.0
WORST_DAY = 4.0
"""Both are in typical errors, and bound the harm of a fault that cleaning has missed."""
TINY = 1e-6


@dataclass(frozen=True)
class Combined:
    """Forecasts in the batch's scale, with what the combiner needs to learn from their errors."""

    mean_weights: Floats
    """Window by kind."""
    mean: Floats
    inputs: Floats
    """Of the regression: window by step by input, in typical errors."""
    median: Floats
    weights: Floats
    """Window by kind: its share in the median, the regression included. They add up to 1, and may be negative."""


@dataclass(frozen=True)
class Combiner:
    """The first axis of each array is the series. Each holds sums in which earlier days count for less."""

    errors: Floats
    """By kind: its error, and that of the weighted mean on the same days."""
    typical: Floats
    """The combined forecast's error, and the number of days."""
    moments: Floats
    """Of the regression: input by input, with one more column for the target."""

    @classmethod
    def new(cls, series: int, kinds: int, signals: int) -> Self:
        inputs = kinds + signals
        return cls(np.zeros((series, kinds, 2)), np.zeros((series, 2)), np.zeros((series, inputs, inputs + 1)))

    def of_series(self, rows: Integers) -> Self:
        """Row -1 is a series that it has not seen. That gets the others' mean weights, and no correction."""
        errors, typical, moments = self.errors[rows], self.typical[rows], self.moments[rows]
        if (is_new := rows < 0).any():
            errors[is_new], typical[is_new], moments[is_new] = self.errors.mean(axis=0), self.typical.mean(axis=0), 0
        return type(self)(errors, typical, moments)

    def mean(self, rows: Integers, kinds: Floats) -> tuple[Floats, Floats]:
        """The weighted mean, window by step, and its weights. `rows` are the windows' series.

        A kind that gave no forecast has no weight, and one with no errors yet counts as average.
        """
        is_there, errors = _is_there(kinds), self.errors[rows] + TINY
        weights = is_there * (errors[..., 0] / errors[..., 1]) ** -WEIGHT_POWER
        total = weights.sum(axis=1, keepdims=True)
        weights /= np.where(total > 0, total, np.nan)
        return (np.where(is_there[:, None], kinds, 0) @ weights[..., None])[..., 0], weights

    def combine(self, rows: Integers, kinds: Floats, naive: Floats, errors: Floats) -> Combined:
        """The arrays are window by step by kind, naive forecast, or signal of earlier errors."""
        (mean, weights), is_there = self.mean(rows, kinds), _is_there(kinds)
        unit, centre = self._typical_error(rows)[:, None], mean[..., None]
        inputs = np.concatenate([(kinds - centre) * is_there[:, None], NAIVE_SIZE * (naive - centre), errors], axis=-1)
        inputs = np.clip(inputs / unit[..., None], -LARGEST_INPUT, LARGEST_INPUT)
        inputs[np.isnan(inputs)] = 0

        moments = self.moments[rows]
        coefficients = np.linalg.solve(moments[..., :-1] + RIDGE * np.eye(moments.shape[1]), moments[..., -1:])
        median = mean + np.where(np.isnan(unit), 0, unit) * (inputs @ coefficients)[..., 0]
        moved = coefficients[:, : kinds.shape[-1], 0] * is_there
        return Combined(weights, mean, inputs, median, moved + weights * (1 - moved.sum(axis=1, keepdims=True)))

    def with_weights_taught(self, rows: Integers, kinds: Floats, actual: Floats, ages: Integers | None = None) -> Self:
        """After these windows' errors. They share one round or, with `ages`, each is a round that many before now."""
        mean_error = mean_of_present(np.abs(actual - self.mean(rows, kinds)[0]))
        by_kind = mean_of_present(np.abs(actual[..., None] - kinds), axis=1)
        errors = np.stack(np.broadcast_arrays(by_kind, mean_error[:, None]), axis=-1)
        errors *= self._bound(rows, mean_error)[:, None, None]
        is_scored = np.isfinite(mean_error)[:, None] & _is_there(kinds)
        return replace(self, errors=_added(self.errors, WEIGHT_DECAY, rows, errors, is_scored, ages))

    def with_regression_taught(
        self, rows: Integers, combined: Combined, actual: Floats, ages: Integers | None = None
    ) -> Self:
        """As `with_weights_taught`. A series without a trusted reading stays as it is."""
        error, unit = np.abs(actual - combined.median), self._typical_error(rows)[:, None]
        mean_error = mean_of_present(error)
        typical = np.column_stack([self._bound(rows, mean_error) * mean_error, np.ones(len(rows))])
        weights = np.isfinite(error) / np.fmax(error / unit, SMALL_ERROR) / actual.shape[1]
        with_target = np.dstack([combined.inputs, np.nan_to_num((actual - combined.mean) / unit)])
        moments = (combined.inputs * weights[..., None]).swapaxes(1, 2) @ with_target
        return replace(
            self,
            typical=_added(self.typical, TYPICAL_DECAY, rows, typical, np.isfinite(mean_error), ages),
            moments=_added(self.moments, REGRESSION_DECAY, rows, moments, np.isfinite(mean_error), ages),
        )

    def _typical_error(self, rows: Integers) -> Floats:
        """NaN before a series' first error."""
        error, days = self.typical[rows].T
        typical: Floats = np.maximum(error / np.where(days > 0, days, np.nan), TINY)
        return typical

    def _bound(self, rows: Integers, mean_error: Floats) -> Floats:
        """The factor that brings a window's error down to WORST_DAY."""
        factor: Floats = 1 / np.fmax(mean_error / (WORST_DAY * self._typical_error(rows)), 1)
        return factor


def _is_there(kinds: Floats) -> Flags:
    is_there: Flags = np.isfinite(kinds.sum(axis=1))
    return is_there


def _added(sums: Floats, decay: float, rows: Integers, values: Floats, counts: Flags, ages: Integers | None) -> Floats:
    """The sums that get a value first forget a little for each round. `counts` covers the leading axes of `values`."""
    window, *inner = np.nonzero(counts)
    places, values = (rows[window], *inner), values[counts]
    added = np.zeros(sums.shape[: counts.ndim])
    np.add.at(added, places, 1)
    rounds, shares = (np.minimum(added, 1), 1 / added[places]) if ages is None else (added, decay ** ages[window])
    trailing = (..., *[None] * (sums.ndim - counts.ndim))
    result: Floats = sums * (decay**rounds)[trailing]
    np.add.at(result, places, values * shares[trailing])
    return result
