"""What every member reads."""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from swarmcast.arrays import Floats
from swarmcast.windows.layout import SHORT_LAGS, Layout

Array = TypeVar("Array")

COMPARED_LAGS = (0, 1, SHORT_LAGS)
"""The lags whose conditions are given too: one and two short seasons back, and one long season."""


class Batch(NamedTuple, Generic[Array]):
    """Scaled inputs, as float32 with no NaN. The first axis of each is the window."""

    past: Array
    """By step up to the issue time: the load, the known and past covariates, and the time of day and of week."""
    past_mask: Array
    """By step up to the issue time: 1 where the load is there, 0 where it is masked."""
    future: Array
    """By forecast step: load lags, views of the known covariates and the calendar. `Shape` says where each is."""
    level: Array
    """One value: how large the recent load is, beside the series' load in training."""
    conditions: Array
    """By forecast step, then for the step itself and each of `COMPARED_LAGS`: the known covariates, their moving
    means, and the kind of day. They tell how much of an earlier load was due to its weather or its holiday."""


@dataclass(frozen=True)
class Shape:
    """The sizes of a batch, and where its features are."""

    layout: Layout
    known_covariates: int
    past_covariates: int
    past_features: int
    future_features: int
    day_features: int
    condition_features: int
    time_of_day_features: int = 26

    @property
    def past_values(self) -> int:
        """How many of the past features are measurements. They come first, and the load first of all."""
        return 1 + self.known_covariates + self.past_covariates

    @property
    def short_lags(self) -> range:
        return range(SHORT_LAGS)

    @property
    def long_lags(self) -> range:
        return range(SHORT_LAGS, SHORT_LAGS + self.layout.long_lags)

    @property
    def known_now(self) -> range:
        """The known covariates at the forecast step itself."""
        return range(self.long_lags.stop, self.long_lags.stop + self.known_covariates)

    @property
    def time_of_day(self) -> range:
        return range(self.day.start - self.time_of_day_features, self.day.start)

    @property
    def day(self) -> range:
        """The calendar of the forecast step's day."""
        return range(self.future_features - self.day_features, self.future_features)


class Scaled:
    """Has a centre and a scale for each window, which lead from a batch's values to the load and back."""

    centre: Floats
    scale: Floats

    def to_load(self, scaled: Floats) -> Floats:
        """`scaled` is window by step by quantile."""
        return self.centre[:, None, None] + self.scale[:, None, None] * scaled

    def to_scaled(self, load: Floats) -> Floats:
        """`load` is window by step."""
        return (load - self.centre[:, None]) / self.scale[:, None]


@dataclass(frozen=True)
class ScaledBatch(Scaled):
    """A batch, with the way between its scale and the load's."""

    batch: Batch[Floats]
    centre: Floats
    scale: Floats
