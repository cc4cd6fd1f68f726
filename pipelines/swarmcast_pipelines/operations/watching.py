"""While `swarmcast ui` runs, records a person's choice of champion and keeps MLflow's pages in step with it."""

import threading
import time
from contextlib import suppress

from mlflow.exceptions import MlflowException

from swarmcast_pipelines.champions.history import ChampionHistory
from swarmcast_pipelines.tracking.overview import Overview
from swarmcast_pipelines.tracking.registry import Registry

POLL_SECONDS = 0.5
REFRESH_SECONDS = 15.0
"""Between looks at all versions, which cost more than one at the alias, and find those that were deleted."""


def watch_alias(registry: Registry, stop: threading.Event) -> None:
    seen, due = None, 0.0
    while not stop.wait(POLL_SECONDS):
        # The pages themselves tell of a store that is away.
        with suppress(MlflowException):
            champion = registry.champion()
            number = champion.version if champion else None
            if number != seen or time.monotonic() > due:
                seen, due = number, time.monotonic() + REFRESH_SECONDS
                ChampionHistory(registry).reconcile()
                Overview(registry).refresh()
