"""What the calendar says of each of some times, and what load the ordinary days before one lead to expect."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats, Integers, mean_of_present
from swarmcast.calendars import MINUTES_A_DAY, weekdays
from swarmcast.clock import DAY
from swarmcast.data.prepared import Preparation
from swarmcast.formats.v2.calendar_features import calendar_of

MAX_POINTS = 48
"""An effect has a value for no more times of day. Shorter steps share one."""
REFERENCE_DAYS = 35
"""A named day is compared with the ordinary ones among so many before it."""
FEWEST_READINGS = 2
RIDGE = 0.05
"""Holds back the answer to a covariate that hardly varied: a variance, as a share of that in training."""
WORKING_DAY, DAY_OF_REST, OTHER_WEEKEND_DAY = range(3)


class NamedDay(NamedTuple):
    day: date
    kind: str
    steps: Integers
    day_type: int
    is_holiday: bool

    @property
    def is_off(self) -> bool:
        return self.day_type != WORKING_DAY


class Expected(NamedTuple):
    load: Floats
    """Series by step. NaN without ordinary days to go by."""
    variance: Floats
    """By series: of the ordinary days around their own expected load."""


class CalendarSteps:
    def __init__(self, wall: pd.DatetimeIndex, preparation: Preparation) -> None:
        self._preparation, calendar = preparation, calendar_of(preparation)
        self.days = wall.to_numpy().astype("datetime64[D]")
        self.point_count = min(max(preparation.clock.steps_in(DAY), 1), MAX_POINTS)
        minutes = (wall.to_numpy() - self.days) // np.timedelta64(1, "m")
        self.points: Integers = minutes * self.point_count // MINUTES_A_DAY

        distinct, places = np.unique(self.days, return_inverse=True)
        self._is_holiday = calendar.is_holiday(distinct)[places]
        # Of a weekend's two days, Sunday or Friday is the day of rest.
        weekend = np.where(weekdays(distinct) % 2, OTHER_WEEKEND_DAY, DAY_OF_REST) * calendar.is_weekend(distinct)
        self._day_types = np.where(self._is_holiday, DAY_OF_REST, weekend[places])
        self._kind_of = {day: each.kind for each in calendar.named_days for day in each.days}
        self._named = [day for day in distinct.tolist() if day in self._kind_of]

    def named_days(self) -> Iterator[NamedDay]:
        """In order."""
        for day in self._named:
            steps = np.flatnonzero(self.days == np.datetime64(day))
            day_type, is_holiday = int(self._day_types[steps[0]]), bool(self._is_holiday[steps[0]])
            yield NamedDay(day, self._kind_of[day], steps, day_type, is_holiday)

    def is_of_kind(self, kind: str) -> Flags:
        days = [day for day in self._named if self._kind_of[day] == kind]
        return np.isin(self.days, np.array(days, dtype="datetime64[D]"))

    def by_point(self, values: Floats, steps: Integers) -> Floats:
        """From series by these steps to series by time of day."""
        return _means(values, self.points[steps], self.point_count, fewest=1)

    def usual_days(self, load: Floats, *, before: date) -> Floats:
        """Series by type of day by time of day: the mean load of the last weeks."""
        steps, cells = self._reference(before)
        return _means(load[:, steps], cells, 3 * self.point_count).reshape(len(load), 3, -1)

    def expected(self, load: Floats, covariates: Floats, named: NamedDay) -> Expected:
        """The mean of like days before it, moved by a linear answer to the known covariates.

        `load` is series by step, with NaN wherever it is not that of an ordinary day.
        """
        (steps, cells), count = self._reference(named.day), 3 * self.point_count
        own_cells = named.day_type * self.point_count + self.points[named.steps]
        earlier = load[:, steps]
        usual = _means(earlier, cells, count)
        residuals, expected = earlier - usual[:, cells], usual[:, own_cells]
        if known := len(self._preparation.covariates.known):
            deviations = np.array([each.deviation for each in self._preparation.scaling.covariates[:known]])
            then, now = (covariates[:, each, :known] / deviations for each in (steps, named.steps))
            then = np.where(np.isnan(residuals)[..., None], np.nan, then)
            means = np.dstack([_means(each, cells, count) for each in np.moveaxis(then, -1, 0)])
            then, now = np.nan_to_num(then - means[:, cells]), np.nan_to_num(now - means[:, own_cells])
            penalty = RIDGE * (np.isfinite(residuals).sum(axis=1) + 1)[:, None, None] * np.eye(known)
            transposed = then.swapaxes(1, 2)
            slopes = np.linalg.solve(transposed @ then + penalty, transposed @ np.nan_to_num(residuals)[..., None])
            residuals, expected = residuals - (then @ slopes)[..., 0], expected + (now @ slopes)[..., 0]
        never_negative = ~(earlier < 0).any(axis=1, keepdims=True)
        return Expected(np.where(never_negative & (expected < 0), 0, expected), mean_of_present(residuals**2))

    def _reference(self, before: date) -> tuple[Integers, Integers]:
        """The steps of the last weeks, and for each its type of day and time of day as one number."""
        end = np.datetime64(before)
        steps = np.flatnonzero((self.days >= end - REFERENCE_DAYS) & (self.days < end) & ~self._is_holiday)
        return steps, self._day_types[steps] * self.point_count + self.points[steps]


def _means(values: Floats, groups: Integers, count: int, fewest: int = FEWEST_READINGS) -> Floats:
    """From series by step to series by group."""
    rows, steps = np.nonzero(np.isfinite(values))
    places, size = rows * count + groups[steps], len(values) * count
    totals, readings = np.bincount(places, values[rows, steps], size), np.bincount(places, minlength=size)
    means: Floats = (totals / np.where(readings >= fewest, readings, np.nan)).reshape(len(values), count)
    return means
