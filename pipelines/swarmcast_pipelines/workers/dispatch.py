"""Hands jobs to whichever workers the settings ask for."""

import math
import os
import sys
from collections.abc import Hashable, Iterable, Iterator
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, Generic, NamedTuple, Self, TypeVar

from swarmcast_pipelines.workers.local import LocalPool
from swarmcast_pipelines.workers.pool import Job, JobFailure, Pool, WorkerLost
from swarmcast_pipelines.workers.processes import CAN_FORK

if TYPE_CHECKING:
    from swarmcast_pipelines.settings.params import Settings

Key = TypeVar("Key")
Result = TypeVar("Result")


class _Running(NamedTuple, Generic[Key, Result]):
    key: Key
    job: Job[Result]
    attempt: int = 1


class Usage(NamedTuple):
    wall_seconds: float
    """The time during which at least one job ran."""
    worker_seconds: float
    """Summed over the jobs."""
    workers: int
    """The most jobs that ran at once."""


class Workers:
    """Unlike in the standard library's pools, a job that kills its process fails alone, and the others go on."""

    def __init__(
        self,
        prepared: Path,
        count: int | None,
        *,
        max_workers: int = sys.maxsize,
        ray_address: str = "",
        accelerator: str = "cpu",
        fork: bool = CAN_FORK,
    ) -> None:
        self._pool: Pool = LocalPool(prepared, fork=fork)
        if ray_address not in ("", "local"):
            from swarmcast_pipelines.workers.cluster import RayPool

            self._pool = RayPool(ray_address, prepared, accelerator=accelerator)
        self._count, self._max_workers = count, max_workers
        self._spans: list[tuple[float, float]] = []

    @classmethod
    def of(cls, settings: "Settings", prepared: Path, *, max_workers: int = sys.maxsize, fork: bool = CAN_FORK) -> Self:
        """The workers that the settings ask for, but no more than `max_workers`. Each is started when it has a job."""
        search, accelerator = settings.search, settings.training.accelerator
        address = os.environ.get("RAY_ADDRESS") or search.ray_address or ""
        return cls(
            prepared, search.workers, max_workers=max_workers, ray_address=address, accelerator=accelerator, fork=fork
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    def run(self, jobs: Iterable[tuple[Key, Job[Result]]]) -> Iterator[tuple[Key, Result | JobFailure]]:
        """Yield results as they come.

        A job is taken from `jobs` only when a worker is free for it, but before that worker's last result is yielded.
        The worker then trains while the caller writes the result down.
        """
        waiting, running = iter(jobs), dict[Hashable, _Running[Key, Result]]()
        self._submit_to_free_workers(running, waiting)
        while running:
            handle, collected = self._pool.collect()
            ended = running.pop(handle)
            if not isinstance(collected, WorkerLost):
                result = collected.result
                self._spans.append((collected.started, collected.ended))
            elif ended.attempt < self._pool.max_attempts:
                running[self._pool.submit(ended.job)] = ended._replace(attempt=ended.attempt + 1)
                continue
            else:
                result = JobFailure(collected.reason)
            self._submit_to_free_workers(running, waiting)
            yield ended.key, result

    def usage(self) -> Usage:
        wall, reached = 0.0, -math.inf
        for started, ended in sorted(self._spans):
            wall += max(ended - max(started, reached), 0)
            reached = max(reached, ended)
        changes = sorted([(started, 1) for started, _ in self._spans] + [(ended, -1) for _, ended in self._spans])
        busiest = max(accumulate(change for _, change in changes), default=0)
        return Usage(wall, sum(ended - started for started, ended in self._spans), busiest)

    def _submit_to_free_workers(
        self, running: dict[Hashable, _Running[Key, Result]], waiting: Iterator[tuple[Key, Job[Result]]]
    ) -> None:
        while len(running) < min(self._count or self._pool.size(), self._max_workers) and (
            entry := next(waiting, None)
        ):
            running[self._pool.submit(entry[1])] = _Running(*entry)
