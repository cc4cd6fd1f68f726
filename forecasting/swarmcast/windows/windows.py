"""Cuts windows from a panel. A window is named by its origin: a series and the first slot to forecast."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.calendars import MINUTES_A_DAY, TIME_OF_DAY_FEATURES, WEEK_FEATURES, weekdays
from swarmcast.errors import SettingsError
from swarmcast.preparing.panel import Panel
from swarmcast.preparing.prepared import Preparation
from swarmcast.preparing.splits import Period
from swarmcast.tasks import Task
from swarmcast.windows.batch import COMPARED_LAGS, KNOWN_VIEWS, Batch, Gathered, Shape
from swarmcast.windows.days import KIND_OF_DAY, day_features
from swarmcast.windows.known import HALF_LIVES, KnownCovariates
from swarmcast.windows.layout import Layout
from swarmcast.windows.origins import Origins
from swarmcast.windows.running import RunningLoad
from swarmcast.windows.slots import NO_STEP, Slots
from swarmcast.windows.upsampling import Upsampling
from swarmcast.zones import to_local

MIN_MAGNITUDE = 0.05
"""The share of a series' magnitude in training below which its scale does not shrink."""
ROUNDING = 1e-9
"""Means are differences of running sums, so those of a load and of its magnitude may differ this much by chance."""
LEVEL_GAIN = 3.0
INPUT_LIMIT = 100.0
"""Keeps absurd inputs, such as a wrong unit, from overflowing a network."""
BLOCK_VALUES = 32_000_000


class Windows:
    """Windows of `lookback` past steps. They are gathered on demand, so memory follows the panel's size."""

    def __init__(self, panel: Panel, preparation: Preparation, task: Task, lookback: int = 1) -> None:
        if preparation.covariates.past and not task.reads_past:
            raise SettingsError("task.reads_past is false, so covariates.past would not be read. Empty it.")
        self.panel, self.task, self.lookback = panel, task, lookback
        self.layout = layout = Layout.of(task, panel.clock)
        self.slots = slots = Slots.over(
            panel.times, panel.clock, task, before=layout.span(lookback), after=layout.horizon
        )
        self._lag_offsets = layout.lag_offsets

        scaling, known = preparation.scaling, len(preparation.covariates.known)
        means = np.array([moments.mean for moments in scaling.covariates])
        deviations = np.array([moments.deviation for moments in scaling.covariates])
        covariates = np.clip((panel.covariates - means) / deviations, -INPUT_LIMIT, INPUT_LIMIT).astype(np.float32)
        measured_steps = slots.stand_in_steps(same_day=False)
        self._load = _on_slots(panel.load, measured_steps)
        self._actual = _on_slots(panel.trusted_load(), slots.own_steps())
        self._known = _on_slots(covariates[..., :known], slots.stand_in_steps(same_day=True))
        self._past = _on_slots(covariates[..., known:], measured_steps)
        self._origins = Origins(task, layout, slots, self._load, self._actual)

        self._spline = spline = Upsampling(task.upsampling, leaky="whole_series_spline" in preparation.leaks)
        self._load, self._actual, self._known, self._past = map(
            spline.with_copies, (self._load, self._actual, self._known, self._past)
        )
        self._running, self._known_views = RunningLoad(self._load), KnownCovariates(self._known, layout)

        ranges = [scaling.series.get(name) for name in panel.series] * task.upsampling
        self._usual_magnitude = np.array([np.nan if usual is None else usual.magnitude for usual in ranges])
        self._usual_mean = np.array([0.0 if usual is None else usual.mean for usual in ranges])
        self._exported = np.array([usual is not None and usual.lowest < 0 for usual in ranges])
        self._variation = scaling.variation

        days = spline.days_of_copies(slots.days, panel.clock)
        first_year, last_year = (day.astype("datetime64[Y]") for day in (days.min(), days.max()))
        self._day_of_slot = (days - first_year).astype(int)
        self._day_features = day_features(first_year, last_year, preparation.calendar, preparation.holiday_effects)
        self._minute = slots.minutes
        self._minute_of_week = MINUTES_A_DAY * weekdays(slots.days) + self._minute

    @property
    def shape(self) -> Shape:
        known, past, day = self._known.shape[-1], self._past.shape[-1], self._day_features.shape[-1]
        views = KNOWN_VIEWS if self.task.reads_past else 1
        return Shape(
            layout=self.layout,
            known_covariates=known,
            past_covariates=past,
            past_features=1 + known + past + WEEK_FEATURES.shape[-1],
            future_features=self._lag_offsets.shape[-1] + views * known + TIME_OF_DAY_FEATURES.shape[-1] + day,
            day_features=day,
            condition_features=(1 + len(HALF_LIVES)) * known + KIND_OF_DAY if self.task.reads_past else 1,
        )

    def to_learn_from(self, period: Period, *, overlapping: bool) -> Integers:
        """Origins with something to score inside the period. Overlapping ones are for training, and the most."""
        origins = self._origins.to_learn_from(period, overlapping=overlapping)
        return self._spline.origins_in_copies(origins, len(self.panel.series)) if overlapping else origins

    def to_cover(self, period: Period) -> Integers:
        """Origins that forecast every step of the period once, from a series' first readings to its last."""
        return self._origins.to_cover(period)

    @property
    def block_size(self) -> int:
        """How many windows are few enough to gather at once."""
        shape, layout = self.shape, self.layout
        by_step = shape.future_features + (1 + len(COMPARED_LAGS)) * shape.condition_features
        values = layout.horizon * by_step + self.lookback * shape.past_features
        return max(BLOCK_VALUES // values, 1)

    def blocks(self, origins: Integers) -> Iterator[Integers]:
        size = self.block_size
        return (origins[start : start + size] for start in range(0, len(origins), size))

    def gather(self, origins: Integers, replayed: Flags | None = None) -> Gathered:
        if not self.task.reads_past:
            return self._gather_without_past(origins)
        centre, magnitude, level = self.level(origins)
        scale = self._scale_of(magnitude)

        past_load = (self._last(self._load, origins, self.lookback) - centre[:, None]) / scale[:, None]
        past_covariates = [self._last(values, origins, self.lookback) for values in (self._known, self._past)]
        series, ahead = self._ahead(origins)
        compared = np.dstack([ahead, ahead[..., None] - self._lag_offsets[:, COMPARED_LAGS]])
        views, weather = self._known_views.at(series, compared)
        days = self._day_of_slot[series[..., None] // len(self.panel.series), compared]
        future = [
            (self.lags(origins, replayed) - centre[:, None, None]) / scale[:, None, None],
            views,
            *self._calendar(origins),
        ]
        batch = Batch(
            past=_as_input([past_load[..., None], *past_covariates, self._past_times(origins)]),
            past_mask=np.isfinite(past_load).astype(np.float32),
            future=_as_input(future),
            level=_as_input([level[:, None]]),
            conditions=_as_input([weather, self._day_features[:, :KIND_OF_DAY][days]]),
        )
        return Gathered(batch, centre, scale)

    def scale(self, origins: Integers) -> Floats:
        """By window: the load that is 1 to a network."""
        if self.task.reads_past:
            return self._scale_of(self.level(origins)[1])
        usual = self._usual_magnitude[origins[:, 0]]
        return self._scale_of(np.where(usual > 0, usual, 1.0))

    def _scale_of(self, magnitude: Floats) -> Floats:
        return 2 * self._variation * magnitude

    def actual(self, origins: Integers) -> Floats:
        """Window by step: the trusted load, or NaN."""
        return self._actual[self._ahead(origins)]

    def lags(self, origins: Integers, replayed: Flags | None = None) -> Floats:
        """Window by step by lag. A masked lag is the mean of the others, and NaN only if all are masked."""
        series, ahead = self._ahead(origins)
        offsets = self._lag_offsets
        if replayed is not None:
            offsets = np.where(replayed[:, None, None], self.layout.replayed_lag_offsets, offsets)
        lags = self._load[series[..., None], ahead[..., None] - offsets]
        is_masked = np.isnan(lags)
        return np.where(is_masked, _mean_of_present(lags)[..., None], lags) if is_masked.any() else lags

    def floor(self, origins: Integers) -> Floats:
        """By window: 0 for a series that was never negative in training or lately, such as a household, else -inf."""
        series, issues = origins[:, 0], origins[:, 1] - self.layout.notice
        exports = self._exported[series]
        if self.task.reads_past:
            mean, magnitude = self._running.means(series, issues - self.layout.long_season, issues)
            exports = exports | (mean < (1 - ROUNDING) * magnitude)
        return np.where(exports, -np.inf, 0.0)

    def last_load(self, origins: Integers) -> Floats:
        """Window by 1: the load just before the issue time."""
        return self._last(self._load, origins, 1)

    def table(self, origins: Integers, columns: Mapping[str, Floats]) -> pd.DataFrame:
        """A row for each real step of the windows: local `time`, `series` if any, `actual`, and the columns."""
        series, starts = origins.T
        first = self.slots.first_steps(starts)
        counts = self.slots.first_steps(starts + self.layout.horizon) - first
        window = np.repeat(np.arange(len(origins)), counts)
        steps = first[window] + np.arange(counts.sum()) - (np.cumsum(counts) - counts)[window]
        position = self.slots.slot_of_step[steps] - starts[window]
        return pd.DataFrame(
            {
                "time": to_local(self.panel.times[steps], self.panel.clock.timezone),
                **({"series": pd.Index(self.panel.series)[series[window]]} if self.panel.is_named else {}),
                "actual": self.panel.trusted_load()[series[window], steps],
                **{name: values[window, position] for name, values in columns.items()},
            }
        )

    def _gather_without_past(self, origins: Integers) -> Gathered:
        """The batch keeps its form, with zeros for all that was measured. The scale is that of training."""
        count, series = len(origins), origins[:, 0]
        lags = np.zeros((count, *self._lag_offsets.shape))
        batch = Batch(
            past=np.zeros((count, self.lookback, self.shape.past_features), dtype=np.float32),
            past_mask=np.zeros((count, self.lookback), dtype=np.float32),
            future=_as_input([lags, self._known[self._ahead(origins)], *self._calendar(origins)]),
            level=np.zeros((count, 1), dtype=np.float32),
            conditions=np.zeros((count, self.layout.horizon, 1 + len(COMPARED_LAGS), 1), dtype=np.float32),
        )
        return Gathered(batch, self._usual_mean[series], self.scale(origins))

    def _calendar(self, origins: Integers) -> list[Floats]:
        series, ahead = self._ahead(origins)
        days = self._day_of_slot[series // len(self.panel.series), ahead]
        return [TIME_OF_DAY_FEATURES[self._minute[ahead]], self._day_features[days]]

    def _last(self, values: Floats, origins: Integers, count: int) -> Floats:
        """The last steps up to the issue time, or as many points of the spline."""
        if self.task.upsampling > 1:
            return self._spline.past(values, origins, count)
        return values[origins[:, :1], self._behind(origins, count)]

    def _past_times(self, origins: Integers) -> Floats:
        if self.task.upsampling > 1:  # The points of a spline are no slots, and have no time of their own.
            return np.zeros((len(origins), self.lookback, WEEK_FEATURES.shape[-1]))
        times: Floats = WEEK_FEATURES[self._minute_of_week[self._behind(origins, self.lookback)]]
        return times

    def _ahead(self, origins: Integers) -> tuple[Integers, Integers]:
        return origins[:, :1], origins[:, 1:] + np.arange(self.layout.horizon)

    def _behind(self, origins: Integers, count: int) -> Integers:
        """The last slots that have ended by the issue time."""
        return origins[:, 1:] - self.layout.notice + np.arange(-count, 0)

    def level(self, origins: Integers) -> tuple[Floats, Floats, Floats]:
        """The last long season's mean and magnitude, and that magnitude beside the series' usual one."""
        issues = origins[:, 1] - self.layout.notice
        centre, magnitude = self._running.means(origins[:, 0], issues - self.layout.long_season, issues)
        usual = self._usual_magnitude[origins[:, 0]]
        usual = np.where(usual > 0, usual, np.where(magnitude > 0, magnitude, 1.0))
        centre = np.where(np.isnan(centre), self._usual_mean[origins[:, 0]], centre)
        magnitude = np.maximum(np.where(np.isnan(magnitude), usual, magnitude), MIN_MAGNITUDE * usual)
        return centre, magnitude, LEVEL_GAIN * np.log(magnitude / usual)


def _on_slots(values: Floats, steps: Integers) -> Floats:
    placed = values[:, steps]
    placed[:, steps == NO_STEP] = np.nan
    return placed


def _mean_of_present(values: Floats) -> Floats:
    """As `np.nanmean` over the last axis, without its warning where nothing is present."""
    with np.errstate(invalid="ignore"):
        mean: Floats = np.nansum(values, axis=-1) / np.isfinite(values).sum(axis=-1)
    return mean


def _as_input(features: list[Floats]) -> Floats:
    with np.errstate(over="ignore"):
        joined: Floats = np.concatenate(features, axis=-1, dtype=np.float32)
    np.clip(joined, -INPUT_LIMIT, INPUT_LIMIT, out=joined)
    joined[np.isnan(joined)] = 0
    return joined
