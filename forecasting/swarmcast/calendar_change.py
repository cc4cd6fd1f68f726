"""Gives a trained forecaster another calendar. Its members stay as they are."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import TypeVar

import pandas as pd
from pydantic import ValidationError

from swarmcast.calendar_record import YEARS_AHEAD, CalendarRecord, OwnCalendar
from swarmcast.calendars import Calendar, runs_of
from swarmcast.clock import DAY
from swarmcast.data.panel import Panel
from swarmcast.errors import SettingsError, listed
from swarmcast.formats import require_suitable_calendar, with_kinds_measured
from swarmcast.manifest import Manifest
from swarmcast.special_days import ListedDay
from swarmcast.zones import local_time

Record = TypeVar("Record", bound=CalendarRecord)
MOST_STRETCHES_NAMED = 3


def as_taken_by(manifest: Manifest, calendar: Calendar) -> Calendar:
    """Format 1 has no kinds of day, and takes their days as holidays."""
    if manifest.format_version > 1:
        return calendar
    return calendar.with_days(ListedDay(each.day, None) for each in calendar.listed_days())


def with_calendar(manifest: Manifest, calendar: Calendar, raw: Panel | None = None) -> Manifest:
    """With the uncleaned readings, the effects of the kinds of day are measured again."""
    calendar, old = as_taken_by(manifest, calendar), manifest.preparation
    require_suitable_calendar(calendar, old.clock, manifest.task)
    preparation, record = old, manifest.calendar_record
    if calendar != old.calendar:
        kinds = {each.kind.casefold() for each in calendar.named_days}
        changes: dict[str, object] = {
            "calendar": calendar,
            "kind_effects": tuple(each for each in old.kind_effects if each.kind.casefold() in kinds),
            "holiday_effects": tuple(each for each in old.holiday_effects if _stays(each[0], old.calendar, calendar)),
        }
        if manifest.format_version > 1:
            changes["own_calendar"] = _recorded(OwnCalendar, old.own_calendar, manifest, calendar)
        elif record:
            record = _recorded(CalendarRecord, record, manifest, calendar)
        preparation = old.model_copy(update=changes)
    if raw is not None and calendar.named_days:
        preparation = with_kinds_measured(preparation, raw, from_start=_holds_all_learnt(raw, manifest))
    return manifest.model_copy(update={"preparation": preparation, "calendar_record": record})


def changed_calendar(calendar: Calendar, settings: Mapping[str, object]) -> Calendar:
    """Files are relative to the working directory."""
    try:
        return Calendar.model_validate({**dict(calendar), **settings}, context={"project": None})
    except ValidationError as error:
        problem = error.errors()[0]
        if problem["type"] == "extra_forbidden":
            raise SettingsError(f"{problem['loc'][0]} is none of {listed(Calendar.model_fields)}.") from None
        cause = problem.get("ctx", {}).get("error", problem["msg"])
        raise SettingsError(f"{'.'.join(['calendar', *map(str, problem['loc'])])}: {cause}.") from None


def not_learnt(manifest: Manifest, calendar: Calendar, *, has_readings: bool) -> Iterator[str]:
    """What a forecaster cannot make full use of, if it takes this calendar without training."""
    old, new = manifest.preparation.calendar, as_taken_by(manifest, calendar)
    if new == old:
        return
    if new != calendar:
        yield "The forecaster has format 1, which knows no kinds of day, and takes those days as holidays. Retrain it."
    last_day = local_time(manifest.learnt_until - timedelta(seconds=1), manifest.preparation.clock.timezone).date()
    past = old.until(last_day).listed_days() ^ new.until(last_day).listed_days()
    if not has_readings and any(each.kind for each in past):
        yield "Past days of a kind have changed, and are learnt only from the readings. Give them as history."
    if _place(old) != _place(new) or any(each.kind is None for each in past):
        yield "Past holidays or special days have changed. The members learn from those only when they are retrained."


def describe_change(old: Calendar, new: Calendar) -> str:
    """Such as "adds 2025-08-04 to 2025-08-15 (shutdown)"."""
    parts = [f"has the holidays of {_place(new)}, not of {_place(old)}"] if _place(new) != _place(old) else []
    for verb, days in (
        ("adds", new.listed_days() - old.listed_days()),
        ("drops", old.listed_days() - new.listed_days()),
    ):
        if stretches := sorted(_stretches(days), reverse=True):
            more = len(stretches) - MOST_STRETCHES_NAMED
            parts.append(f"{verb} {', '.join(stretches[:MOST_STRETCHES_NAMED])}" + f" and {more} earlier" * (more > 0))
    return ", and ".join(parts)


def about_plain_days(manifest: Manifest, times: pd.DatetimeIndex) -> Iterator[str]:
    """A warning if a forecast of these local times holds a special day that the members cannot know what to do with."""
    preparation = manifest.preparation
    is_unlearnt = not preparation.holiday_effects and preparation.clock.resolution.length <= DAY
    if (
        is_unlearnt
        and preparation.calendar.plain_days
        and (special := {*preparation.calendar.plain_days}.intersection(times.date))
    ):
        yield (
            f"calendar: {min(special)} is a special day, but the forecaster was trained on no holiday, and may "
            "forecast it as an ordinary day. List earlier ones and retrain, or give it a kind."
        )


def _recorded(kind: type[Record], record: Record | None, manifest: Manifest, calendar: Calendar) -> Record | None:
    old, fitted_on = manifest.preparation.calendar, manifest.fitted_on
    if calendar.country is None:
        return None
    if record and _place(old) == _place(calendar):
        return record.with_days_of(calendar, set(old.plain_days) ^ set(calendar.plain_days))
    return kind.of(calendar, fitted_on.start.year - 1, manifest.learnt_until.year + YEARS_AHEAD)


def _stays(day: date, old: Calendar, new: Calendar) -> bool:
    """Whether a day whose effect was measured is not one that the change has made ordinary."""
    return day in new.occasions(day.year) or day not in old.occasions(day.year)


def _holds_all_learnt(raw: Panel, manifest: Manifest) -> bool:
    """Whether the effects lose nothing if they are measured on these readings alone."""
    effects, last_day = manifest.preparation.kind_effects, local_time(raw.times[-1], raw.clock.timezone).date()
    covers = all(each.until <= last_day and each.series.keys() <= set(raw.series) for each in effects)
    return covers and raw.times[0] <= manifest.fitted_on.start


def _place(calendar: Calendar) -> str:
    return "-".join(filter(None, (calendar.country, calendar.subdivision))) or "no country"


def _stretches(days: set[ListedDay]) -> Iterator[str]:
    for kind in {each.kind for each in days}:
        for run in runs_of(each.day for each in days if each.kind == kind):
            yield f"{run[0]}" + f" to {run[-1]}" * (len(run) > 1) + (f" ({kind})" if kind else "")
