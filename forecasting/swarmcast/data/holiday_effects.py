"""How much each holiday changed the load. The effect of Christmas is large, and that of Columbus Day is hardly seen."""

from datetime import date, datetime

import numpy as np
import pandas as pd

from swarmcast.calendars import Calendar
from swarmcast.clock import DAY
from swarmcast.data.panel import Panel
from swarmcast.zones import to_wall

HolidayEffects = tuple[tuple[date, float], ...]
"""For each holiday on a working day: its load minus that of the same weekday around it, in standard deviations."""

WEEKS_AROUND = (-2, -1, 1, 2)
LARGEST_EFFECT = 3.0


def measure_holiday_effects(panel: Panel, calendar: Calendar, variation: float, *, before: datetime) -> HolidayEffects:
    """Of many series, the median counts."""
    steps = int(panel.times.searchsorted(before))
    if not steps or panel.clock.resolution.length > DAY:
        return ()
    days = to_wall(panel.times[:steps], panel.clock.timezone).normalize()
    by_day = pd.DataFrame(panel.trusted_load()[:, :steps].T, copy=False).groupby(days)
    daily = by_day.mean().where(by_day.count().ge(0.9 * by_day.size(), axis=0))

    effects = []
    for year in range(days[0].year, days[-1].year + 1):
        for day in calendar.occasions(year):
            midnight = pd.Timestamp(day)
            if midnight not in daily.index or calendar.is_weekend(np.array([day], dtype="datetime64[D]"))[0]:
                continue
            around = daily.reindex([midnight + pd.Timedelta(weeks=weeks) for weeks in WEEKS_AROUND])
            swing = variation * around.abs().mean()
            shifts = ((daily.loc[midnight] - around.median()) / swing[swing > 0]).dropna().to_numpy()
            if len(shifts):
                effects.append((day, round(float(np.clip(np.median(shifts), -LARGEST_EFFECT, LARGEST_EFFECT)), 4)))
    return tuple(sorted(effects))
