"""The inputs of the members that forecast each step by itself: the trees and the linear model.

Both learn how far the load lies from a baseline, which is a mean of earlier days at the same time.
"""

import numpy as np

from swarmcast.arrays import Floats, Integers, mean_of_present
from swarmcast.formats.v1.known_covariates import HALF_LIVES
from swarmcast.windows.batch import ScaledBatch
from swarmcast.windows.layout import SHORT_LAGS
from swarmcast.windows.windows import Windows

DAYS_A_WEEK = 7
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

    def for_trees(self) -> Floats:
        """Window by step by input. Trees cannot subtract, so they are given differences."""
        medians = [np.median(loads, axis=-1) - self.baseline for loads in (self._last_days, self._weeks)]
        now, changes = self._weather[:, :, 0], _changes(self._weather)
        weekly_change = self._loads[..., 0] - self._loads[..., SHORT_LAGS + 1]
        hour, weekday = self._time_of_day[..., :24].argmax(axis=-1), self._day[..., :DAYS_A_WEEK].argmax(axis=-1)
        calendar = [hour, self._time_of_day[..., 24:], weekday, self._day[..., DAYS_A_WEEK:]]
        inputs = [self.baseline, self._loads, *medians, weekly_change, self._latest, now, *changes, *calendar]
        return np.dstack(inputs).astype(np.float32)

    def for_linear_model(self) -> Floats:
        """Window by step by input. An input's size sets how strongly the ridge penalty holds its coefficient back."""
        by_view = self._weather.reshape(*self._weather.shape[:3], 1 + len(HALF_LIVES), self._known)
        last_hours = by_view[..., 1:3, :BENT_COVARIATES, None]
        bent = np.logaddexp(0, 3 * (last_hours - BENDS)) / 3
        answer = np.concatenate([self._weather, bent.reshape(*bent.shape[:3], -1)], axis=-1)
        weather = [0.3 * answer[:, :, 0], *(0.5 * change for change in _changes(answer))]
        calendar = [self._time_of_day[..., 24:], np.delete(self._day, SEASON_OF_YEAR, axis=-1)]
        return np.dstack([np.ones_like(self.baseline), self.baseline, self._loads, self._latest, *weather, *calendar])


def _changes(conditions: Floats) -> list[Floats]:
    """Since the last measured day, and since last week."""
    return [conditions[:, :, 0] - conditions[:, :, lag] for lag in (1, -1)]
