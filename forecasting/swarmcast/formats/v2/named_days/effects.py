"""A kind's effect as arithmetic: from the load of an ordinary day to that of a named one, and back."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.data.kind_effects import KindEffect, SeriesEffect
from swarmcast.formats.v2.named_days.steps import NamedDay

SMALL_LOAD = 0.1
"""Around this share of the day's mean load and below, a ratio is mostly noise, and the effect becomes a difference."""
SMALLEST_FACTOR = 0.5
"""A load that is cut by more says too little about what an ordinary day would have drawn."""
UNCERTAIN_SHARE = 0.05
"""Of an effect. One stretch of a kind differs from the next, which the errors within one do not show."""


@dataclass(frozen=True)
class Effect:
    """The load of a named day is `factor` times the ordinary one, plus `shift`.

    Each array is series by time of day, with NaN for a series of which nothing is known.
    """

    factor: Floats
    shift: Floats
    change: Floats
    """The mean difference from an ordinary day."""
    deviation: Floats
    """The standard deviation that it adds to a forecast's error."""

    @classmethod
    def between(cls, ordinary: Floats, load: Floats, variance: Floats) -> Self:
        """Net load, which passes through zero, gets a difference and no ratio."""
        change, small = load - ordinary, SMALL_LOAD * np.abs(ordinary).mean(axis=1, keepdims=True)
        is_net = (np.minimum(ordinary, load) < 0).any(axis=1, keepdims=True)
        factor = 1 + ~is_net * change * ordinary / np.maximum(ordinary**2 + small**2, np.finfo(float).tiny)
        deviation = np.sqrt(np.maximum(variance, 0) + (UNCERTAIN_SHARE * change) ** 2)
        return cls(factor, load - factor * ordinary, change, deviation)

    @classmethod
    def of(cls, effect: KindEffect | None, series: Sequence[str], points: int) -> Self:
        blank = (np.nan,) * points
        unknown = SeriesEffect.model_construct(load=blank, ordinary=blank, variance=np.nan, weight=0)
        own = [effect.series.get(name, unknown) if effect else unknown for name in series]
        ordinary, load = np.array([each.ordinary for each in own]), np.array([each.load for each in own])
        return cls.between(ordinary, load, np.array([[each.variance] for each in own]))

    def at(self, points: Integers) -> Self:
        """By step, for steps at these times of day."""
        return type(self)(*(values[:, points] for values in vars(self).values()))

    def otherwise(self, other: Self) -> Self:
        """With the other's values where nothing is known."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(np.where(np.isnan(self.factor), theirs, own) for own, theirs in pairs))

    def added_to(self, ordinary: Floats) -> Floats:
        return self.factor * ordinary + self.shift

    def taken_from(self, load: Floats) -> Floats:
        """NaN where the effect is unknown, or too large to be undone."""
        return (load - self.shift) / np.where(self.factor >= SMALLEST_FACTOR, self.factor, np.nan)


def latest_effect(effects: Sequence[KindEffect], named: NamedDay, *, before: date) -> KindEffect | None:
    """The last one for such a day that was measured on earlier days alone."""
    key = (named.kind.casefold(), named.is_off)
    alike = (each for each in reversed(effects) if each.until < before)
    return next((each for each in alike if (each.kind.casefold(), each.on_days_off) == key), None)
