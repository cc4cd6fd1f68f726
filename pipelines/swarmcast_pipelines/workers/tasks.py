"""Maps a function over the parts of a data set: through Ray Data, or in this process."""

import importlib.util
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Self, TypeVar

from threadpoolctl import threadpool_limits

from swarmcast_pipelines.workers.local import LocalPool

Item = TypeVar("Item")
Result = TypeVar("Result")


class Tasks(ExitStack):
    """A task may run twice, if its worker is lost. Without an address, Ray starts here when there is work to share."""

    def __init__(self, workers: int | None = None, address: str | None = None) -> None:
        super().__init__()
        self.on_cluster = address not in (None, "", "local")
        self._address, self._has_ray = address if self.on_cluster else None, False
        self._workers = workers if self.on_cluster else 1 if address == "local" else workers or LocalPool.size()

    @classmethod
    def as_set(cls, workers: int | None, address: str | None) -> Self:
        return cls(workers, os.environ.get("RAY_ADDRESS") or address)

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """The results in the order of the items. Both must be small, so tasks keep their tables in files."""
        if items and self._is_for_ray(len(items)):
            from swarmcast_pipelines.workers import ray_data

            if not self._has_ray:
                self.enter_context(ray_data.session(self._address, self._workers))
                self._has_ray = True
            yield from ray_data.mapped(function, items, self._address, self._workers)
            return
        for item in items:
            # As in a Ray task, since a sum that threads share is rounded otherwise.
            with threadpool_limits(1):
                result = function(item)
            yield result

    def _is_for_ray(self, count: int) -> bool:
        if self.on_cluster or count == 1 or self._workers == 1:
            return self.on_cluster
        if importlib.util.find_spec("ray") is None:
            print("This uses one core. For all of them, install Swarmcast's extra `ray`.", file=sys.stderr)
            self._workers = 1
        return self._workers != 1
