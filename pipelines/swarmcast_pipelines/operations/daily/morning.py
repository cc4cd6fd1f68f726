"""One morning's steps, in order. Only a failure of the forecast itself ends it early."""

import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from swarmcast.changes import Change, changes_from_last_week
from swarmcast.forecaster import Forecaster
from swarmcast.issuing.forecast import Forecast
from swarmcast.issuing.timing import as_moment, now
from swarmcast.preparing import match_incumbent
from swarmcast.reading.readings import Readings
from swarmcast.schedule import Asked
from swarmcast_pipelines.champions.calendars import about_outdated_calendar
from swarmcast_pipelines.databases import one_at_a_time
from swarmcast_pipelines.failures.explaining import explain, was_interrupted
from swarmcast_pipelines.failures.secrets import without_secrets
from swarmcast_pipelines.operations.briefing import make_briefing
from swarmcast_pipelines.operations.daily.forecasting import best_forecast
from swarmcast_pipelines.operations.daily.reading import keep_as_last_good, read_for, with_new_notes
from swarmcast_pipelines.operations.following import publish_champion
from swarmcast_pipelines.operations.monitoring.health import Health
from swarmcast_pipelines.operations.monitoring.monitor import monitor
from swarmcast_pipelines.operations.updating.outcome import Outcome
from swarmcast_pipelines.operations.updating.updates import update_champion
from swarmcast_pipelines.operations.weather.fetching import fetch_weather
from swarmcast_pipelines.operations.weather.open_meteo import WeatherError
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.tracking.registry import Registry
from swarmcast_pipelines.tracking.timeouts import without_retries
from swarmcast_pipelines.tracking.tracker import Tracker
from swarmcast_serving.dashboard.briefing import BRIEFING, save_briefing
from swarmcast_serving.dashboard.page import render_file
from swarmcast_serving.exports import as_csv, as_excel
from swarmcast_serving.folder import Version
from swarmcast_serving.issued import record
from swarmcast_serving.schemas import as_reply

if TYPE_CHECKING:
    from swarmcast_pipelines.portfolio.predicting import Predicted

ABOUT_SAMPLE = (
    "This forecast holds only the meters of the sample. That of every meter is the day's folder of Parquet files, "
    "which `swarmcast daily` and `swarmcast predict` write."
)
ABOUT_GAPS = re.compile(r"were filled in and \d+ masked\.$")


@dataclass
class Progress:
    """What a morning has done so far."""

    update: Outcome | None = None
    health: Health | None = None
    portfolio: "Predicted | None" = None
    files: list[Path] = field(default_factory=list)
    """Those that were written."""
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    """The steps that failed, and need a person."""

    @contextmanager
    def attempt(self, failure: str) -> Iterator[None]:
        """An error in the block is noted after the sentence `failure`, and the morning goes on."""
        try:
            yield
        except Exception as error:
            if was_interrupted(error):
                raise
            if (cause := explain(error)) is None:
                print(without_secrets("".join(traceback.format_exception(error))), file=sys.stderr)
            self.errors.append(f"{failure} {cause or without_secrets(repr(error))}")


@dataclass(frozen=True)
class Morning:
    version: Version
    forecaster: Forecaster
    forecast: Forecast
    progress: Progress


def run_morning(project: Project, issued_at: str | None = None, *, total: bool = False) -> Morning:
    """Fetch the weather, read data/raw/, update, forecast, write the files and score earlier forecasts.

    Args:
        project: One with a champion.
        issued_at: As a request gives it. No later reading is learnt, used or scored. By default, now.
        total: Whether to add the sum of the series.
    """
    with one_at_a_time(project, "daily"):
        progress, version = Progress(), publish_champion(project)
        forecaster = Forecaster.load(project.served / version.subfolder)
        clock = forecaster.manifest.preparation.clock
        given = None if issued_at in (None, "now") else as_moment(issued_at, clock)
        registry = _registry(project, progress)
        has_data_set = _refresh_sample(project, progress)
        fetched_at = _fetch_weather(project, progress)
        moment = given or fetched_at or now(clock).floor("s")
        readings, is_whole = _read(project, forecaster, moment, progress)

        if registry and is_whole and moment >= forecaster.learnt_until:
            _update(registry, readings, progress)
            if (updated := publish_champion(project)) != version:
                version, forecaster = updated, Forecaster.load(project.served / updated.subfolder)
        forecast = best_forecast(
            forecaster, with_new_notes(project, readings), moment, total=total and not has_data_set
        )
        about_calendar = about_outdated_calendar(forecaster, project)
        if has_data_set:
            progress.warnings.append(ABOUT_SAMPLE)
            forecast = _with_gaps_counted(forecast)
        # Whoever gets only the forecast must learn of these too.
        forecast = replace(forecast, warnings=(*progress.warnings, *forecast.warnings, *about_calendar))
        morning = Morning(version, forecaster, forecast, progress)

        is_look_back = moment < forecaster.learnt_until
        if is_look_back and project.forecast(forecast.day).exists():
            return morning
        _issue(project, morning)
        if has_data_set:
            _forecast_portfolio(project, morning, moment, total=total)
        if registry and is_whole and not is_look_back:
            with progress.attempt("Earlier forecasts were not scored."):
                progress.health = monitor(registry, project.issued, project.settings.monitoring, readings)
        with progress.attempt("The dashboard was not written."):
            _brief(project, morning, readings, is_look_back=is_look_back)
        return morning


def _registry(project: Project, progress: Progress) -> Registry | None:
    """Asked only once, since MLflow would wait for minutes at every step while the forecast is due."""
    with progress.attempt("Nothing was learnt or scored."), without_retries():
        registry = Registry(Tracker(project))
        registry.require_champion()
        return registry
    return None


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _refresh_sample(project: Project, progress: Progress) -> bool:
    """Whether the project has a data set. Settings that cannot be read are reported with the readings."""
    if not project.sample_record.exists():
        return False
    with progress.attempt("The sample did not get the new days."):
        from swarmcast_pipelines.operations.portfolios import refresh_sample

        refresh_sample(project, _say)
    return True


def _with_gaps_counted(forecast: Forecast) -> Forecast:
    """Of hundreds of meters, many have a gap each day. A warning for each would hide those that matter."""
    others = [each for each in forecast.warnings if not ABOUT_GAPS.search(each)]
    if (count := len(forecast.warnings) - len(others)) <= 1:
        return forecast
    counted = (
        f"{count:,} series have readings that are missing or implausible. `swarmcast predict data/raw` names them."
    )
    return replace(forecast, warnings=(*others, counted))


def _forecast_portfolio(project: Project, morning: Morning, moment: pd.Timestamp, *, total: bool) -> None:
    with morning.progress.attempt("Only the sample was forecast."):
        from swarmcast_pipelines.operations.portfolios import predict_portfolio

        morning.progress.portfolio = predict_portfolio(
            project, morning.version, morning.forecaster, Asked(moment), _say, total=total
        )


def _fetch_weather(project: Project, progress: Progress) -> pd.Timestamp | None:
    """From when on a forecast has the new weather. An outage is no error, as it passes with no one's help."""
    with progress.attempt("The weather was not fetched."):
        if project.settings.weather.location is None:
            return None
        try:
            fetched = fetch_weather(project, _say)
        except WeatherError as error:
            progress.warnings.append(f"The weather was not fetched in full, so older weather may stand in. {error}")
            return None
        print(*fetched.warnings, sep="\n", end="\n" * bool(fetched.warnings), file=sys.stderr)
        return pd.Timestamp(fetched.issued_at)
    return None


def _read(project: Project, forecaster: Forecaster, moment: pd.Timestamp, progress: Progress) -> tuple[Readings, bool]:
    """The readings up to the issue time, and whether they are all of data/raw/, as the settings read it."""
    read = read_for(project, forecaster)
    if read.problem:
        progress.errors.append(f"Nothing was learnt or scored. {read.problem}")
    else:
        with progress.attempt("No spare copy of the readings was kept."):
            keep_as_last_good(project, read.readings)
    return read.readings.arrived_by(moment, forecaster.manifest.preparation.covariates.past), not read.problem


def _update(registry: Registry, readings: Readings, progress: Progress) -> None:
    with progress.attempt("The champion was not updated."):
        progress.update = update_champion(registry, readings, must_learn=False)
        if progress.update.refusal:
            progress.errors.append(progress.update.refusal)
            progress.warnings.append(
                f"The latest readings may be wrong, and this forecast with them. {progress.update.refusal}"
            )


def _issue(project: Project, morning: Morning) -> None:
    """The record comes first, so that a file which is there already shows that its forecast is on record."""
    reply, progress = as_reply(morning.version, morning.forecast), morning.progress
    table, path = as_csv(reply), project.forecast(morning.forecast.day)
    if not (path.is_file() and path.read_bytes() == table and project.issued.is_dir()):
        with progress.attempt("The forecast was not recorded, and will not be scored."):
            record(project.issued, morning.version, morning.forecast)
    _write(project, morning, ".csv", table)
    with progress.attempt("The workbook was not written."):
        _write(project, morning, ".xlsx", as_excel(reply))


def _brief(project: Project, morning: Morning, readings: Readings, *, is_look_back: bool) -> None:
    forecaster, forecast, progress = morning.forecaster, morning.forecast, morning.progress
    changes: tuple[Change, ...] = ()
    with progress.attempt("The difference from last week was not explained."):
        incumbent = match_incumbent(project.settings.incumbent, readings)
        weather = [name for name in forecaster.manifest.preparation.covariates.known if name != incumbent]
        changes = changes_from_last_week(forecaster, forecast, readings, weather)
    briefing = make_briefing(
        project,
        morning.version,
        forecaster,
        forecast,
        readings,
        health=progress.health,
        changes=changes,
        problems=progress.errors,
    )
    _write(project, morning, ".html", render_file(briefing).encode())
    if not (is_look_back and (project.issued / BRIEFING).exists()):
        save_briefing(project.issued, briefing)


def _write(project: Project, morning: Morning, suffix: str, content: bytes) -> None:
    path = project.forecast(morning.forecast.day).with_suffix(suffix)
    with project.writing(path) as pending:
        pending.write_bytes(content)
    morning.progress.files.append(path)
