"""The commands that start from a file of readings."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

Target = Annotated[str | None, typer.Option(metavar="COL", help="The column that holds the load.")]
Time = Annotated[list[str] | None, typer.Option(metavar="COL", help="The time column. Repeat for a date and a time.")]
Series = Annotated[str | None, typer.Option(metavar="COL", help="The column that names the meter or zone.")]
Timezone = Annotated[str | None, typer.Option(metavar="TZ", help="The local zone, such as Europe/Berlin.")]
Stamps = Annotated[str | None, typer.Option(metavar="start|end", help="Which end of its interval a time marks.")]
Dates = Annotated[str | None, typer.Option(metavar="day-first|month-first", help="How to read 01/02/2024.")]


def inspect(
    path: Annotated[Path, typer.Argument(help="A file of readings, or a folder of them.")],
    target: Target = None,
    time: Time = None,
    series: Series = None,
    timezone: Timezone = None,
    stamps: Stamps = None,
    dates: Dates = None,
    csv: Annotated[bool, typer.Option("--csv", help="Print the readings, before cleaning, as CSV.")] = False,
) -> None:
    """Show how a file is understood."""
    from swarmcast.csv_output import write_csv
    from swarmcast.reading.reader import read_readings
    from swarmcast_pipelines.cli.summary import summarise
    from swarmcast_pipelines.params_file import check_settings

    options = {"target": target, "time": time, "series": series, "timezone": timezone, "stamps": stamps, "dates": dates}
    readings = read_readings(path, check_settings({"data": options}, "swarmcast inspect").data)
    if csv:
        for note in readings.source.notes:
            print(note, file=sys.stderr)
        write_csv(readings.local_table(), sys.stdout)
    else:
        print(summarise(readings))


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to make the project.")],
    data: Annotated[Path | None, typer.Option(help="A file or folder of readings. Default: the sample.")] = None,
    target: Target = None,
    time: Time = None,
    series: Series = None,
    timezone: Timezone = None,
    stamps: Stamps = None,
    dates: Dates = None,
    known: Annotated[list[str] | None, typer.Option(metavar="COL", help="A known covariate. May repeat.")] = None,
    past: Annotated[list[str] | None, typer.Option(metavar="COL", help="A past covariate. May repeat.")] = None,
    country: Annotated[str | None, typer.Option(metavar="CC", help="Whose public holidays apply.")] = None,
    subdivision: Annotated[str | None, typer.Option(metavar="S", help="The state or region.")] = None,
    assignments: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Any setting of params.yaml. May repeat.")
    ] = None,
) -> None:
    """Make a project, ready for `dvc repro`."""
    from swarmcast_pipelines.cli.summary import summarise
    from swarmcast_pipelines.new_project import create_project
    from swarmcast_pipelines.params_file import parse_assignment
    from swarmcast_pipelines.project import Project

    options = {
        "data.target": target,
        "data.time": time,
        "data.series": series,
        "data.timezone": timezone,
        "data.stamps": stamps,
        "data.dates": dates,
        "covariates.known": known,
        "covariates.past": past,
        "calendar.country": country,
        "calendar.subdivision": subdivision,
    }
    choices = {key: value for key, value in options.items() if value} | dict(map(parse_assignment, assignments or ()))
    readings = create_project(folder, data, choices)
    settings = Project(folder).settings
    print(summarise(readings))
    if unused := [name for name in readings.other_columns if name not in settings.covariates.names]:
        print(f"\nNot used: {', '.join(unused)}. To use a column, list it under covariates in params.yaml.")
    if settings.calendar.country is None:
        print("\nNo public holidays are used. To use them, set calendar.country in params.yaml.")
    print(f"\nThe project is ready. Next:  cd {shlex.quote(str(folder))} && dvc repro")
