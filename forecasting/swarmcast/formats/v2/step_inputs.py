"""The inputs of the members that forecast each step by itself: the trees and the linear model.

Both learn how far the load lies from a baseline, which is a mean of earlier days at the same time.
"""

import copy
from collections.abc import Sequence
from typing import Self

import numpy as np

from swarmcast.arrays import Floats, Integers, mean_of_present
from swarmcast.formats.v1.known_covariates import HALF_LIVES
from swarmcast.windows.batch import ScaledBatch
from swarmcast.windows.layout import SHORT_LAGS
from swarmcast.windows.windows import Windows

DAYS_A_WEEK = 7
MONDAY, WEEKEND = slice(0, 1), slice(5, 7)
SEASON_OF_YEAR = slice(7, 11)
"""Where the annual harmonics are among the features of a day."""
BENDS = np.array([-0.7, 0.1, 0.9, 1.7], dtype=np.float32)
"""Where the load's answer to a covariate may bend, in standard deviations, as when heating or cooling starts."""
BENT_COVARIATES = 3
"""Only the first so many may bend, since the linear model's size grows with the square of its inputs."""


class StepInputs:
    """Each array is window by step, in the batch's scale."""

    def __init__(self, windows: Windows, origins: Integers, scaled: ScaledBatch) -> None:
        layout, shape, future = windows.layout, windows.shape, scaled.batch.future
        day, week = layout.short_season, layout.long_season
        self._known = shape.known_covariates
        self._weather = scaled.batch.conditions[..., : (1 + len(HALF_LIVES)) * self._known]
        self._day = future[..., shape.day.start :]
        self._level = np.broadcast_to(scaled.batch.level, future.shape[:2])
        self._time_of_day = future[..., shape.time_of_day.start : shape.time_of_day.stop]

        rows, ahead = windows.ahead(origins)
        days_back = layout.lag_offsets[:, :1] + day * np.arange(DAYS_A_WEEK + 1)
        days = windows.load[rows[..., None], ahead[..., None] - days_back]
        days = (days - scaled.centre[:, None, None]) / scaled.scale[:, None, None]
        days = np.where(np.isnan(days), future[..., :1], days)
        weeks, last_days = future[..., SHORT_LAGS : shape.long_lags.stop], days[..., :-1]
        means = [last_days.mean(axis=-1), weeks.mean(axis=-1)]
        self.baseline: Floats = (days[..., 0] + sum(means)) / 3
        self._loads = np.dstack([future[..., : SHORT_LAGS + 1], days[..., -1], *means]) - self.baseline[..., None]
        self._last_days, self._weeks = last_days, weeks

        past, *earlier = (
            scaled.to_scaled(windows.past(windows.load, origins - np.array([0, back]), day)) for back in (0, day, week)
        )
        changes = (past - each for each in earlier)
        latest = [mean_of_present(each[:, -steps:]) for each in changes for steps in (1, max(day // 6, 1), day)]
        self._latest = np.nan_to_num(np.column_stack([past[:, -1], *latest]))[:, None].repeat(layout.horizon, axis=1)

    def ignoring(self, known: Sequence[int]) -> Self:
        """With the known covariates in these positions at their usual value."""
        if not known:
            return self
        inputs = copy.copy(self)
        inputs._weather = self._weather * ~np.isin(np.arange(self._weather.shape[-1]) % self._known, known)
        return inputs

    def for_trees(self, *, season: bool = True) -> Floats:
        """Window by step by input. Trees cannot subtract, so they are given differences."""
        day = self._day.copy()
        day[..., SEASON_OF_YEAR] *= season
        medians = [np.median(loads, axis=-1) - self.baseline for loads in (self._last_days, self._weeks)]
        now, changes = self._weather[:, :, 0], _changes(self._weather)
        weekly_change = self._loads[..., 0] - self._loads[..., SHORT_LAGS + 1]
        hour, weekday = self._time_of_day[..., :24].argmax(axis=-1), self._day[..., :DAYS_A_WEEK].argmax(axis=-1)
        calendar = [hour, self._time_of_day[..., 24:], weekday, day[..., DAYS_A_WEEK:]]
        inputs = [self.baseline, self._loads, *medians, weekly_change, self._latest, now, *changes, *calendar]
        return np.dstack(inputs).astype(np.float32)

    def for_linear_model(self, *, season: bool, weather_weight: float) -> Floats:
        """Window by step by input. An input's size sets how strongly the ridge penalty holds its coefficient back."""
        calendar = [self._time_of_day[..., 24:], np.delete(self._day, SEASON_OF_YEAR, axis=-1)]
        calendar += [0.3 * self._day[..., SEASON_OF_YEAR]] if season else []
        weather = [weather_weight * each for each in self._answers_to_weather()]
        constant = np.ones_like(self.baseline)
        return np.dstack(
            [constant, self.baseline, self._level, *self._earlier_loads(), self._latest, *weather, *calendar]
        )

    def _earlier_loads(self) -> list[Floats]:
        """Each by itself, again for the days that follow a break in the week, and as means over the forecast steps."""
        main = self._loads[..., [0, SHORT_LAGS, -2, -1]]
        by_weekday = [0.5 * main * self._day[..., days].sum(axis=-1, keepdims=True) for days in (MONDAY, WEEKEND)]
        whole = np.dstack([self._last_days[..., :2], self._weeks[..., 0], self._weeks.mean(axis=-1)])
        return [self._loads, *by_weekday, np.broadcast_to(whole.mean(axis=1, keepdims=True), whole.shape)]

    def _answers_to_weather(self) -> list[Floats]:
        by_view = self._weather.reshape(*self._weather.shape[:3], 1 + len(HALF_LIVES), self._known)
        last_hours = by_view[..., 1:3, :BENT_COVARIATES, None]
        bent = np.logaddexp(0, 3 * (last_hours - BENDS)) / 3
        answer = np.concatenate([self._weather, bent.reshape(*bent.shape[:3], -1)], axis=-1)
        # Heat weighs more in humid air, and after hot days.
        first, second, lasting = by_view[..., 1, :1], by_view[..., 1, 1:2], by_view[..., -1, :1]
        products = np.concatenate([first * second, np.maximum(first, 0) * second, first * lasting], axis=-1)
        changes = [*(0.5 * change for change in _changes(answer)), 0.3 * _changes(products)[0]]
        return [0.3 * answer[:, :, 0], 0.2 * products[:, :, 0], *changes]


def _changes(conditions: Floats) -> list[Floats]:
    """Since the last measured day, and since last week."""
    return [conditions[:, :, 0] - conditions[:, :, lag] for lag in (1, -1)]
