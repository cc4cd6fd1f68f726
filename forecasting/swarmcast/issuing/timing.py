"""When a request is made and what it asks for, as far as its caller says, and warnings where that was assumed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from numbers import Integral

import numpy as np
import pandas as pd

from swarmcast.clock import DAY, Clock
from swarmcast.errors import InputError, quoted
from swarmcast.issuing.rows import RequestRows, Rows
from swarmcast.manifest import Manifest
from swarmcast.reading.time_formats.dates import YEARS
from swarmcast.schedule import MIDNIGHT_RUN, Asked, Issue, Schedule
from swarmcast.tasks import MOST_DAYS
from swarmcast.zones import moment_in_utc

MOST_STEPS_A_ROW = 10
"""Keeps a stray date from making a huge grid."""
LIVE_USE = timedelta(days=35)
"""A forecast of an earlier time than this before now is taken to be a look back, and not a mistake."""


@dataclass(frozen=True)
class Timing:
    issue: Issue
    is_assumed: bool
    """Whether the caller gave no issue time."""
    readings_end: pd.Timestamp
    """No later reading is used."""
    warnings: tuple[str, ...] = ()


def read_asked(day: date | str | None, days: int | None, issued_at: datetime | str | None, clock: Clock) -> Asked:
    if days is not None and (isinstance(days, bool) or not isinstance(days, Integral) or not 0 < days <= MOST_DAYS + 1):
        raise InputError(f"days: {quoted(days)} is not a number of days. Give a whole number from 1 to {MOST_DAYS}.")
    moment = None if issued_at is None else as_moment(issued_at, clock)
    return Asked(moment, None if day is None else _as_date(day), days and int(days))


def timing_of(rows: RequestRows, asked: Asked, manifest: Manifest) -> Timing:
    history, schedule, is_assumed = rows.history, manifest.layout.schedule, asked.issued_at is None
    if history is None:
        assert rows.future is not None
        issue = _issue_without_past(rows.future, asked, schedule)
        return Timing(issue, is_assumed, issue.due)
    measured = history.times[np.isfinite(history.values["load"]) & ~np.isnat(history.times)]
    if not len(measured):
        raise InputError("history holds no load. Send the readings up to the issue time.")
    last, clock = _in_utc(measured.max()), schedule.clock
    issue = schedule.issue_after(last, asked, _span(rows.future))
    if is_assumed:
        # Readings of the whole day show a look back, which gets what had usually arrived, as in the backtest.
        read_until = clock.shift(last, 1)
        is_look_back = read_until >= min(issue.end, issue.origin + DAY - MIDNIGHT_RUN)
        warnings = _about_assumed(issue, read_until, asked, schedule, is_look_back=is_look_back)
        return Timing(issue, is_assumed, issue.due if is_look_back else issue.step, tuple(warnings))
    if manifest.leads:
        return Timing(issue, is_assumed, issue.step)
    if issue.end > schedule.issue_at(issue.origin).end:
        raise InputError("days: this forecaster gives one day at a time. Ask for one, or retrain it.")
    is_unused = (measured >= issue.due.to_datetime64()) & (measured < issue.step.to_datetime64())
    unused = f"history: the readings from {clock.show(issue.due)} on are not used. Retrain the forecaster to use them."
    return Timing(issue, is_assumed, min(issue.due, issue.step), (unused,) if is_unused.any() else ())


def _about_assumed(
    issue: Issue, read_until: pd.Timestamp, asked: Asked, schedule: Schedule, *, is_look_back: bool
) -> Iterator[str]:
    clock = schedule.clock
    assumed = (
        f"issued_at is not given, so this is the forecast from {clock.show(issue.start)} on, as issued at "
        f"{clock.show(issue.time)}"
    )
    remedy = "Give issued_at, the time of the request."

    def is_day_guessed() -> bool:
        return asked.day is None and schedule.issue_after(clock.shift(read_until, -1), asked, None) == issue

    if not is_look_back and read_until > (issue.start if asked.day else issue.step):
        yield f"{assumed}. The readings from then to {clock.show(read_until)} are not used. {remedy}"
    elif read_until != issue.due and is_day_guessed():
        yield (
            f"{assumed}. The readings end at {clock.show(read_until)}, and by that issue time they usually end at "
            f"{clock.show(issue.due)}. {remedy}"
        )
    elif asked.day is None:
        began = issue.start + MIDNIGHT_RUN if schedule.is_daily else issue.end
        if timedelta(0) < now(clock) - began < LIVE_USE:
            state = "is already over" if now(clock) >= issue.end else "has already begun"
            yield f"{assumed}. That forecast's time {state}. {remedy}"


def now(clock: Clock) -> pd.Timestamp:
    """A clock with no zone is taken to be this machine's."""
    return pd.Timestamp.now("UTC") if clock.timezone else pd.Timestamp.now().tz_localize("UTC")


def _issue_without_past(future: Rows, asked: Asked, schedule: Schedule) -> Issue:
    """It forecasts the days that are asked for, or else every step from the first row to the last."""
    clock, day = schedule.clock, asked.day
    if day is None and asked.issued_at is not None:
        day = schedule.tomorrow_at(asked.issued_at)
    if day:
        issue = replace(schedule.whole_day(day), end=schedule.whole_day(day + ((asked.days or 1) - 1) * DAY).end)
    elif asked.days:
        raise InputError("days: this forecaster gives every step of future. Leave days out, or give day too.")
    elif (span := _span(future)) is None:
        raise InputError("future holds no time that the clocks show. Send a row for each step to forecast.")
    else:
        start, end = span[0], clock.shift(span[1], 1)
        if clock.steps_in(end - start) * len(future.names) > MOST_STEPS_A_ROW * len(future.times):
            raise InputError(
                f"future has too few rows for {clock.show(start)} to {clock.show(end)}. "
                f"Send one every {clock.resolution}."
            )
        issue = replace(schedule.issue_at(start), end=end)
    return issue if asked.issued_at is None else replace(issue, time=asked.issued_at)


def _span(rows: Rows | None) -> tuple[pd.Timestamp, pd.Timestamp] | None:
    times = np.array([]) if rows is None else rows.times[~np.isnat(rows.times)]
    return (_in_utc(times.min()), _in_utc(times.max())) if len(times) else None


def _in_utc(moment: np.datetime64) -> pd.Timestamp:
    return pd.Timestamp(moment, tz="UTC")


def _as_date(day: date | str) -> date:
    try:
        parsed = date.fromisoformat(day) if isinstance(day, str) else pd.Timestamp(day).date()
        if parsed.year in YEARS:
            return parsed
    except ValueError:
        pass
    raise InputError(f"day: {quoted(day)} is not a day that can be forecast. Write it as 2024-01-31.")


def as_moment(given: datetime | str, clock: Clock) -> pd.Timestamp:
    if given == "now":
        return now(clock).floor("s")
    parsed = _parsed(given)
    if parsed is None or parsed.year not in YEARS:
        raise InputError(
            f'issued_at: {quoted(given)} is not a day with a time. Write it as 2024-01-31T07:00, or "now".'
        )
    if parsed.tzinfo is None:
        return moment_in_utc(parsed, clock.timezone)
    if clock.timezone is None:
        raise InputError(
            f"issued_at: {quoted(given)} has an offset, but the forecaster was trained on a clock with no zone. "
            "Give it as the readings' times are, without an offset."
        )
    return pd.Timestamp(parsed).as_unit("us").tz_convert("UTC")


def _parsed(given: object) -> datetime | None:
    """A day alone is refused: as a midnight it would mostly ask for the wrong day."""
    if isinstance(given, np.datetime64):
        given = pd.Timestamp(given)
    if not isinstance(given, str):
        return given if isinstance(given, datetime) and not pd.isna(given) else None
    text, is_end_of_day = given.strip(), given.strip()[11:16] == "24:00"
    try:
        parsed = datetime.fromisoformat(f"{text[:11]}00{text[13:]}" if is_end_of_day else text)
        return parsed + is_end_of_day * DAY if len(text) > len("2024-01-31") else None
    except (ValueError, OverflowError):
        return None
