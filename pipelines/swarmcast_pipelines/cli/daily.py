"""The command for each morning."""

import json
import os
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from swarmcast_pipelines.cli.champions import RETRAIN_EXIT_STATUS, Json

if TYPE_CHECKING:
    from swarmcast_pipelines.operations.daily.morning import Morning
    from swarmcast_pipelines.project import Project


def daily(
    issued_at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Run as at this time, such as 2024-01-30T07:00. Default: now."),
    ] = None,
    retrain: Annotated[bool, typer.Option("--retrain", help="Run `dvc repro` afterwards, if that is due.")] = False,
    total: Annotated[bool, typer.Option("--total", help="Add the sum of the series, named (total).")] = False,
    repeat: Annotated[bool, typer.Option("--repeat", help="Keep running, and do so at each issue time.")] = False,
    as_json: Json = False,
) -> None:
    """Do the morning's work: fetch the weather, update, forecast, and score earlier forecasts.

    It writes forecasts/DAY.csv, with a workbook and the dashboard beside it. Stale readings or missing weather give a
    labelled forecast. The exit status is 0 if all is well, 3 if a retrain is due, and 1 if a step failed.

    \b
    swarmcast daily --retrain
    swarmcast daily --issued-at 2025-03-14T07:00
    """
    from swarmcast_pipelines.project import Project

    if repeat and issued_at:
        raise typer.BadParameter("give it without --repeat.", param_hint="--issued-at")
    project = Project.here()
    if repeat:
        _repeat(project, ["--retrain"] * retrain + ["--total"] * total + ["--json"] * as_json)

    from swarmcast_pipelines.operations.daily import retraining
    from swarmcast_pipelines.operations.daily.morning import run_morning

    morning = run_morning(project, issued_at, total=total)
    print(_as_json(morning) if as_json else _in_words(morning, project), flush=True)
    progress = morning.progress
    about_portfolio = progress.portfolio.summary.warnings if progress.portfolio else ()
    warnings = dict.fromkeys((*morning.forecast.warnings, *about_portfolio))
    for kind, messages in (("Warning", warnings), ("Error", progress.errors)):
        for message in messages:
            print(f"{kind}: {message}", file=sys.stderr)
    if progress.errors:
        # With no retrain, which would learn from the same broken readings.
        raise typer.Exit(1)
    if progress.health and progress.health.retrain:
        if not retrain:
            raise typer.Exit(RETRAIN_EXIT_STATUS)
        retraining.retrain(project)


def _repeat(project: "Project", flags: list[str]) -> None:
    """Each morning is a process of its own, so that no failure ends the loop and its memory is given back."""
    import subprocess

    from swarmcast_pipelines.operations.daily.repeating import issue_times

    command = [sys.executable, "-c", "from swarmcast_pipelines.cli import main; main()", "daily", *flags]
    for _ in issue_times(project):
        print(f"`swarmcast daily` ended with status {subprocess.call(command, cwd=project.root)}.", flush=True)


def _in_words(morning: "Morning", project: "Project") -> str:
    from swarmcast_pipelines.cli.predict import about_times
    from swarmcast_pipelines.daily_wording import about_days
    from swarmcast_pipelines.operations.monitoring.summary import summarise

    forecast, progress = morning.forecast, morning.progress
    files = f"Wrote {', '.join(map(os.path.relpath, progress.files))}."
    if not progress.files:
        files = f"{os.path.relpath(project.forecast(forecast.day))} stays as it was issued, since this is a look back."
    about_forecast = [
        about_times(forecast, morning.forecaster.manifest.preparation.clock),
        *about_days(forecast),
        files,
    ]
    if progress.portfolio:
        from swarmcast_pipelines.operations.portfolios import about_prediction

        about_forecast.append(about_prediction(progress.portfolio))
    paragraphs = [
        progress.update.in_words() if progress.update else "",
        "\n".join(about_forecast),
        summarise(progress.health) if progress.health else "",
    ]
    return "\n\n".join(filter(None, paragraphs))


def _as_json(morning: "Morning") -> str:
    from swarmcast_serving.schemas import as_reply

    progress = morning.progress
    reply = as_reply(morning.version, morning.forecast)
    result = {
        **{key: reply[key] for key in ("day", "issued_at", "readings_until", "model", "fallback", "warnings")},
        "files": [os.path.relpath(path) for path in progress.files],
        "update": progress.update and progress.update.model_dump(mode="json"),
        "monitor": progress.health and progress.health.model_dump(mode="json"),
        "errors": progress.errors,
    }
    if portfolio := progress.portfolio:
        result["portfolio"] = {"folder": portfolio.folder.url, **portfolio.summary.model_dump(mode="json")}
    return json.dumps(result, indent=2)
