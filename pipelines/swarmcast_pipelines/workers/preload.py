"""What the fork server does before it forks workers. No other process may import this."""

import atexit
import gc
import importlib
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


@contextmanager
def _ending_with_parent() -> Iterator[None]:
    """The server looks out for its parent only once it has preloaded. The thread must be gone before it forks."""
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


@contextmanager
def _hiding(package: str) -> Iterator[None]:
    sys.modules[package] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules[package]


# A worker has one core, and a pool of threads would not survive the fork.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
# Imports make much that lasts and little garbage, so collecting during them only costs time.
gc.disable()
# What cannot be imported here is imported again by the job that needs it, which then reports why it failed.
with _ending_with_parent(), suppress(Exception):
    # For torchmetrics SciPy is optional. If it is there, most of it is loaded to patch one audio filter.
    with _hiding("scipy"):
        importlib.import_module("torchmetrics")
    importlib.import_module("swarmcast_models.training")
gc.freeze()
gc.enable()
# The server has nothing to save, and taking torch apart would keep it alive for a second after its stage.
atexit.register(os._exit, 0)
