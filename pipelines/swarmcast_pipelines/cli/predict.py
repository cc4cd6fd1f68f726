"""The command that forecasts from files, with no server."""

import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from swarmcast_pipelines.cli import data
from swarmcast_pipelines.cli.portfolio import is_of_data_set, predict_data_set

if TYPE_CHECKING:
    from swarmcast import Forecast
    from swarmcast.clock import Clock


def predict(
    context: typer.Context,
    history: Annotated[
        str | None, typer.Argument(help="A file or folder of readings. Default: the project's data set, or data/raw.")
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
    total: Annotated[bool, typer.Option("--total", help="Add the sum of the series, named (total).")] = False,
    groups: Annotated[
        bool, typer.Option(help="Whether a champion with groups gives them too, and reconciles the means.")
    ] = True,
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
    daily: Annotated[
        bool, typer.Option("--daily", help="Give each day's energy and peak in the CSV, instead of the steps.")
    ] = False,
    output: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="Write a .csv, .xlsx or .json file; for a data set, a folder or s3://."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="For a data set: processes at once. Default: all cores.")
    ] = None,
) -> None:
    """Print the champion's forecast as CSV, or write it to a file.

    Files in the form of the project's own need no reading options. Of a partitioned data set, it forecasts every meter
    and the groups into a folder of Parquet files.

    \b
    swarmcast predict --issued-at now
    swarmcast predict --output tomorrow.xlsx
    swarmcast predict latest.csv --future weather.csv --fallback > tomorrow.csv
    swarmcast predict s3://lake/readings --output s3://lake/forecasts/tomorrow
    """
    from swarmcast import Forecaster
    from swarmcast.reading.options import ReadingOptions
    from swarmcast.reading.reader import read_readings
    from swarmcast_pipelines.champions.calendars import about_outdated_calendar
    from swarmcast_pipelines.daily_wording import about_days
    from swarmcast_pipelines.operations.following import publish_champion
    from swarmcast_pipelines.project import Project
    from swarmcast_serving import issued
    from swarmcast_serving.exports import EXPORTS, as_csv, as_daily_csv, csv_text
    from swarmcast_serving.exports import as_json as json_of
    from swarmcast_serving.files import issue_from_files
    from swarmcast_serving.reply_tables import days_of, steps_of
    from swarmcast_serving.schemas import ForecastOptions, as_reply

    project = Project.here()
    # The reader's `total` names a series, and is not this command's flag.
    options = ReadingOptions.model_fields.keys() - {"total"}
    reading = {name: value for name, value in context.params.items() if value and name in options}
    if is_of_data_set(project, history, output):
        predict_data_set(project, context.params, reading)
        return
    file = Path(output) if output else None
    suffix = _suffix(file, tuple(EXPORTS), as_json=as_json)
    version = publish_champion(project)
    forecaster = Forecaster.load(project.served / version.subfolder)
    forecast = issue_from_files(
        forecaster,
        partial(read_readings, history or project.raw),
        partial(read_readings, future) if future else None,
        reading,
        ForecastOptions(**{name: context.params[name] for name in ForecastOptions.model_fields}),
    )
    forecast = replace(forecast, warnings=(*forecast.warnings, *about_outdated_calendar(forecaster, project)))
    reply = as_reply(version, forecast)
    if file and suffix == ".csv":
        _write(file, (as_daily_csv if daily else as_csv)(reply, labelled=fallback))
    elif file:
        _write(file, EXPORTS[suffix].content(reply))
    elif as_json:
        sys.stdout.write(json_of(reply).decode())
    else:
        sys.stdout.write(csv_text((days_of if daily else steps_of)(reply, labelled=fallback)))
    if output or not as_json:
        times = about_times(forecast, forecaster.manifest.preparation.clock)
        warnings = (f"Warning: {message}" for message in forecast.warnings)
        print(times, *warnings, *about_days(forecast), sep="\n", file=sys.stderr)
    if record:
        issued.record(project.issued, version, forecast)


def _suffix(output: Path | None, known: tuple[str, ...], *, as_json: bool) -> str:
    suffix = output.suffix.lower() if output else ""
    if output and suffix not in known:
        raise typer.BadParameter(f"{output} is of no known kind. End it in {', '.join(known)}.", param_hint="--output")
    if output and as_json and suffix != ".json":
        raise typer.BadParameter(f"{output} is not JSON. Leave out --json, or end it in .json.", param_hint="--output")
    return suffix


def _write(output: Path, content: bytes) -> None:
    """Whoever reads the file meanwhile gets the earlier one, and never a part."""
    from swarmcast.errors import SwarmcastError

    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=output.parent, prefix=".") as scratch:
            (whole := Path(scratch, output.name)).write_bytes(content)
            whole.replace(output)
    except OSError as error:
        raise SwarmcastError(f"{output} cannot be written: {error.strerror}. Give another --output.") from None
    print(f"Wrote {output}.", file=sys.stderr)


def about_times(forecast: "Forecast", clock: "Clock") -> str:
    first, last = forecast.day, forecast.times[-1].date()
    assumed = " (assumed, without --issued-at)" * forecast.is_issue_time_assumed
    readings = "" if forecast.readings_until is None else f", from readings up to {clock.show(forecast.readings_until)}"
    days = first if first == last else f"{first} to {last}"
    return f"Forecast for {days}, issued at {clock.show(forecast.issue_time)}{assumed}{readings}."
