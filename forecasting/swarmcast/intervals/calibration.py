"""Calibrates the prediction interval: widens it until it holds its nominal share of the validation readings."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from swarmcast.arrays import Floats
from swarmcast.frozen import Frozen
from swarmcast.tasks import Task

LARGEST_STRETCH = 2.0
"""An interval that needs more was learnt from little, such as a few weeks. Stretching would magnify its noise."""
OVERFIT_DECAY = 0.6
"""The logarithm of a stretch falls with this power of the amount of training data."""
MARGIN_DECAY = 0.4
"""A margin falls with this power of it."""
SMALL_SAMPLE_PENALTY = 4
"""The errors of a window go together, so n windows show less spread than the next will have: by 1 + this / n."""


class Calibration(Frozen):
    stretch: tuple[float, ...]
    """For each quantile, the factor for its distance from the median."""
    margin: tuple[float, ...]
    """For each quantile, what is then added to it, in multiples of a window's scale."""
    band_days: int = Field(default=0, ge=0)
    """How many recent days' errors rescale the interval."""

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        if len(self.stretch) != len(self.margin):
            raise ValueError("each quantile needs its stretch and its margin")
        return self

    @classmethod
    def none(cls, task: Task) -> Self:
        return cls(stretch=(1.0,) * len(task.quantiles), margin=(0.0,) * len(task.quantiles))

    @classmethod
    def fit(cls, actual: Floats, quantiles: Floats, scale: Floats, task: Task) -> Self:
        """From forecasts of unseen days, by window and step, and each window's scale.

        Each side is fitted to the errors on that side alone: q90 must hold 80% of the readings above the median. So a
        bias over the validation period, which the refit will not share, does not tilt the interval.
        """
        median, stretches, margins = quantiles[..., task.median], [], []
        for position, level in enumerate(task.quantiles):
            side, share = np.sign(level - 0.5), abs(2 * level - 1)
            error, distance = (side * (each - median) / scale[:, None] for each in (actual, quantiles[..., position]))
            error, distance = error[error > 0], distance[error > 0]
            needed = np.quantile(error / np.maximum(distance, 1e-12), share) if len(error) else 1.0
            is_enough = needed <= LARGEST_STRETCH
            stretches.append(float(min(needed, LARGEST_STRETCH)))
            margins.append(0.0 if is_enough else float(side * np.quantile(error - LARGEST_STRETCH * distance, share)))
        return cls(stretch=tuple(stretches), margin=tuple(margins))

    def for_refit(self, growth: float, windows: int, band_days: int) -> Self:
        """For a refit on `growth` times the data, if it was fitted to so many `windows`.

        An interval needs widening as it was learnt from training errors, which are smaller than those on unseen days.
        More data closes that gap from both sides, so the calibration as it is would make the interval too wide.
        """
        small_sample = 1 + SMALL_SAMPLE_PENALTY / windows
        return type(self)(
            stretch=tuple(small_sample * min(factor, factor ** (growth**-OVERFIT_DECAY)) for factor in self.stretch),
            margin=tuple(small_sample * margin * growth**-MARGIN_DECAY for margin in self.margin),
            band_days=band_days,
        )

    def apply(self, quantiles: Floats, scale: Floats, task: Task) -> Floats:
        """Sorting keeps quantiles from crossing, and leaves the median in place, as no quantile changes sides."""
        median = quantiles[..., task.median, None]
        distances = np.array(self.stretch) * (quantiles - median) + np.array(self.margin) * scale[:, None, None]
        return np.sort(median + distances, axis=-1)
