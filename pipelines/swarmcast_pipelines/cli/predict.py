"""The command that forecasts from files, with no server."""

import json
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swarmcast_pipelines.cli import data

if TYPE_CHECKING:
    import pandas as pd

    from swarmcast import Forecast
    from swarmcast.clock import Clock

TOTAL = "(total)"


def predict(
    context: typer.Context,
    history: Annotated[
        Path | None, typer.Argument(help="A file or folder of readings. Default: the project's data/raw.")
    ] = None,
    future: Annotated[
        Path | None, typer.Option(metavar="PATH", help="The known covariates ahead. Default: those in HISTORY.")
    ] = None,
    issued_at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The issue time, such as 2024-01-30T09:30 or now. Default: the trained one."),
    ] = None,
    day: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The first local day. Default: the one after TIME, or after the readings."),
    ] = None,
    days: Annotated[int | None, typer.Option(metavar="N", help="How many days. Default: as trained.")] = None,
    fallback: Annotated[bool, typer.Option("--fallback", help="Use a simpler forecast if inputs are missing.")] = False,
    new_series: Annotated[bool, typer.Option("--new-series", help="Allow series not seen in training.")] = False,
    total: Annotated[bool, typer.Option("--total", help=f"Add the sum of the series, named {TOTAL}.")] = False,
    target: data.Target = None,
    time: data.Time = None,
    series: data.Series = None,
    keep: data.Keep = None,
    timezone: data.Timezone = None,
    file_timezone: data.FileTimezone = None,
    stamps: data.Stamps = None,
    dates: data.Dates = None,
    decimal: data.Decimal = None,
    encoding: data.Encoding = None,
    sheet: data.Sheet = None,
    table: data.Table = None,
    repeats: data.Repeats = None,
    quantity: data.Quantity = None,
    run_time: data.RunTime = None,
    record: Annotated[bool, typer.Option(help="Whether `swarmcast monitor` counts this forecast as issued.")] = True,
    as_json: Annotated[bool, typer.Option("--json", help="Print the service's reply instead of CSV.")] = False,
) -> None:
    """Print the champion's forecast as CSV.

    Files in the form of the project's own need no reading options.

    \b
    swarmcast predict --issued-at now
    swarmcast predict latest.csv --future weather.csv --fallback > tomorrow.csv
    """
    from swarmcast import Forecaster
    from swarmcast.csv_output import write_csv
    from swarmcast.reading.options import ReadingOptions
    from swarmcast.reading.reader import read_readings
    from swarmcast_pipelines.champions.calendars import about_outdated_calendar
    from swarmcast_pipelines.operations.following import publish_champion
    from swarmcast_pipelines.project import Project
    from swarmcast_serving import issued
    from swarmcast_serving.files import issue_from_files
    from swarmcast_serving.schemas import ForecastOptions, as_reply

    project = Project.here()
    version = publish_champion(project)
    forecaster = Forecaster.load(project.served / version.subfolder)
    # The reader's `total` names a series, and is not this command's flag.
    options = ReadingOptions.model_fields.keys() - {"total"}
    forecast = issue_from_files(
        forecaster,
        partial(read_readings, history or project.raw),
        partial(read_readings, future) if future else None,
        {name: value for name, value in context.params.items() if value and name in options},
        ForecastOptions(issued_at=issued_at, day=day, days=days, fallback=fallback, new_series=new_series, total=total),
    )
    forecast = replace(forecast, warnings=(*forecast.warnings, *about_outdated_calendar(forecaster, project)))
    if as_json:
        print(json.dumps(as_reply(version, forecast), indent=2))
    else:
        write_csv(_as_table(forecast, labelled=fallback), sys.stdout)
        print(_about_times(forecast, forecaster.manifest.preparation.clock), file=sys.stderr)
        for message in forecast.warnings:
            print(f"Warning: {message}", file=sys.stderr)
    if record:
        issued.record(project.issued, version, forecast)


def _about_times(forecast: "Forecast", clock: "Clock") -> str:
    first, last = forecast.day, forecast.times[-1].date()
    assumed = " (assumed, without --issued-at)" * forecast.is_issue_time_assumed
    readings = "" if forecast.readings_until is None else f", from readings up to {clock.show(forecast.readings_until)}"
    days = first if first == last else f"{first} to {last}"
    return f"Forecast for {days}, issued at {clock.show(forecast.issue_time)}{assumed}{readings}."


def _as_table(forecast: "Forecast", *, labelled: bool) -> "pd.DataFrame":
    import numpy as np
    import pandas as pd

    table = forecast.table
    if labelled:
        methods = {label.series or "": label.method for label in forecast.fallback}
        table = table.assign(
            fallback=np.repeat([methods.get(name, "") for name in forecast.series], len(forecast.times))
        )
    if forecast.total is None or not forecast.is_named:
        return table
    label = {"fallback": "in_parts" if forecast.fallback else ""} if labelled else {}
    return pd.concat([table, forecast.total.assign(series=TOTAL, **label)], ignore_index=True)
