"""What the fork server does before it forks workers. No other process may import this."""

import atexit
import gc
import importlib
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from swarmcast_pipelines.workers.processes import ONE_THREAD


@contextmanager
def _ending_with_parent() -> Iterator[None]:
    """Exit if the parent dies, which the server checks only after preloading. The thread must end before it forks."""
    parent, done = os.getppid(), threading.Event()

    def watch() -> None:
        while not done.wait(0.1):
            if os.getppid() != parent:
                os._exit(0)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


os.environ.update(ONE_THREAD)
# Imports create long-lived objects and little garbage, so collecting during them only costs time.
gc.disable()
# If the import fails, so does each job's own, and the job reports why.
with _ending_with_parent(), suppress(Exception):
    importlib.import_module("swarmcast_models.training")
gc.freeze()
gc.enable()
# The server has nothing to save, and tearing down torch would keep it alive for a second after its stage.
atexit.register(os._exit, 0)
