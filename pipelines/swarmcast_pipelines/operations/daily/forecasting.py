"""The best forecast that the readings allow at an issue time, with a warning for all that it lacks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import timedelta

import pandas as pd

from swarmcast.clock import DAY, Duration
from swarmcast.data.panel import series_column
from swarmcast.errors import DataError, listed
from swarmcast.forecaster import Forecaster
from swarmcast.issuing.forecast import Forecast
from swarmcast.reading.readings import Readings
from swarmcast.schedule import Asked
from swarmcast.windows.layout import LATEST
from swarmcast.zones import local_time
from swarmcast_pipelines.operations.daily.stale import labelled, with_stand_ins
from swarmcast_serving.files import issue_from_files
from swarmcast_serving.schemas import ForecastOptions

GONE = timedelta(weeks=8)
"""A series that has been silent so long, while others report, is taken to have left."""
OLD_RUN = timedelta(hours=36)
"""A weather run that is older than this at the issue time shows that a day's run has not arrived."""


def best_forecast(forecaster: Forecaster, readings: Readings, issued_at: pd.Timestamp, *, total: bool) -> Forecast:
    """`readings` hold no load after the issue time."""
    if not forecaster.manifest.task.reads_past:
        return _issue(forecaster, readings, issued_at, total=total)
    readings, ends, about_series = _series_to_forecast(forecaster, readings, issued_at)
    due = forecaster.manifest.layout.schedule.issue_after(max(ends.values()), Asked(issued_at), None).due
    late = {name: end for name, end in ends.items() if end < due and readings.source.clock.resolution.length <= DAY}

    def standing_in_for(stale: dict[str, pd.Timestamp]) -> Forecast:
        if not stale:
            return _issue(forecaster, readings, issued_at, total=total)
        continued, stand_ins = with_stand_ins(readings, stale, forecaster, issued_at)
        return labelled(_issue(forecaster, continued, issued_at, total=total), stand_ins, forecaster)

    stale = {name: end for name, end in late.items() if due - end > LATEST}
    forecast = standing_in_for(stale)
    # Not every forecaster bridges a whole week.
    repeated = {label.series or "" for label in forecast.fallback if label.method == "load_repeated"}
    if len(ends) == 1 and repeated:
        repeated = {*ends}  # The forecaster may have another name for the only series.
    if also := repeated.intersection(late).difference(stale):
        forecast = standing_in_for(stale | {name: late[name] for name in sorted(also)})
    warnings = (
        *about_series,
        *_about_weather(forecaster, readings, issued_at),
        *_about_time(forecaster, issued_at, due),
    )
    return replace(forecast, warnings=(*forecast.warnings, *warnings))


def _issue(forecaster: Forecaster, readings: Readings, issued_at: pd.Timestamp, *, total: bool) -> Forecast:
    moment = local_time(issued_at, readings.source.clock.timezone).isoformat()
    options = ForecastOptions(issued_at=moment, fallback=True, new_series=True, total=total)
    return issue_from_files(forecaster, lambda options, needs_load: readings, None, {}, options)


def _series_to_forecast(
    forecaster: Forecaster, readings: Readings, issued_at: pd.Timestamp
) -> tuple[Readings, dict[str, pd.Timestamp], list[str]]:
    """Their readings, where each one's end, and warnings. One series that cannot be forecast must not stop the rest."""
    table, clock = readings.table, readings.source.clock
    names = series_column(table)
    measured = table["time"].where(table["load"].notna()).groupby(names).agg(["max", "count"])
    enough = measured[measured["count"] >= forecaster.manifest.layout.short_season]
    if enough.empty:
        raise DataError(
            f"data/raw/ has too few readings before the issue time, {clock.show(issued_at)}. Add earlier ones, or give "
            "a later --issued-at."
        )
    present = enough[enough["max"] >= enough["max"].max() - GONE]
    left_out: dict[str, Iterable[str]] = {
        "too few readings so far": measured.index.difference(enough.index),
        f"no reading for over {GONE.days // 7} weeks": enough.index.difference(present.index),
        "no readings in data/raw/": sorted({*forecaster.needs.series} - {*measured.index}) if "series" in table else [],
    }
    warnings = [f"Not forecast, with {why}: {listed([*each], 5)}." for why, each in left_out.items() if [*each]]
    ends = {str(name): clock.shift(last, 1) for name, last in present["max"].items()}
    return replace(readings, table=table[names.isin(ends)]) if len(ends) < len(measured) else readings, ends, warnings


def _about_weather(forecaster: Forecaster, readings: Readings, issued_at: pd.Timestamp) -> Iterator[str]:
    runs = readings.runs and readings.runs.of_covariates(forecaster.manifest.preparation.covariates.known)
    latest = runs and runs.last_issue(issued_at)
    if latest and issued_at - latest > OLD_RUN:
        yield (
            f"The latest weather run is old: it was issued at {readings.source.clock.show(latest)}. The forecast is "
            "less certain than its interval says. Add the newer runs to data/raw/."
        )


def _about_time(forecaster: Forecaster, issued_at: pd.Timestamp, due: pd.Timestamp) -> Iterator[str]:
    clock, task = forecaster.manifest.preparation.clock, forecaster.manifest.task
    if issued_at < forecaster.learnt_until:
        yield (
            f"The champion has learnt from readings up to {clock.show(forecaster.learnt_until)}, after this issue "
            "time. So this is a look back, and may be better than a forecast could have been."
        )
    if forecaster.manifest.layout.schedule.is_daily and due - issued_at >= timedelta(hours=1):
        early = Duration.of(timedelta(hours=(due - issued_at) // timedelta(hours=1)))
        yield (
            f"The champion was trained to forecast at {task.issue_time}, and lacks {early} of readings at this hour. "
            "If you forecast now each day, set task.issue_time to it and retrain."
        )
