"""The calendar that a forecaster was trained with, and where the installed one differs from it.

Releases of `holidays` add days, move them and rename them. Each such change reaches the inputs of a format 1
forecaster, which warns of it. From format 2 on, a forecaster reads its calendar from the record.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, date, timedelta
from typing import Annotated, Self

import holidays.version
from pydantic import Field

from swarmcast.calendars import Calendar, Occasion
from swarmcast.frozen import Frozen

YEARS_AHEAD = 5
"""How many years after its training data a forecaster's calendar is recorded for."""

Year = Annotated[int, Field(ge=MINYEAR, le=MAXYEAR)]


class CalendarRecord(Frozen):
    holidays_version: str
    first_year: Year
    last_year: Year
    weekend: tuple[int, ...]
    """Monday is 0."""
    days_off: dict[date, str]
    """Public holidays and special days, with their names."""
    days_observed: dict[date, str]
    """Days that only some observe, with their names."""

    @classmethod
    def of(cls, calendar: Calendar, first_year: int, last_year: int) -> Self:
        """As the installed `holidays` gives it."""
        days = dict(each for year in range(first_year, last_year + 1) for each in calendar.occasions(year).items())
        return cls(
            holidays_version=holidays.version.__version__,
            first_year=first_year,
            last_year=last_year,
            weekend=tuple(sorted(calendar.weekend)),
            **_by_rank(days),
        )

    def with_days_of(self, calendar: Calendar, days: Iterable[date]) -> Self:
        """With these days as the calendar has them. All others stay as they were recorded."""
        occasions = self.occasions()
        for day in days:
            occasions.pop(day, None)
            if self.covers(day.year) and (occasion := calendar.occasions(day.year).get(day)):
                occasions[day] = occasion
        return self.model_copy(update=_by_rank(occasions))

    def covers(self, year: int) -> bool:
        return self.first_year <= year <= self.last_year

    def occasions(self) -> dict[date, Occasion]:
        kinds = ((self.days_off, True), (self.days_observed, False))
        return {day: Occasion(name, is_off) for names, is_off in kinds for day, name in names.items()}


class OwnCalendar(CalendarRecord):
    """A record that stands in for the installed package in its years."""

    working_weekends: tuple[date, ...] = ()

    @classmethod
    def of(cls, calendar: Calendar, first_year: int, last_year: int) -> Self:
        worked = tuple(day for year in range(first_year, last_year + 1) for day in calendar.working_weekends(year))
        return super().of(calendar, first_year, last_year).model_copy(update={"working_weekends": worked})

    def __hash__(self) -> int:
        """It keys a cache in every request, so the days are left to the test of equality."""
        return hash((self.holidays_version, self.first_year, self.last_year))


@dataclass(frozen=True)
class CalendarChanges:
    """What the installed calendar tells the members differently from the one that they were trained with."""

    trained_version: str | None
    days: Mapping[date, str]
    """Each changed day, with the change in words."""
    has_other_weekend: bool = False

    @classmethod
    def since(cls, record: CalendarRecord, calendar: Calendar) -> Self:
        installed = CalendarRecord.of(calendar, record.first_year, record.last_year)
        days = dict(_changed_days(record.occasions(), installed.occasions()))
        return cls(record.holidays_version, days, has_other_weekend=record.weekend != installed.weekend)

    @classmethod
    def without_record(cls, known_holidays: Iterable[date], calendar: Calendar) -> Self:
        """All that can be told then is whether the days that are known to have been holidays still are."""
        gone = (day for day in known_holidays if day not in calendar.occasions(day.year))
        return cls(None, dict.fromkeys(gone, f"was a holiday and is now {_in_words(None)}"))

    def warnings(self, last_day: date) -> Iterator[str]:
        """For a forecast that ends on `last_day`. It reads one day further, so later changes do not concern it."""
        changes = ["has another weekend"] if self.has_other_weekend else []
        if days := [day for day in self.days if day <= last_day + timedelta(days=1)]:
            count = "1 day" if len(days) == 1 else f"{len(days)} days"
            changes.append(f"differs on {count} ({max(days)} {self.days[max(days)]})")
        if changes:
            version = self.trained_version
            trained = f"version {version}" if version else "another version"
            remedy = f"Retrain, or install holidays=={version}" if version else "Retrain"
            yield (
                f"calendar: the forecaster was trained with {trained} of the package holidays, and the installed "
                f"{holidays.version.__version__} {' and '.join(changes)}. {remedy}."
            )


def _by_rank(occasions: Mapping[date, Occasion]) -> dict[str, dict[date, str]]:
    days = sorted(occasions.items())
    return {
        "days_off": {day: occasion.name for day, occasion in days if occasion.is_off},
        "days_observed": {day: occasion.name for day, occasion in days if not occasion.is_off},
    }


def _changed_days(then: Mapping[date, Occasion], now: Mapping[date, Occasion]) -> Iterator[tuple[date, str]]:
    """A new name is no change, as long as it joins the same days as the old one."""
    same_kind = sorted(day for day in then if day in now and then[day].is_off == now[day].is_off)
    for day in {*then, *now}.difference(same_kind):
        yield day, f"was {_in_words(then.get(day))} and is now {_in_words(now.get(day))}"
    first_then, first_now = ({occasions[day]: day for day in reversed(same_kind)} for occasions in (then, now))
    for day in same_kind:
        if first_then[then[day]] != first_now[now[day]]:
            yield day, f"was {_in_words(then[day])} and is now grouped with other days"


def _in_words(occasion: Occasion | None) -> str:
    if occasion is None:
        return "an ordinary day"
    return f"the {'holiday' if occasion.is_off else 'observance'} {occasion.name!r}"
