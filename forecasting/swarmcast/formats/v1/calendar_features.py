"""What members are told about the time of day, the time of week, and the day."""

from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache
from statistics import fmean

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.calendars import MINUTES_A_DAY, Calendar, Occasion, weekdays
from swarmcast.data.holiday_effects import HolidayEffects

KIND_OF_DAY = 19
"""How many of a day's features are about the day itself. They come first, and the rest are about the days before it."""
MARGIN = 7
MIN_EFFECT_AGE = timedelta(days=300)
"""Only earlier years' effects count, so that none was measured after a forecast's issue time, even in training."""
PRIOR_WEIGHT = 0.5
"""In years: how strongly a holiday is taken to be like the others."""
CHRISTMAS_DAYS = (-1, 0, 1, 6, 7)


def on_circle(share: Floats) -> Floats:
    return np.column_stack([np.sin(2 * np.pi * share), np.cos(2 * np.pi * share)])


def _by_minute(minutes: Integers) -> Floats:
    return np.column_stack([np.eye(24)[minutes // 60], on_circle(minutes / MINUTES_A_DAY)]).astype(np.float32)


TIME_OF_DAY_FEATURES = _by_minute(np.arange(MINUTES_A_DAY))
"""A row a minute of the day: the hour as one-hot, then the time of day on a circle."""
WEEK_FEATURES = np.column_stack(
    [on_circle(np.arange(7 * MINUTES_A_DAY) / period) for period in (MINUTES_A_DAY, 7 * MINUTES_A_DAY)]
).astype(np.float32)
"""A row a minute of the week: the time of day and the time of week, each on a circle."""


@lru_cache(maxsize=16)
def day_features(first: np.datetime64, last: np.datetime64, calendar: Calendar, effects: HolidayEffects) -> Floats:
    """A row for each day of these whole years, so that a service works them out once and not for every request."""
    days = np.arange(first.astype("datetime64[D]") - MARGIN, (last + 1).astype("datetime64[D]") + MARGIN)
    dates: list[date] = days.tolist()
    years = {day.year for day in dates} | {day.year for day, _ in effects}
    occasions = {day: occasion for year in years for day, occasion in calendar.occasions(year).items()}
    holiday, working = calendar.is_holiday(days), ~calendar.is_weekend(days)
    off, lost = holiday | ~working, holiday & working
    observed = np.array([day in occasions for day in dates]) & ~holiday
    effect = working * np.array([_expected_effect(day, occasions, effects) for day in dates])
    since_new_year = (days - days.astype("datetime64[Y]")).astype(np.int64)
    nearest_new_year = (days + 180).astype("datetime64[Y]")
    since_christmas = (days - nearest_new_year).astype(np.int64) + 7

    own = [
        np.eye(7)[weekdays(days)],
        on_circle(since_new_year / 365.25),
        on_circle(2 * since_new_year / 365.25),
        holiday,
        lost,
        np.roll(holiday, 1),
        np.roll(holiday, -1),
        ~off & np.roll(off, 1) & np.roll(off, -1),  # A bridge day.
        observed,
        effect,
        (since_christmas >= -1) & (since_christmas <= 8),
    ]
    around = [
        *(np.roll(lost, back) for back in (1, 2, 7)),
        *(np.roll(effect, back) for back in (1, 7)),
        np.roll(observed, 1),
        *(since_christmas == day for day in CHRISTMAS_DAYS),
        # Work runs down before Christmas, and picks up after New Year.
        np.maximum(0, 1 - np.abs(since_christmas + 2) / 4),
        np.maximum(0, 1 - np.abs(since_christmas - 10) / 5),
    ]
    return np.column_stack([*own, *around])[MARGIN:-MARGIN].astype(np.float32)


def _expected_effect(day: date, occasions: Mapping[date, Occasion], effects: HolidayEffects) -> float:
    """How much the day's occasion differed from others of its rank, in earlier years. 0 if nothing is known."""
    if not (occasion := occasions.get(day)):
        return 0.0
    alike = [
        (then.name, effect)
        for earlier, effect in effects
        if day - earlier >= MIN_EFFECT_AGE and (then := occasions.get(earlier)) and then.is_off == occasion.is_off
    ]
    usual = fmean(effect for _, effect in alike) if alike and occasion.is_off else 0.0
    own = [effect - usual for name, effect in alike if name == occasion.name]
    return sum(own) / (len(own) + PRIOR_WEIGHT)
