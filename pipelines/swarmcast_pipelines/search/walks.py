"""Walks forecasters through the test period."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from swarmcast.errors import SwarmcastError
from swarmcast.forecaster import Forecaster
from swarmcast_models.walk_forward import WalkForward, slow_to_update
from swarmcast_pipelines.search.finalist_jobs import UpdateAhead, WalkThroughTest
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.workers import Job, JobFailure, Workers

T = TypeVar("T")


def walk_through_test(forecasters: Sequence[Forecaster], settings: Settings, workers: Workers) -> list[WalkForward]:
    """In the order of `forecasters`. The workers first share the slow updates, and one then walks with them."""
    every, training = settings.update.every, settings.training
    # Trees first: they take longest.
    slow = sorted(slow_to_update(forecasters, every).items(), key=lambda each: each[0].kind != "trees")
    ahead = _results((UpdateAhead(member, forecaster, training) for member, forecaster in slow), workers)
    made_ahead = {key: result for updates in ahead for key, result in updates.items()}
    (walked,) = _results([WalkThroughTest(tuple(forecasters), every, training, made_ahead)], workers)
    return walked


def _results(jobs: Iterable[Job[T]], workers: Workers) -> Iterator[T]:
    for _, result in workers.run(enumerate(jobs)):
        if isinstance(result, JobFailure):
            raise SwarmcastError(f"The backtest failed: {result.reason.rstrip('.')}.")
        yield result
