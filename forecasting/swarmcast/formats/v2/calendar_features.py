"""What members are told about the day: as in format 1, but by the forecaster's own calendar, with working weekends."""

from datetime import date
from functools import lru_cache

import numpy as np

from swarmcast.arrays import Days, Flags, Floats
from swarmcast.calendar_record import OwnCalendar
from swarmcast.calendars import Calendar, Occasion, weekdays
from swarmcast.data.holiday_effects import HolidayEffects
from swarmcast.data.prepared import Preparation
from swarmcast.formats.v1 import calendar_features as v1

MONDAY, WEDNESDAY, FRIDAY = 0, 2, 4


class _RecordedCalendar(Calendar):
    """The record in its years, and the installed package in all others."""

    record: OwnCalendar

    def occasions(self, year: int) -> dict[date, Occasion]:
        if not self.record.covers(year):
            return super().occasions(year)
        return {day: occasion for day, occasion in self.record.occasions().items() if day.year == year}

    def working_weekends(self, year: int) -> tuple[date, ...]:
        if not self.record.covers(year):
            return super().working_weekends(year)
        return tuple(day for day in self.record.working_weekends if day.year == year)

    def is_working_weekend(self, days: Days) -> Flags:
        worked = [day for year in {day.year for day in days.tolist()} for day in self.working_weekends(year)]
        return np.isin(days, np.array(worked, dtype="datetime64[D]"))

    def is_weekend(self, days: Days) -> Flags:
        is_recorded = np.array([self.record.covers(day.year) for day in days.tolist()])
        is_weekend = np.where(is_recorded, np.isin(weekdays(days), self.record.weekend), super().is_weekend(days))
        return is_weekend & ~self.is_working_weekend(days)


def day_features(days: Days, preparation: Preparation) -> Floats:
    """A row for each day of the whole years that these days lie in, with the columns of format 1."""
    first, last = (day.astype("datetime64[Y]") for day in (days.min(), days.max()))
    if preparation.own_calendar is None:
        return v1.day_features(first, last, preparation.calendar, preparation.holiday_effects)
    return _by_record(first, last, preparation.calendar, preparation.own_calendar, preparation.holiday_effects)


def days_off(days: Days, preparation: Preparation) -> Flags:
    """For each of these days, whether it is a holiday or a free weekend."""
    calendar, (distinct, places) = calendar_of(preparation), np.unique(days, return_inverse=True)
    return (calendar.is_holiday(distinct) | calendar.is_weekend(distinct))[places]


def calendar_of(preparation: Preparation) -> Calendar:
    record = preparation.own_calendar
    return _recorded(preparation.calendar, record) if record else preparation.calendar


def _recorded(settings: Calendar, record: OwnCalendar) -> _RecordedCalendar:
    return _RecordedCalendar.model_construct(**dict(settings), record=record)


@lru_cache(maxsize=16)
def _by_record(
    first: np.datetime64, last: np.datetime64, settings: Calendar, record: OwnCalendar, effects: HolidayEffects
) -> Floats:
    calendar = _recorded(settings, record)
    features = v1.day_features.__wrapped__(first, last, calendar, effects)
    days = np.arange(first.astype("datetime64[D]") - 1, (last + 1).astype("datetime64[D]") + 1)
    is_off = calendar.is_holiday(days) | calendar.is_weekend(days)
    # A working weekend takes the weekday that has its place in a run of working days.
    weekday = np.select([is_off[:-2], is_off[2:]], [MONDAY, FRIDAY], WEDNESDAY)
    is_worked = calendar.is_working_weekend(days[1:-1])
    features[is_worked, :7] = np.eye(7)[weekday[is_worked]]
    return features
