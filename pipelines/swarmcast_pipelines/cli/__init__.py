"""The `swarmcast` command. Each subcommand imports what it needs when it runs, so that --help is quick."""

import importlib.metadata
from typing import Annotated

import typer

from swarmcast_pipelines.cli.champions import monitor, promote, rollback, status
from swarmcast_pipelines.cli.data import init, inspect
from swarmcast_pipelines.cli.operating import serve, stage, ui
from swarmcast_pipelines.cli.predict import predict
from swarmcast_pipelines.failures.ending import repeat_lost_interrupts
from swarmcast_pipelines.failures.reporting import reporting_failures

app = typer.Typer(no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (init, inspect, status, ui, promote, rollback, serve, predict, monitor, stage):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"swarmcast {importlib.metadata.version('swarmcast')}")
        raise typer.Exit


@app.callback()
def swarmcast(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Turn a file of electricity readings into a day-ahead forecasting service.

    \b
    swarmcast init my-grid --data load.csv --country DE
    cd my-grid && dvc repro
    swarmcast serve
    """


def main() -> None:
    repeat_lost_interrupts()
    with reporting_failures():
        app()
