"""What the fork server does before it forks workers. No other process may import this."""

import atexit
import gc
import importlib.metadata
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
def _as_if_not_installed(*packages: str) -> Iterator[None]:
    find = importlib.metadata.distribution

    def find_others(distribution_name: str) -> importlib.metadata.Distribution:
        if distribution_name in packages:
            raise importlib.metadata.PackageNotFoundError(distribution_name)
        return find(distribution_name)

    importlib.metadata.distribution = find_others
    sys.modules.update(dict.fromkeys(packages))  # type: ignore[arg-type]
    try:
        yield
    finally:
        importlib.metadata.distribution = find
        for package in packages:
            del sys.modules[package]


# A worker has one core, and a pool of threads would not survive the fork.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
# Imports make much that lasts and little garbage, so collecting during them only costs time.
gc.disable()
with _ending_with_parent():
    # Lightning imports torchmetrics, which loads these two for audio metrics and plots if it finds them.
    with suppress(ImportError), _as_if_not_installed("scipy", "matplotlib"):
        importlib.import_module("torchmetrics")
    # If this fails, so does each job's own import, and the job reports why.
    with suppress(Exception):
        importlib.import_module("swarmcast_models.training")
gc.freeze()
gc.enable()
# The server has nothing to save, and taking torch apart would keep it alive for a second after its stage.
atexit.register(os._exit, 0)
