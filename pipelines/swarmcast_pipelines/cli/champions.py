"""The commands that show, change, update and watch the champion."""

import os
import sys
from contextlib import redirect_stdout
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from swarmcast_pipelines.tracking.registry import Registry

Json = Annotated[bool, typer.Option("--json", help="Print JSON, for a script.")]
RETRAIN_EXIT_STATUS = 3
"""The exit status of `monitor` when a retrain is due. 1 means an error, and 2 a usage error."""


def status(json: Json = False) -> None:
    """Show the champion, its error and why it is champion.

    \b
    swarmcast status --json | jq .champion.test_mae
    """
    from swarmcast_pipelines.operations.status import Status

    registry = _registry()
    current = Status.of(registry)
    if json:
        print(current.model_dump_json(indent=2))
        return
    print(current.in_words())
    print(f"\nThe latest report:      {os.path.relpath(registry.tracker.project.report)}")
    print("Compare candidates:     swarmcast ui")
    print("Serve forecasts:        swarmcast serve")


def promote(
    choice: Annotated[str, typer.Argument(metavar="VERSION|RUN_ID", help="A version, or any candidate's run id.")],
    replaceable: Annotated[
        bool, typer.Option("--replaceable", help="Let `dvc repro` replace it by a better winner.")
    ] = False,
    json: Json = False,
) -> None:
    """Make a version or a candidate the champion.

    A candidate is refitted, backtested and registered first. `dvc repro` keeps your choice until you make another.

    \b
    swarmcast promote 3
    swarmcast promote 7c1f0e5b9a2d4c68b3e7f0a1d5c94b26
    """
    from swarmcast_pipelines.operations import choosing

    registry = _registry()
    with redirect_stdout(sys.stderr):
        choosing.promote(registry, choice, held=not replaceable)
    _print_status(registry, json)


def rollback(json: Json = False) -> None:
    """Restore the previous champion, and keep `dvc repro` from replacing it.

    Each further rollback goes one more step back.

    \b
    swarmcast rollback
    """
    from swarmcast_pipelines.operations import choosing

    registry = _registry()
    choosing.rollback(registry)
    _print_status(registry, json)


def update(
    back_to: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="DAY", help="Learn nothing, and restore the state of this day."),
    ] = None,
    list_states: Annotated[bool, typer.Option("--list", help="Learn nothing, and list the kept states.")] = False,
    json: Json = False,
) -> None:
    """Let the champion learn from the new readings in data/raw/.

    It takes seconds, and makes no new version. A running `swarmcast serve` switches by itself. The exit status is 1 if
    the latest days were refused, as for a wrong unit.

    \b
    swarmcast update
    swarmcast update --back-to 2025-03-10
    """
    if back_to and list_states:
        raise typer.BadParameter("give it without --list.", param_hint="--back-to")
    registry = _registry()
    from swarmcast_pipelines.operations.updating import updates

    if list_states:
        outcome = updates.list_states(registry)
    else:
        outcome = updates.go_back(registry, back_to.date()) if back_to else updates.update_champion(registry)
    words = outcome.states_in_words() if list_states else outcome.in_words()
    print(outcome.model_dump_json(indent=2) if json else words, flush=True)
    if outcome.refusal:
        print(f"Error: {outcome.refusal}", file=sys.stderr)
        raise typer.Exit(1)


def monitor(
    days: Annotated[
        int | None,
        typer.Option(min=1, max=3660, help="How many of the latest days to score. Default: monitoring.days."),
    ] = None,
    issued: Annotated[
        Path | None,
        typer.Option(
            envvar="SWARMCAST_ISSUED",
            metavar="DIR",
            exists=True,
            file_okay=False,
            help="The record of issued forecasts, such as a Bento's. Default: the project's issued/.",
        ),
    ] = None,
    json: Json = False,
) -> None:
    """Score the issued forecasts, and tell whether to retrain.

    It reports error, bias, coverage and input drift against the backtest, from the readings in data/raw/. The exit
    status is 0 if all is well, 3 if a retrain is due, and 1 after an error.

    \b
    swarmcast monitor; [ $? -ne 3 ] || dvc repro
    """
    from swarmcast_pipelines.operations.monitoring import monitor as monitoring
    from swarmcast_pipelines.operations.monitoring.summary import summarise

    registry = _registry()
    project = registry.tracker.project
    settings = project.settings.monitoring.model_copy(update={"days": days} if days else {})
    health = monitoring.monitor(registry, issued or project.issued, settings)
    plot = f"The plot: {os.path.relpath(project.monitoring_plot)}"
    print(health.model_dump_json(indent=2) if json else f"{summarise(health)}\n{plot}")
    raise typer.Exit(RETRAIN_EXIT_STATUS if health.retrain else 0)


def _registry() -> "Registry":
    from swarmcast_pipelines.project import Project

    project = Project.here()
    from swarmcast_pipelines.tracking.overview import Overview
    from swarmcast_pipelines.tracking.registry import Registry
    from swarmcast_pipelines.tracking.tracker import Tracker

    registry = Registry(Tracker(project))
    # A person may have moved the alias since the last command.
    Overview(registry).refresh()
    return registry


def _print_status(registry: "Registry", json: bool) -> None:
    from swarmcast_pipelines.operations.status import Status

    current = Status.of(registry)
    advice = "A running `swarmcast serve` switches by itself, and the next `dvc repro` packages it."
    print(current.model_dump_json(indent=2) if json else f"{current.in_words()}\n\n{advice}")
