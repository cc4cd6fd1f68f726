"""Cuts windows from a panel. A window is named by its origin: a series and the first slot to forecast."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.calendars import MINUTES_A_DAY, TIME_OF_DAY_FEATURES, WEEK_FEATURES, Calendar
from swarmcast.errors import SettingsError
from swarmcast.preparing.panel import Panel
from swarmcast.preparing.prepared import Preparation
from swarmcast.preparing.splits import Period
from swarmcast.tasks import Task
from swarmcast.windows.batch import KNOWN_VIEWS, Batch, Gathered, Shape
from swarmcast.windows.layout import SHORT_LAGS, Layout
from swarmcast.windows.origins import Origins
from swarmcast.windows.running import RunningLoad
from swarmcast.windows.slots import NO_STEP, Slots
from swarmcast.windows.upsampling import Upsampling
from swarmcast.zones import to_local

HALF_LIVES = (1 / 12, 1 / 3, 3 / 2)
"""Of the known covariates' moving means, in short seasons: 2, 8 and 36 hours. Buildings warm and cool slowly."""
MAX_SMOOTHED_STEPS = 672
MIN_MAGNITUDE = 0.05
"""The share of a series' magnitude in training below which its scale does not shrink."""
LEVEL_GAIN = 3.0
INPUT_LIMIT = 100.0
"""Keeps absurd inputs, such as a wrong unit, from overflowing a network."""
BLOCK_VALUES = 16_000_000
A_MONDAY = np.datetime64("2001-01-01")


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
        self._lag_offsets = layout.lag_offsets()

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
        self._running = RunningLoad(self._load)

        ranges = [scaling.series.get(name) for name in panel.series] * task.upsampling
        self._usual_magnitude = np.array([np.nan if usual is None else usual.magnitude for usual in ranges])
        self._usual_mean = np.array([0.0 if usual is None else usual.mean for usual in ranges])
        self._variation = scaling.variation

        days = spline.days_of_copies(slots.days, panel.clock)
        first_year, last_year = (day.astype("datetime64[Y]") for day in (days.min(), days.max()))
        self._day_of_slot = (days - first_year).astype(int)
        self._day_features = _features_of_years(preparation.calendar, first_year, last_year)
        self._minute = slots.minutes
        self._minute_of_week = MINUTES_A_DAY * ((slots.days - A_MONDAY).astype(int) % 7) + self._minute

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
        )

    def to_learn_from(self, period: Period, *, overlapping: bool) -> Integers:
        """Origins with something to score inside the period. Overlapping ones are for training, and the most."""
        origins = self._origins.to_learn_from(period, overlapping=overlapping)
        return self._spline.origins_in_copies(origins, len(self.panel.series)) if overlapping else origins

    def to_cover(self, period: Period) -> Integers:
        """Origins that forecast every step of the period once, from a series' first readings to its last."""
        return self._origins.to_cover(period)

    def blocks(self, origins: Integers) -> Iterator[Integers]:
        """The origins in pieces that are small enough to gather at once."""
        shape, layout = self.shape, self.layout
        smoothed = min(layout.long_season, MAX_SMOOTHED_STEPS) * shape.known_covariates if self.task.reads_past else 0
        values = layout.horizon * shape.future_features + self.lookback * shape.past_features + smoothed
        size = max(BLOCK_VALUES // values, 1)
        return (origins[start : start + size] for start in range(0, len(origins), size))

    def gather(self, origins: Integers) -> Gathered:
        if not self.task.reads_past:
            return self._gather_without_past(origins)
        centre, magnitude, level = self.level(origins)
        scale = 2 * self._variation * magnitude

        past_load = (self._last(self._load, origins, self.lookback) - centre[:, None]) / scale[:, None]
        past_covariates = [self._last(values, origins, self.lookback) for values in (self._known, self._past)]
        future = [
            (self.lags(origins) - centre[:, None, None]) / scale[:, None, None],
            self._known_views(origins),
            *self._calendar(origins),
        ]
        batch = Batch(
            past=_as_input([past_load[..., None], *past_covariates, self._past_times(origins)]),
            past_mask=np.isfinite(past_load).astype(np.float32),
            future=_as_input(future),
            level=_as_input([level[:, None]]),
        )
        return Gathered(batch, centre, scale)

    def actual(self, origins: Integers) -> Floats:
        """Window by step: the trusted load, or NaN."""
        return self._actual[self._ahead(origins)]

    def lags(self, origins: Integers) -> Floats:
        """Window by step by lag. A masked lag is the mean of the others, and NaN only if all are masked."""
        series, ahead = self._ahead(origins)
        lags = self._load[series[..., None], ahead[..., None] - self._lag_offsets]
        return np.where(np.isnan(lags), _mean_of_present(lags)[..., None], lags)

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
        )
        usual = self._usual_magnitude[series]
        return Gathered(batch, self._usual_mean[series], 2 * self._variation * np.where(usual > 0, usual, 1.0))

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
        return WEEK_FEATURES[self._minute_of_week[self._behind(origins, self.lookback)]]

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

    def _known_views(self, origins: Integers) -> Floats:
        """Known covariates between the issue time and the forecast are never read, so nobody has to supply them."""
        layout = self.layout
        series, ahead = self._ahead(origins)
        short_ago, long_ago = (self._known[series, ahead - self._lag_offsets[:, lag]] for lag in (0, SHORT_LAGS))
        now = self._known[series, ahead]
        now = np.where(np.isnan(now), short_ago, now)

        count = min(layout.long_season, MAX_SMOOTHED_STEPS)
        values = np.concatenate([self._known[series, self._behind(origins, count)], now], axis=1)
        positions = np.concatenate([np.arange(-count, 0) - layout.notice, np.arange(layout.horizon)])
        age = np.arange(layout.horizon)[:, None] - positions
        means = []
        for half_life in HALF_LIVES:
            weights = np.where(age >= 0, 0.5 ** (np.abs(age) / (half_life * layout.short_season)), 0)
            means.append((weights @ np.nan_to_num(values)) / np.maximum(weights @ np.isfinite(values), 1e-12))
        return np.concatenate([now, short_ago, long_ago, now - short_ago, *means], axis=-1)


@lru_cache(maxsize=16)
def _features_of_years(calendar: Calendar, first: np.datetime64, last: np.datetime64) -> Floats:
    """A row for each day of whole years, so that a service works them out once and not for every request."""
    return calendar.day_features(pd.DatetimeIndex(np.arange(first, last + 1, dtype="datetime64[D]")))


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
    joined: Floats = np.clip(np.concatenate(features, axis=-1), -INPUT_LIMIT, INPUT_LIMIT).astype(np.float32)
    joined[np.isnan(joined)] = 0
    return joined
