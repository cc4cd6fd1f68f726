"""The inputs of a window, and their scale."""

from datetime import timedelta
from functools import lru_cache

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.clock import DAY, WEEK, Clock
from swarmcast.formats.v1.calendar_features import KIND_OF_DAY, TIME_OF_DAY_FEATURES, WEEK_FEATURES, day_features
from swarmcast.formats.v1.known_covariates import HALF_LIVES, KNOWN_VIEWS, KnownCovariates
from swarmcast.schedule import Schedule
from swarmcast.tasks import Task
from swarmcast.windows.batch import COMPARED_LAGS, Batch, ScaledBatch, Shape
from swarmcast.windows.layout import Layout
from swarmcast.windows.windows import Windows

YEAR = timedelta(days=365.25)
MIN_MAGNITUDE = 0.05
"""The share of a series' magnitude in training below which its scale does not shrink."""
LEVEL_GAIN = 3.0
INPUT_LIMIT = 100.0
"""Keeps absurd inputs, such as a wrong unit, from overflowing a network."""


@lru_cache(maxsize=16)
def layout(task: Task, clock: Clock) -> Layout:
    step = clock.resolution.length
    return Layout(
        schedule=Schedule.of(task, clock),
        short_season=max(clock.steps_in(DAY), 1),
        long_season=max(clock.steps_in(WEEK if step <= DAY else YEAR), 1),
        long_lags=4 if step <= DAY else 1,
        reads_past=task.reads_past,
        upsampling=task.upsampling,
    )


class FeaturesV1:
    """The load is centred on its recent mean and scaled by its recent magnitude. Covariates are standardised."""

    def __init__(self, windows: Windows) -> None:
        self._windows, slots, preparation = windows, windows.slots, windows.preparation
        means = np.array([moments.mean for moments in preparation.scaling.covariates])
        deviations = np.array([moments.deviation for moments in preparation.scaling.covariates])
        covariates = (windows.panel.covariates - means) / deviations
        covariates = np.clip(covariates, -INPUT_LIMIT, INPUT_LIMIT).astype(np.float32)
        known = len(preparation.covariates.known)
        self._known = windows.on_slots(covariates[..., :known], slots.stand_in_steps(same_day=True))
        self._past = windows.on_slots(covariates[..., known:], slots.stand_in_steps(same_day=False))
        self._known_views = KnownCovariates(self._known, windows.layout)

        days = windows.days
        first_year, last_year = (day.astype("datetime64[Y]") for day in (days.min(), days.max()))
        self._day_rows = (days - first_year).astype(int)
        self._day_features = day_features(first_year, last_year, preparation.calendar, preparation.holiday_effects)

    @property
    def shape(self) -> Shape:
        known = self._known.shape[-1]
        return self._shape(views=KNOWN_VIEWS, conditions=(1 + len(HALF_LIVES)) * known + KIND_OF_DAY)

    def gather(self, origins: Integers, replayed: Flags | None) -> ScaledBatch:
        windows = self._windows
        centre, (magnitude, level) = windows.centre(origins), self._magnitude(origins)
        scale = self._scale_of(magnitude)

        past_load = (windows.past(windows.load, origins, windows.lookback) - centre[:, None]) / scale[:, None]
        past_covariates = [windows.past(values, origins, windows.lookback) for values in (self._known, self._past)]
        lags = (windows.lags(origins, replayed) - centre[:, None, None]) / scale[:, None, None]
        rows, ahead = windows.ahead(origins)
        compared = np.dstack([ahead, ahead[..., None] - windows.layout.lag_offsets[:, COMPARED_LAGS]])
        views, weather = self._known_views.at(rows, compared)
        kinds_of_day = self._day_features[:, :KIND_OF_DAY][self._day_rows[windows.day_of(rows[..., None], compared)]]
        batch = Batch(
            past=_as_input([past_load[..., None], *past_covariates, windows.past_times(WEEK_FEATURES, origins)]),
            past_mask=np.isfinite(past_load).astype(np.float32),
            future=_as_input([lags, views, *self._calendar(origins)]),
            level=_as_input([level[:, None]]),
            conditions=_as_input([weather, kinds_of_day]),
        )
        return ScaledBatch(batch, centre, scale)

    def scale(self, origins: Integers) -> Floats:
        return self._scale_of(self._magnitude(origins)[0])

    def _shape(self, *, views: int, conditions: int) -> Shape:
        layout, known, past = self._windows.layout, self._known.shape[-1], self._past.shape[-1]
        time_of_day, day = TIME_OF_DAY_FEATURES.shape[-1], self._day_features.shape[-1]
        return Shape(
            layout=layout,
            known_covariates=known,
            past_covariates=past,
            past_features=1 + known + past + WEEK_FEATURES.shape[-1],
            future_features=layout.lag_offsets.shape[-1] + views * known + time_of_day + day,
            day_features=day,
            condition_features=conditions,
            time_of_day_features=time_of_day,
        )

    def _magnitude(self, origins: Integers) -> tuple[Floats, Floats]:
        """The last long season's mean absolute load, and `Batch.level`, which compares it with that of training."""
        _, magnitude = self._windows.recent_load(origins)
        usual = self._windows.usual_magnitude[origins[:, 0]]
        usual = np.where(usual > 0, usual, np.where(magnitude > 0, magnitude, 1.0))
        magnitude = np.maximum(np.where(np.isnan(magnitude), usual, magnitude), MIN_MAGNITUDE * usual)
        return magnitude, LEVEL_GAIN * np.log(magnitude / usual)

    def _scale_of(self, magnitude: Floats) -> Floats:
        return 2 * self._windows.preparation.scaling.variation * magnitude

    def _calendar(self, origins: Integers) -> list[Floats]:
        rows, ahead = self._windows.ahead(origins)
        days = self._day_rows[self._windows.day_of(rows, ahead)]
        return [TIME_OF_DAY_FEATURES[self._windows.slots.minutes[ahead]], self._day_features[days]]


class FeaturesWithoutPastV1(FeaturesV1):
    """The batch keeps its form, with zeros for all that was measured. The centre and the scale are from training."""

    @property
    def shape(self) -> Shape:
        return self._shape(views=1, conditions=1)

    def gather(self, origins: Integers, replayed: Flags | None) -> ScaledBatch:
        windows, count = self._windows, len(origins)
        lags = np.zeros((count, *windows.layout.lag_offsets.shape))
        batch = Batch(
            past=np.zeros((count, windows.lookback, self.shape.past_features), dtype=np.float32),
            past_mask=np.zeros((count, windows.lookback), dtype=np.float32),
            future=_as_input([lags, self._known[windows.ahead(origins)], *self._calendar(origins)]),
            level=np.zeros((count, 1), dtype=np.float32),
            conditions=np.zeros((count, windows.layout.horizon, 1 + len(COMPARED_LAGS), 1), dtype=np.float32),
        )
        return ScaledBatch(batch, windows.usual_mean[origins[:, 0]], self.scale(origins))

    def scale(self, origins: Integers) -> Floats:
        usual = self._windows.usual_magnitude[origins[:, 0]]
        return self._scale_of(np.where(usual > 0, usual, 1.0))


def _as_input(features: list[Floats]) -> Floats:
    with np.errstate(over="ignore"):
        joined: Floats = np.concatenate(features, axis=-1, dtype=np.float32)
    np.clip(joined, -INPUT_LIMIT, INPUT_LIMIT, out=joined)
    joined[np.isnan(joined)] = 0
    return joined
