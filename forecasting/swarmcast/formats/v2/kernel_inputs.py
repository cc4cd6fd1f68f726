"""The inputs of the kernel member, whose two regressions read different things.

The first reads a day's weather and calendar, and no load. It gives the response: the load that they explain. The second
reads the residuals of the last week, which are the load less its response.
"""

from functools import cached_property, lru_cache

import numpy as np

from swarmcast.arrays import Floats, Integers, mean_of_present
from swarmcast.formats.v1.known_covariates import HALF_LIVES
from swarmcast.formats.v2.calendar_features import day_features
from swarmcast.windows.batch import Scaled
from swarmcast.windows.layout import SHORT_LAGS
from swarmcast.windows.windows import Windows

DAYS_A_WEEK = 7
MAX_POINTS = 96
"""The response is worked out at no more times of a day. Shorter steps share one."""
MAX_COVARIATES = 6
"""Only the first so many known ones are read, since a kernel grows vague in many dimensions."""
WEATHER_DAYS = 4
"""A day's response reads its own weather and that of the days before it, so many in all."""
LARGEST_WEATHER = 4.0
"""In standard deviations."""
COMING_HOURS = 3
SMOOTHING_HOURS = 3

MONDAY, FRIDAY, SATURDAY, SUNDAY, HOLIDAY, AFTER_HOLIDAY = 0, 4, 5, 6, 11, 13
YEAR, HALF_YEAR = slice(7, 9), slice(9, 11)
RARER_DAYS = [1, 2, 3, 12, 13, 14, 15, 17, 18]
"""Columns among the features of a day. The last are the other weekdays, and the days at and around holidays."""


class KernelInputs:
    """Windows of neighbouring days share most of the days that they read, so each distinct day is worked out once."""

    def __init__(self, windows: Windows, origins: Integers, scaled: Scaled) -> None:
        self._windows, self._origins, self._scaled = windows, origins, scaled
        horizon, gap = windows.layout.horizon, windows.layout.gap_steps
        earlier_days = DAYS_A_WEEK - (-gap // horizon)
        starts, slots = origins[:, 1:] + horizon * np.arange(-earlier_days, 1), len(windows.slots.days)
        keys, positions = np.unique(origins[:, :1] * slots + starts, return_inverse=True)
        self._rows, self._starts = np.divmod(keys, slots)
        self._days = positions.reshape(starts.shape)
        """Window by day, the forecast one last: its place among the distinct days."""

        points = min(horizon, MAX_POINTS)
        self.steps: Integers = np.arange(points) * horizon // points
        """The step of each point."""
        self._point_of_step = np.arange(horizon) * points // horizon
        self._ahead = earlier_days * horizon + np.arange(horizon)
        """The forecast steps, among the steps of a window's days."""
        self._last_week = self._ahead[:, None] - windows.layout.lag_offsets[:, :1] - horizon * np.arange(DAYS_A_WEEK)
        """By forecast step: the same time on the last seven measured days, the latest first."""

    # Of the distinct days

    @cached_property
    def weather(self) -> Floats:
        """Day by point by covariate by view: as it is, three moving means, the coming hours, and the day's mean."""
        windows, moments = self._windows, self._windows.preparation.scaling.covariates
        days = self._starts[:, None] + windows.layout.horizon * np.arange(1 - WEATHER_DAYS, 1)
        values = windows.known[self._rows[:, None, None], days[..., None] + self.steps, :MAX_COVARIATES]
        known = moments[: values.shape[-1]]
        values = (values - [each.mean for each in known]) / [each.deviation for each in known]
        values = _filled(np.clip(values, -LARGEST_WEATHER, LARGEST_WEATHER)).astype(np.float32)
        in_order = values.reshape(len(values), WEATHER_DAYS * len(self.steps), len(known))
        return np.tensordot(in_order, _weather_filters(len(self.steps)), axes=(1, 0)).swapaxes(1, 2)

    @cached_property
    def calendar(self) -> Floats:
        """Day by feature."""
        days = self._windows.days
        rows = (days[self._starts] - days.min().astype("datetime64[Y]")).astype(int)
        features: Floats = day_features(days, self._windows.preparation)[rows]
        return features

    @cached_property
    def is_off(self) -> Floats:
        is_off: Floats = self.calendar[:, [SATURDAY, SUNDAY, HOLIDAY]].max(axis=1)
        return is_off

    # Of the windows

    def own_day(self, by_day: Floats) -> Floats:
        return by_day[self._days[:, -1]]

    def mean_of_last_week(self, by_point: Floats) -> Floats:
        """From day by point to window by point."""
        days, points = self._last_week[self.steps] // len(self._ahead), np.arange(len(self.steps))
        total = by_point[self._days[:, days[:, 0]], points]
        for day in days.T[1:]:
            total += by_point[self._days[:, day], points]
        mean: Floats = total / DAYS_A_WEEK
        return mean

    def usual_load(self) -> Floats:
        """Window by point: the mean of the last seven measured days."""
        return mean_of_present(self._load[:, self._last_week[self.steps]])

    def for_correction(self, response: Floats) -> tuple[Floats, Floats]:
        """A first forecast, window by step, and the inputs that correct it. `response` is day by point.

        The first forecast is the day's response plus last week's mean residual. An input's size sets how strongly the
        ridge penalty holds its coefficient back.
        """
        horizon, layout = len(self._ahead), self._windows.layout
        response = response[self._days][..., self._point_of_step].reshape(len(self._days), -1)
        residuals, own, earlier = self._load - response, response[:, self._ahead], response[:, self._last_week]
        usual = mean_of_present(residuals[:, self._last_week])
        usual = np.where(np.isnan(usual), -earlier.mean(axis=(1, 2))[:, None], usual)
        unusual = np.nan_to_num(residuals[:, self._last_week] - usual[..., None])
        week_ago = np.nan_to_num(residuals[:, self._ahead - layout.lag_offsets[:, SHORT_LAGS]] - usual)
        main = np.dstack([unusual[..., :2], week_ago])

        # In the order of time, so that the last one is that before the issue time.
        last_day = np.roll(unusual[..., 0], layout.gap_steps, axis=1)
        latest = [last_day[:, -max(horizon // parts, 1) :].mean(axis=1) for parts in (horizon, 8, 3, 1)]
        calendar = self.own_day(self.calendar)[:, [MONDAY, SATURDAY, SUNDAY, HOLIDAY, AFTER_HOLIDAY]]
        of_window = np.column_stack([np.full(len(own), 0.3), main.mean(axis=1), *latest, 0.3 * calendar])
        inputs = [
            main,
            _smoothing(horizon) @ main,
            0.5 * (own - earlier[..., 0]),
            0.5 * (own - earlier.mean(axis=-1)),
            usual - usual.mean(axis=1, keepdims=True),
            *self._of_like_days(unusual),
            of_window[:, None].repeat(horizon, axis=1),
        ]
        return own + usual, np.dstack(inputs)

    def _of_like_days(self, unusual: Floats) -> list[Floats]:
        """Means over last week's working days or its days off, as the forecast day is one: a quick and a slow one."""
        is_off = self.is_off[self._days]
        is_alike = is_off[:, self._last_week // len(self._ahead)] == is_off[:, -1:, None]
        weights = (is_alike * 0.5 ** (np.arange(DAYS_A_WEEK) / half_life) + 1e-6 for half_life in (0.7, 3))
        return [np.average(unusual, axis=-1, weights=each) for each in weights]

    @cached_property
    def _load(self) -> Floats:
        """Window by the steps of its days that were measured by the issue time, with NaN for the others."""
        windows = self._windows
        measured = self._ahead[0] - windows.layout.gap_steps
        load = np.full((len(self._origins), self._ahead[-1] + 1), np.nan)
        load[:, :measured] = self._scaled.to_scaled(windows.past(windows.load, self._origins, measured))
        return load


def _filled(values: Floats) -> Floats:
    """The second axis is the day. A missing value is that of the day before, moved as the rest of its day has."""
    if not np.isnan(values).any():
        return values
    earlier = np.nan_to_num(mean_of_present(values, axis=1))
    for day in values.swapaxes(0, 1):
        moved = earlier + np.nan_to_num(mean_of_present(day - earlier, axis=1))[:, None]
        day[:] = earlier = np.where(np.isnan(day), moved, day)
    return values


@lru_cache(maxsize=4)
def _weather_filters(points: int) -> Floats:
    """The weights of each view: point of the days that are read, by point of the last one, by view."""
    read = np.arange((1 - WEATHER_DAYS) * points, points)[:, None]
    days_ago = (np.arange(points) - read) / points
    moving = [(days_ago >= 0) * 0.5 ** (days_ago / half_life) for half_life in HALF_LIVES]
    coming = (days_ago <= 0) & (days_ago >= -COMING_HOURS / 24)
    weights = np.dstack([days_ago == 0, *moving, coming, np.broadcast_to(read >= 0, days_ago.shape)])
    filters: Floats = (weights / weights.sum(axis=0)).astype(np.float32)
    return filters


@lru_cache(maxsize=4)
def _smoothing(horizon: int) -> Floats:
    hours = np.arange(horizon) * 24 / horizon
    weights = np.exp(-0.5 * ((hours[:, None] - hours) / SMOOTHING_HOURS) ** 2)
    smoothing: Floats = weights / weights.sum(axis=1, keepdims=True)
    return smoothing
