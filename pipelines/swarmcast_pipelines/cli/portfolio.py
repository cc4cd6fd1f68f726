"""`swarmcast predict` for a partitioned data set."""

import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from swarmcast_pipelines.project import Project

MOST_WARNINGS_SHOWN = 10


def is_of_data_set(project: "Project", history: str | None, output: str | None) -> bool:
    """Any project takes a data set on S3, or a folder whose forecast is to go into a folder."""
    from swarmcast_pipelines.portfolio.first_look import is_partitioned

    has_sample = project.sample_record.exists()
    if history is None or "://" in history:
        return has_sample or history is not None
    is_into_folder = output is not None and ("://" in output or not Path(output).suffix)
    is_own = has_sample and (
        is_partitioned(Path(history)) or str(Path(history).resolve()) == project.settings.dataset.path
    )
    return Path(history).is_dir() and (is_into_folder or is_own)


def predict_data_set(project: "Project", given: Mapping[str, Any], reading: Mapping[str, object]) -> None:
    """`given` are the command's arguments."""
    from swarmcast import Forecaster
    from swarmcast.issuing.files import read_as_trained
    from swarmcast.issuing.timing import read_asked
    from swarmcast.reading.reader import read_readings
    from swarmcast_pipelines.champions.calendars import about_outdated_calendar
    from swarmcast_pipelines.operations.following import publish_champion
    from swarmcast_pipelines.operations.portfolios import about_prediction, predict_portfolio
    from swarmcast_pipelines.portfolio.output import SUMMARY
    from swarmcast_serving import issued
    from swarmcast_serving.exports import EXPORTS

    if given["daily"] or Path(given["output"] or "").suffix.lower() in EXPORTS:
        raise typer.BadParameter(
            "a data set's forecast is a folder of Parquet files, step by step. For the sample alone, run "
            "`swarmcast predict data/raw` with this option.",
            param_hint="--daily" if given["daily"] else "--output",
        )
    if not given["groups"]:
        raise typer.BadParameter(
            "a data set's groups are always forecast, into a file of their own. Leave it out.", param_hint="--no-groups"
        )
    say = partial(print, file=sys.stderr, flush=True)
    version = publish_champion(project)
    forecaster = Forecaster.load(project.served / version.subfolder)
    manifest, future, warnings = forecaster.manifest, None, [*about_outdated_calendar(forecaster, project)]
    if given["future"] and forecaster.needs.future_columns:
        reader = partial(read_readings, given["future"])
        future, notes = read_as_trained("future", reader, manifest, forecaster.needs, reading)
        warnings += notes
    predicted = predict_portfolio(
        project,
        version,
        forecaster,
        read_asked(given["day"], given["days"], given["issued_at"], manifest.preparation.clock),
        say,
        path=given["history"],
        output=given["output"],
        workers=given["workers"],
        total=given["total"],
        future=future,
        reading=reading,
    )
    print(predicted.summary.model_dump_json(indent=2) if given["as_json"] else about_prediction(predicted))
    for message in (*warnings, *predicted.summary.warnings[:MOST_WARNINGS_SHOWN]):
        say(f"Warning: {message}")
    if more := len(predicted.summary.warnings[MOST_WARNINGS_SHOWN:]):
        say(f"{predicted.folder / SUMMARY} has {more:,} more warnings.")
    if given["record"] and predicted.forecast:
        issued.record(project.issued, version, predicted.forecast)
