"""Applies the project's retention."""

from datetime import UTC, datetime

from swarmcast_pipelines.operations.pruning.artifacts import prune_artifacts
from swarmcast_pipelines.operations.pruning.dvc_cache import prune_dvc_cache
from swarmcast_pipelines.operations.pruning.folders import SCRATCH_DAYS, prune_forecasts, prune_record, prune_scratch
from swarmcast_pipelines.operations.pruning.outcome import Kind, Pruned, PrunedKind
from swarmcast_pipelines.operations.pruning.sweep import Sweep
from swarmcast_pipelines.tracking.registry import Registry


def prune(registry: Registry, *, dry_run: bool, now: datetime | None = None) -> Pruned:
    """Delete what is older than `retention` in params.yaml allows, and is not needed.

    With `dry_run`, only find it. Ages are counted from when a thing was written to `now`, which is the present unless
    given. What cannot be deleted is named in the result's `failures`, and the rest is deleted all the same.
    """
    project = registry.tracker.project
    retention, sweep = project.settings.retention, Sweep(project, (now or datetime.now(UTC)).astimezone(UTC), dry_run)
    with sweep.apart_from("prune"):
        # Files come first, since on a full disk MLflow can write no tag.
        with sweep.attempting("The scratch folder"):
            prune_scratch(sweep)
        with sweep.attempting("The DVC cache"):
            prune_dvc_cache(sweep)
        with sweep.apart_from("daily"):
            with sweep.attempting("The record"):
                prune_record(sweep)
            with sweep.attempting("The folder forecasts/"):
                prune_forecasts(sweep)
        with sweep.attempting("MLflow's artifacts"):
            prune_artifacts(sweep, registry)
    kept_days: dict[Kind, int | None] = {
        "dvc_cache": retention.dvc_cache_days,
        "versions": retention.versions_days,
        "states": retention.versions_days,
        "logs": retention.reports_days,
        "forecasts": retention.reports_days,
        "record": retention.record_days,
        "scratch": SCRATCH_DAYS,
    }
    kinds = tuple(
        PrunedKind(kind=kind, kept_days=days, bytes=sum(each.bytes for each in deleted), deleted=deleted)
        for kind, days in kept_days.items()
        for deleted in [sweep.of_kind(kind)]
    )
    return Pruned(
        dry_run=dry_run,
        bytes=sum(each.bytes for each in kinds),
        kinds=kinds,
        notes=tuple(dict.fromkeys(sweep.notes)),
        failures=tuple(sweep.failures),
    )
