"""The command that frees the disk."""

import sys
from typing import Annotated

import typer

from swarmcast_pipelines.cli.champions import Json


def prune(
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would be deleted, and change nothing.")] = False,
    json: Json = False,
) -> None:
    """Delete old files, as `retention` in params.yaml says.

    It does not ask first. It never deletes raw data, a version with an alias, what `rollback` needs, or a forecast's
    CSV. The exit status is 1 if something could not be deleted.

    \b
    swarmcast prune --dry-run
    swarmcast prune
    """
    from swarmcast_pipelines.project import Project

    project = Project.here()
    from swarmcast_pipelines.operations.pruning import prune as pruning
    from swarmcast_pipelines.tracking.registry import Registry
    from swarmcast_pipelines.tracking.tracker import Tracker

    pruned = pruning.prune(Registry(Tracker(project)), dry_run=dry_run)
    print(pruned.model_dump_json(indent=2) if json else pruned.in_words(), flush=True)
    for failure in pruned.failures:
        print(f"Error: {failure}", file=sys.stderr)
    raise typer.Exit(1 if pruned.failures else 0)
