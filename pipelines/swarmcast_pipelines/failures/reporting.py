"""How a command reports an error: in one line, and without secrets."""

import logging
import os
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from swarmcast_pipelines.failures.explaining import explain, was_interrupted
from swarmcast_pipelines.failures.secrets import without_secrets

SECONDS_BETWEEN_NOTICES = 30
INTERRUPTED_EXIT_STATUS = 130
"""The exit status after Ctrl-C."""


@contextmanager
def reporting_failures() -> Iterator[None]:
    """Put this around a whole command."""
    logging.setLogRecordFactory(_RecordWithoutSecrets)
    logging.getLogger("urllib3.connectionpool").addHandler(_RETRY_NOTICE)
    # MLflow logs the traceback of a database error, and then raises that error.
    logging.getLogger("mlflow.store.db.utils").addFilter(_has_no_traceback)
    try:
        yield
    except Exception as error:
        message = explain(error)
        if not message and was_interrupted(error):
            sys.exit(INTERRUPTED_EXIT_STATUS)
        sys.exit(f"Error: {message}" if message else without_secrets("".join(traceback.format_exception(error))))


class _RecordWithoutSecrets(logging.LogRecord):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        # SQLAlchemy logs a Ctrl-C that arrives while it hands a connection back, and then raises it.
        if self.exc_info and was_interrupted(self.exc_info[1]):
            self.exc_info = None
        # A formatter uses `exc_text`, if it is set, instead of formatting the traceback itself.
        if self.exc_info:
            self.exc_text = without_secrets(logging.Formatter().formatException(self.exc_info))

    def getMessage(self) -> str:  # noqa: N802
        return without_secrets(super().getMessage())


class _RetryNotice(logging.Handler):
    """MLflow waits minutes for a server to come back. Without a message, that would look like a hang."""

    _quiet_until = 0.0

    def emit(self, record: logging.LogRecord) -> None:
        address = os.environ.get("MLFLOW_TRACKING_URI")
        if address and str(record.msg).startswith("Retrying") and time.monotonic() > self._quiet_until:
            self._quiet_until = time.monotonic() + SECONDS_BETWEEN_NOTICES
            print(without_secrets(f"Waiting for the MLflow server at {address} to answer."), file=sys.stderr)


def _has_no_traceback(record: logging.LogRecord) -> bool:
    return record.exc_info is None


_RETRY_NOTICE = _RetryNotice()
