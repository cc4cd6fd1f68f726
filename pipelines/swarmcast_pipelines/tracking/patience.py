"""MLflow waits minutes for a server that does not answer. Here is when that is not worth it."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from mlflow.exceptions import MlflowException

BRIEFLY = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "15"}
"""MLflow reads these at each request. By default it tries eight times, and gives each try two minutes."""


@contextmanager
def asking_once() -> Iterator[None]:
    """It holds for every thread of the process."""
    before = {name: os.environ[name] for name in BRIEFLY if name in os.environ}
    os.environ.update(BRIEFLY)
    try:
        yield
    finally:
        for name in BRIEFLY:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def ending_run(end: Callable[[str], object]) -> Iterator[None]:
    """Calls `end` with the status that the block has earned."""
    try:
        yield
    except BaseException as error:
        # The store may be what failed. Then a later stage ends the run, and the first error is the one to show.
        with suppress(MlflowException), asking_once():
            end("FAILED" if isinstance(error, Exception) else "KILLED")
        raise
    end("FINISHED")
