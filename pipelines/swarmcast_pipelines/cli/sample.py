"""The command that keeps the sample of a data set up to date."""

from typing import Annotated

import typer

from swarmcast_pipelines.cli.weather import say


def sample(
    redraw: Annotated[bool, typer.Option("--redraw", help="Draw the meters again, and read their whole past.")] = False,
) -> None:
    """Read the new days of the project's data set into its sample, in data/raw/sample/.

    `swarmcast daily` does this too. The meters stay the same, unless you redraw them.
    """
    from swarmcast_pipelines.operations.portfolios import about_sample, refresh_sample
    from swarmcast_pipelines.project import Project

    print(about_sample(refresh_sample(Project.here(), say, redraw=redraw)), end="")
    if redraw:
        print("To train on it, run `dvc repro`.")
