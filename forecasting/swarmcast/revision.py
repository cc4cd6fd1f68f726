"""Revises a forecast by readings that arrived after those that it was made from.

The errors on those readings tell of the next errors: much of the coming hour's, and little of tomorrow's. A ridge
regression learns how much, by lead time, from the validation period.

`errors` is always window by slot, from the first reading that a forecast lacked to its last step, in `error_units`.
`fresh` says, by window, how many of those readings have arrived.
"""

from typing import Self

import numpy as np
from pydantic import Field

from swarmcast.arrays import Floats, Integers
from swarmcast.frozen import Frozen
from swarmcast.windows.layout import Layout

HALF_LIVES = (0.1, 2, 12)
"""In hours, of the moving means of the fresh errors. The first is all but the last error alone."""
FADINGS = (1, 4, 16, 64)
"""In hours of lead time: how fast the effect of each of those may fade."""
SMOOTHING = 2
"""In hours either way, of the error at the same time on the last measured day."""
INPUTS = len(HALF_LIVES) * len(FADINGS) + 2
LEADS = (0, 1, 3, 6, 12, 24, 48)
"""In hours: where the narrowing of the interval is measured."""
LARGEST_ERROR = 20.0
SMALL_ERROR = 0.2
"""Larger errors are weighted down by their size, so that the regression aims at absolute error."""
RIDGE = 3.0
"""In hours of evidence that a coefficient is zero."""
FITTED_STEPS = 50_000
NARROWEST_STEP = 0.01
"""As a share of a forecast's mean width."""


class Revision(Frozen):
    coefficients: tuple[float, ...] = Field(min_length=INPUTS, max_length=INPUTS)
    narrowing: tuple[float, ...] = Field(min_length=len(LEADS), max_length=len(LEADS))
    """At each of LEADS: the factor for the prediction interval."""

    @classmethod
    def fit(cls, errors: Floats, layout: Layout) -> Self:
        """From forecasts of unseen days, cut off at random times."""
        rng, draws = np.random.default_rng(0), max(FITTED_STEPS // errors.shape[1], 100)
        drawn, fresh = errors[rng.integers(len(errors), size=draws)], rng.integers(errors.shape[1], size=draws) + 1
        inputs, leads = _inputs(drawn, fresh, layout)
        is_scored = (leads >= 0) & np.isfinite(drawn[:, layout.gap_steps :])
        inputs, leads, target = inputs[is_scored], leads[is_scored], drawn[:, layout.gap_steps :][is_scored]

        coefficients: Floats = np.zeros(INPUTS)
        hours = errors[:, layout.gap_steps :].size / _steps_an_hour(layout)
        for _ in range(4):
            weights = hours / max(len(target), 1) / np.maximum(np.abs(target - inputs @ coefficients), SMALL_ERROR)
            weighted = inputs.T * weights
            coefficients = np.linalg.solve(weighted @ inputs + RIDGE * np.eye(INPUTS), weighted @ target)
        before, after = np.abs(target), np.abs(target - inputs @ coefficients)
        nearness = (np.interp(leads, LEADS, peak) for peak in np.eye(len(LEADS)))
        narrowing = [near @ after / (near @ before) if near @ before else 1.0 for near in nearness]
        return cls(coefficients=tuple(coefficients), narrowing=tuple(min(float(each), 1) for each in narrowing))

    def apply(
        self, quantiles: Floats, units: Floats, errors: Floats, fresh: Integers, layout: Layout, median: int
    ) -> Floats:
        """`quantiles` is window by step by quantile, and `median` a position in its last axis."""
        inputs, leads = _inputs(errors, fresh, layout)
        has_news = np.any(np.isfinite(errors) & (np.arange(errors.shape[1]) < fresh[:, None]), axis=1, keepdims=True)
        moved = quantiles[..., median] + units * (inputs @ self.coefficients)
        distances = np.interp(leads, LEADS, self.narrowing)[..., None] * (quantiles - quantiles[..., median, None])
        return np.where(has_news[..., None], moved[..., None] + distances, quantiles)


def error_units(quantiles: Floats, scale: Floats) -> Floats:
    """Window by step: half the interval, so that a quiet night's errors weigh as much as a cloudy noon's."""
    width = (quantiles[..., -1] - quantiles[..., 0]) / 2
    units = np.maximum(width, NARROWEST_STEP * width.mean(axis=1, keepdims=True))
    return np.where(units > 0, units, 0.1 * scale[:, None])


def _steps_an_hour(layout: Layout) -> float:
    """A step of a day or longer counts as 24 hours."""
    return layout.short_season / 24


def _inputs(errors: Floats, fresh: Integers, layout: Layout) -> tuple[Floats, Floats]:
    """Window by step by input, and each step's lead time in hours after the first one that has no reading."""
    hour, day, slots = _steps_an_hour(layout), layout.short_season, np.arange(errors.shape[1])
    ages, leads = fresh[:, None] - 1 - slots, slots[layout.gap_steps :] - fresh[:, None]
    known = np.where(ages >= 0, np.clip(np.nan_to_num(errors), -LARGEST_ERROR, LARGEST_ERROR), 0)

    decays = 0.5 ** (1 / (hour * np.array(HALF_LIVES)))
    means = (known[..., None] * (1 - decays) * decays ** np.maximum(ages, 0)[..., None]).sum(axis=1)
    fading = np.exp(-np.maximum(leads, 0)[..., None] / (hour * np.array(FADINGS)))
    lasting = (means[:, None, :, None] * fading[:, :, None]).reshape(*leads.shape, -1)

    reach = max(round(SMOOTHING * hour), 1)
    sums = np.cumsum(np.pad(known, ((0, 0), (reach + 1, reach))), axis=1)
    smoothed = (sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]) / (2 * reach + 1)
    same_time = slots[layout.gap_steps :] - day * (np.maximum(leads, 0) // day + 1)
    last_day = [np.take_along_axis(each, np.maximum(same_time, 0), 1) * (same_time >= 0) for each in (known, smoothed)]
    return np.dstack([lasting, *last_day]), leads / hour
