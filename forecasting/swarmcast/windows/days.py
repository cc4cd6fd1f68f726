"""What a network is told about a day."""

from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache
from statistics import fmean

import numpy as np

from swarmcast.arrays import Floats
from swarmcast.calendars import Calendar, Occasion, on_circle, weekdays
from swarmcast.preparing.holiday_effects import HolidayEffects

KIND_OF_DAY = 19
"""How many of the features are about the day itself. They come first, and the rest are about the days before it."""
MARGIN = 7
OLD_ENOUGH = timedelta(days=300)
"""Only earlier years' effects count, so that none was measured after a forecast's issue time, even in training."""
PRIOR_WEIGHT = 0.5
"""In years: how strongly a holiday is taken to be like the others."""
CHRISTMAS_DAYS = (-1, 0, 1, 6, 7)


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
        if day - earlier >= OLD_ENOUGH and (then := occasions.get(earlier)) and then.is_off == occasion.is_off
    ]
    usual = fmean(effect for _, effect in alike) if alike and occasion.is_off else 0.0
    own = [effect - usual for name, effect in alike if name == occasion.name]
    return sum(own) / (len(own) + PRIOR_WEIGHT)
