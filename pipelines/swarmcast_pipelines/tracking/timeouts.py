"""MLflow waits minutes for a server that does not answer. These helpers skip the wait where it is not worth it."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from mlflow.exceptions import MlflowException

NO_RETRY_ENVIRONMENT = {"MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "15"}
"""MLflow reads these at each request. By default it tries eight times, and gives each try two minutes."""


@contextmanager
def without_retries() -> Iterator[None]:
    """Try each MLflow request only once, with a short timeout. This applies to every thread of the process."""
    before = {name: os.environ[name] for name in NO_RETRY_ENVIRONMENT if name in os.environ}
    os.environ.update(NO_RETRY_ENVIRONMENT)
    try:
        yield
    finally:
        for name in NO_RETRY_ENVIRONMENT:
            os.environ.pop(name, None)
        os.environ.update(before)


@contextmanager
def ending_run(end: Callable[[str], object]) -> Iterator[None]:
    """Calls `end` with the run's status: FINISHED, FAILED after an error, or KILLED after an interrupt."""
    try:
        yield
    except BaseException as error:
        # The store may be what failed. Then a later stage ends the run, and the first error is the one to show.
        with suppress(MlflowException), without_retries():
            end("FAILED" if isinstance(error, Exception) else "KILLED")
        raise
    end("FINISHED")
