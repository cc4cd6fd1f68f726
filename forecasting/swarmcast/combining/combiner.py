"""The combiner: a weighted mean of the kinds of member, and a regression that corrects it.

The weights follow each kind's recent error. The regression learns the mean's error from the kinds' differences, from
the seasonal naive forecasts and from the last days' errors. It starts at zero, so it does little harm. Each series has
its own weights and its own regression.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers, mean_of_present

WEIGHT_POWER = 6
"""A kind with 12% more error than another gets half its weight, and one with twice the error a sixty-fourth."""
WEIGHT_DECAY = 0.5 ** (1 / 10)
REGRESSION_DECAY = 0.5 ** (1 / 45)
"""Both are for one round, which is a day."""
RIDGE = 15.0
"""The penalty, in days of evidence that a coefficient is zero."""
SMALL_ERROR = 0.35
"""In typical errors. Larger errors are weighted down by their size, so that the regression aims at absolute error."""
LARGEST_INPUT = 10.0
WORST_DAY = 4.0
"""Both are in typical errors, and bound the harm of a fault that cleaning has missed."""
TINY = 1e-6


@dataclass(frozen=True)
class Combined:
    """Forecasts in the batch's scale, with what the combiner needs to learn from their errors."""

    kinds: Floats
    """Window by step by kind. NaN for a kind that gave no forecast."""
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
    """By kind: its error, and that of the combined forecast on the same days."""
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

    def mean_weights(self, rows: Integers, kinds: Floats) -> Floats:
        """Window by kind. A kind that gave no forecast has none, and one with no errors yet counts as average."""
        own, combined = np.moveaxis(self.errors[rows], -1, 0) + TINY
        weights = np.isfinite(kinds).all(axis=1) * (own / combined) ** -WEIGHT_POWER
        total = weights.sum(axis=1, keepdims=True)
        shares: Floats = weights / np.where(total > 0, total, np.nan)
        return shares

    def combine(self, rows: Integers, kinds: Floats, naive: Floats, errors: Floats) -> Combined:
        """`rows` are the windows' series. The other arrays are window by step by kind, naive forecast, or error."""
        weights, is_there = self.mean_weights(rows, kinds), np.isfinite(kinds.sum(axis=1))
        mean = (np.where(is_there[:, None], kinds, 0) @ weights[..., None])[..., 0]
        unit = self._typical_error(rows)[:, None]
        # Naive forecasts lie far from the mean, and would escape the penalty at their full size.
        inputs = np.dstack([(kinds - mean[..., None]) * is_there[:, None], 0.3 * (naive - mean[..., None]), errors])
        inputs = np.clip(inputs / unit[..., None], -LARGEST_INPUT, LARGEST_INPUT)
        inputs[np.isnan(inputs)] = 0

        moments = self.moments[rows]
        coefficients = np.linalg.solve(moments[..., :-1] + RIDGE * np.eye(moments.shape[1]), moments[..., -1:])
        median = mean + np.where(np.isnan(unit), 0, unit) * (inputs @ coefficients)[..., 0]
        moved = coefficients[:, : kinds.shape[-1], 0] * is_there
        return Combined(kinds, weights, mean, inputs, median, moved + weights * (1 - moved.sum(axis=1, keepdims=True)))

    def taught(self, rows: Integers, combined: Combined, actual: Floats) -> Self:
        """After one round's errors. A series without a trusted reading in it stays as it is."""
        error = np.abs(actual - combined.median)
        has_error, mean_error = np.isfinite(error), mean_of_present(error)
        is_scored, unit = np.isfinite(mean_error), self._typical_error(rows)
        # The windows of one series share the round between them.
        share = is_scored / np.maximum(np.bincount(rows, is_scored)[rows], 1)
        bounded = share / np.fmax(mean_error / (WORST_DAY * unit), 1)

        by_kind = mean_of_present(np.abs(actual[..., None] - combined.kinds), axis=1)
        has_kind = is_scored[:, None] & np.isfinite(combined.kinds).all(axis=1)
        errors = np.dstack([by_kind, np.broadcast_to(mean_error[:, None], by_kind.shape)]) * bounded[:, None, None]
        typical = np.column_stack([bounded * mean_error, share])

        weights = has_error * share[:, None] / np.fmax(error / unit[:, None], SMALL_ERROR) / actual.shape[1]
        target = np.nan_to_num((actual - combined.mean) / unit[:, None])
        moments = (combined.inputs * weights[..., None]).swapaxes(1, 2) @ np.dstack([combined.inputs, target])
        return type(self)(
            _added(self.errors, WEIGHT_DECAY, rows, errors, has_kind),
            _added(self.typical, WEIGHT_DECAY**0.5, rows, typical, is_scored),
            _added(self.moments, REGRESSION_DECAY, rows, moments, is_scored),
        )

    def _typical_error(self, rows: Integers) -> Floats:
        """NaN before a series' first error."""
        error, days = self.typical[rows].T
        typical: Floats = np.maximum(error / np.where(days > 0, days, np.nan), TINY)
        return typical


def _added(sums: Floats, decay: float, rows: Integers, values: Floats, counts: Flags) -> Floats:
    """The sums that get a value forget a little first. `counts` covers the leading axes of `values`."""
    window, *inner = np.nonzero(counts)
    places, result = (rows[window], *inner), sums.copy()
    result[places] *= decay
    np.add.at(result, places, values[counts])
    return result
