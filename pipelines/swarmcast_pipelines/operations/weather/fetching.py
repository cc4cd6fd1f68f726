"""Brings a project's fetched weather up to date."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from math import ceil

import pandas as pd
from filelock import FileLock

from swarmcast.clock import DAY
from swarmcast.errors import SettingsError
from swarmcast.reading.files.containers import data_files
from swarmcast.reading.reader import read_readings
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.databases import lock_file
from swarmcast_pipelines.operations.weather.columns import empty_record, location_warnings
from swarmcast_pipelines.operations.weather.open_meteo import (
    ARCHIVE,
    FORECAST,
    KEY_VARIABLE,
    VARIABLES,
    OpenMeteo,
    WeatherError,
)
from swarmcast_pipelines.operations.weather.past_runs import past_runs
from swarmcast_pipelines.operations.weather.store import Store
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.weather import (
    CREDIT,
    FIRST_PAST_FORECASTS,
    RunPlan,
    WeatherRecord,
    show_location,
)

MOST_COMING_DAYS = 16
SPARE_DAYS = 2
"""So that a forecast of the coming days still serves if the next fetches fail."""
RECENT = timedelta(days=14)
"""A request reads a week of history, and replays a week for its prediction interval."""
MOST_RECENT = timedelta(days=92)
SETTLING = timedelta(days=7)
"""For so long, a value that Open-Meteo lacks may still arrive."""
FREE_TERMS = f"Open-Meteo is free for non-commercial use only. Otherwise, set {KEY_VARIABLE} to a paid plan's key."


@dataclass(frozen=True)
class Fetched:
    issued_at: datetime
    """A forecast that is issued at this time or later has the coming days."""
    warnings: tuple[str, ...]


def fetch_weather(project: Project, say: Callable[[str], None], own: Readings | None = None) -> Fetched:
    """Fetch the coming days, and whatever is missing of the past. Two calls at once take turns.

    Args:
        project: One with `weather.location`.
        say: Takes each line of progress.
        own: The readings without the fetched weather, if they have been read already.

    Raises:
        WeatherError: Open-Meteo gave no weather. What had been fetched by then is kept, and the next call goes on.
        SettingsError: There is no location, or the weather could not be joined to the readings.
    """
    settings = project.settings
    if (location := settings.weather.location) is None:
        raise SettingsError(
            "params.yaml names no location. Add `weather: {location: [LAT, LON]}`, such as [52.52, 13.41]."
        )
    source = OpenMeteo.from_environment(location, say)
    own = own or _own_readings(project)
    wanted, plan = empty_record(own, location, settings.weather.prefix), RunPlan.of(settings.task, own.source.clock)
    read = own.table.loc[own.table["load"].notna(), "time"]
    # A run reaches forwards, so the first readings need those of the days before.
    first = read.min().date() - plan.days * DAY
    last = own.source.clock.shift(read.max(), 1).date() + MOST_COMING_DAYS * DAY

    say(f"Fetching the weather at {show_location(location)} from {source.url or 'Open-Meteo'}.")
    with FileLock(lock_file(project, "weather")):
        store = Store(project, wanted)
        issued_at, lacking = _fetch_coming_days(source, store, plan, settings.task.delay)
        _fetch_past_forecasts(source, store, plan, first, min(last, plan.latest_run(issued_at).date()))
        if (runs_start := store.record.runs_start) is None or runs_start >= read.min().date() - DAY:
            last = min(last, runs_start + plan.days * DAY) if runs_start else last
            # The archive ends yesterday, and a day's last hour needs the first value of the next.
            _fetch_observed(source, store, first, min(last, issued_at.date() - 2 * DAY))
        if not any(file.rows for file in store.record.files.values()):
            raise WeatherError(
                f"Open-Meteo has no weather at {show_location(location)} for the readings, which start on "
                f"{read.min():%Y-%m-%d}. Check their dates, and weather.location."
            )
        store.note(plan=plan)
    say(_holdings(store.record))
    say(CREDIT if source.key or source.url else f"{CREDIT}\n{FREE_TERMS}")
    return Fetched(issued_at, (*location_warnings(own, location), *lacking, *_warnings(store.record, settings)))


def _now() -> datetime:
    return datetime.now(UTC)


def _own_readings(project: Project) -> Readings:
    own = [file for file in data_files(project.raw) if project.fetched_weather not in file.parents]
    if not own:
        raise SettingsError(f"{project.raw} holds no readings, so the days to fetch are not known. Put them there.")
    return read_readings(own[0], project.settings.data, beside=own[1:])


def _fetch_coming_days(source: OpenMeteo, store: Store, plan: RunPlan, delay: timedelta) -> tuple[datetime, list[str]]:
    """First of all, since tomorrow's forecast needs them most. Gives the time of the fetch, and any warning."""
    today = _now().date()
    first = today - min(RECENT + ceil(delay / DAY) * DAY, MOST_RECENT)
    # The last day that is asked for only ends the hour before it.
    last = today + (min(plan.days + SPARE_DAYS, MOST_COMING_DAYS - 1) - 1) * DAY
    table = source.weather(FORECAST, first, last).rename_axis("time")
    issued_at = _now().replace(microsecond=0)
    if issued_at.minute == issued_at.second == 0:
        # A run of past forecasts may have that very time.
        issued_at += timedelta(seconds=1)
    ahead = table[(table.index > issued_at) & (table.index < issued_at + (plan.days - 1) * DAY)]
    if ahead.isna().to_numpy().all():
        raise WeatherError(
            f"{source.server(FORECAST)} has only empty values for the coming days. Check that the server has weather "
            "for this location, or wait a while."
        )
    # A run of past forecasts is staler than its issue time says, so it must not be left as the latest.
    is_new = store.add_run(table.dropna(how="all"), issued_at, since=plan.latest_run(issued_at))
    source.say(f"The coming days: to {last}{'' if is_new else ', the same as at the last fetch'}.")
    if gaps := ahead.isna().any(axis=1).sum():
        return issued_at, [f"Open-Meteo lacks a value for {gaps:,} of the coming hours. Those are left empty."]
    return issued_at, []


def _fetch_past_forecasts(source: OpenMeteo, store: Store, plan: RunPlan, first: date, last: date) -> None:
    for month, *days in _periods(max(first, FIRST_PAST_FORECASTS), last, "M"):
        name = f"past-forecasts-{month}.csv"
        if missing := store.days_to_fetch(name, days[0], days[1], plan):
            runs = past_runs(source, plan, *missing)
            is_complete = _is_complete_by_day(runs)
            # Open-Meteo's variables start on different days. Until all have, observed weather is the better stand-in.
            starts = [*is_complete.index[is_complete][:1], *filter(None, [store.record.runs_start])]
            store.note(runs_start=min(starts, default=None))
            kept = runs[_days_of(runs) >= min(starts, default=date.max)]
            store.extend(name, kept, missing[0], _last_settled(is_complete), plan)
            source.say(f"Past forecasts: {missing[0]} to {missing[1]}{'' if len(kept) else ', there are none'}.")


def _fetch_observed(source: OpenMeteo, store: Store, first: date, last: date) -> None:
    for year, *days in _periods(first, last, "Y"):
        name = f"observed-{year}.csv"
        if missing := store.days_to_fetch(name, days[0], days[1], None):
            table = source.weather(ARCHIVE, *missing).rename_axis("time")
            kept = table if table.notna().to_numpy().any() else table.iloc[:0]
            store.extend(name, kept, missing[0], _last_settled(_is_complete_by_day(table)), None)
            source.say(f"Observed weather: {missing[0]} to {missing[1]}{'' if len(kept) else ', there is none'}.")


def _periods(first: date, last: date, length: str) -> Iterator[tuple[str, date, date]]:
    """Each month's or year's name, and its first and last of these days. One is one request and one file."""
    for period in pd.period_range(first, last, freq=length) if first <= last else ():
        yield str(period), max(first, period.start_time.date()), min(last, period.end_time.date())


def _days_of(table: pd.DataFrame) -> pd.Index:
    return pd.Index(pd.DatetimeIndex(table.index.get_level_values(0)).date)


def _is_complete_by_day(table: pd.DataFrame) -> "pd.Series[bool]":
    return table.notna().all(axis=1).groupby(_days_of(table)).all()


def _last_settled(is_complete: "pd.Series[bool]") -> date:
    days: list[date] = list(is_complete.index)
    awaited = (day for day in days if not is_complete[day] and day > _now().date() - SETTLING)
    return next(awaited, days[-1] + DAY) - DAY


def _holdings(record: WeatherRecord) -> str:
    has_observed = any(file.rows and file.plan is None for file in record.files.values())
    if record.runs_start is None:
        return "The readings have observed weather only, which flatters a backtest."
    return f"There are past forecasts from {record.runs_start}{', and observed weather before' * has_observed}."


def _warnings(record: WeatherRecord, settings: Settings) -> Iterator[str]:
    if with_gaps := {name: file.gaps for name, file in record.files.items() if file.gaps}:
        yield (
            f"Open-Meteo lacks a value for {sum(with_gaps.values()):,} past hours, most of them in "
            f"{max(with_gaps, key=with_gaps.__getitem__)}. Those are left empty."
        )
    if record.runs_start and record.plan and record.plan.caveat:
        yield record.plan.caveat
    if not set(record.columns) & set(settings.covariates.names):
        names = ", ".join(record.columns[: len(VARIABLES)])
        yield f"No fetched column is used yet. In params.yaml, add {names} to covariates.known."
