"""Walks forecasters through the test period."""

from collections.abc import Sequence

from swarmcast.errors import SwarmcastError
from swarmcast.forecaster import Forecaster
from swarmcast_models.walk_forward import WalkForward
from swarmcast_pipelines.search.finalist_jobs import WalkThroughTest
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.workers import JobFailure, Workers


def walk_through_test(forecasters: Sequence[Forecaster], settings: Settings, workers: Workers) -> list[WalkForward]:
    """In one job, since the finalists share most of their members."""
    ((_, walked),) = workers.run(
        [(None, WalkThroughTest(tuple(forecasters), settings.update.every, settings.training))]
    )
    if isinstance(walked, JobFailure):
        raise SwarmcastError(f"The backtest failed: {walked.reason.rstrip('.')}.")
    return walked
