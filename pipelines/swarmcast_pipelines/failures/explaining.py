"""Finds the cause that a user can act on under the errors of MLflow, Optuna, SQLAlchemy and the system.

Errors are told apart by the names of their classes, so that no library has to be imported to rule it out.
"""

import errno
import os
from collections.abc import Iterator

from swarmcast_pipelines.failures.secrets import without_secrets

DISK_FULL_ERRNOS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
RUN_AGAIN = "then run the command again: what was finished is kept."
EXTRAS = {"boto3": "s3", "botocore": "s3", "psycopg": "postgres", "ray": "ray", "grpc": "ray"}


def explain(error: BaseException) -> str | None:
    """A message with the cause, place and remedy. None for a bug in the program, whose traceback should be shown."""
    causes = list(_causes(error))
    is_ours = _is_instance(error, "swarmcast", "SwarmcastError")
    message = _full_disk(causes) or (str(error) if is_ours else None)
    message = message or _missing_extra(causes) or _database(causes) or _tracking_server(causes) or _s3(causes)
    if message is None and isinstance(error, OSError):
        message = f"{error.filename}: {error.strerror}." if error.filename else str(error)
    return message and without_secrets(message)


def was_interrupted(error: BaseException | None) -> bool:
    """Ctrl-C can come out as another error, as when it arrives while a class is being made."""
    return any(isinstance(cause, KeyboardInterrupt) for cause in _causes(error))


def _full_disk(causes: list[BaseException]) -> str | None:
    for cause in causes:
        if isinstance(cause, OSError) and cause.errno in DISK_FULL_ERRNOS:
            place = f": there is no room for {cause.filename2 or cause.filename}" if cause.filename else ""
            return f"The disk is full{place}. Free some space in the project's and the temporary folder, {RUN_AGAIN}"
        # SQLite says IOERR_SHMSIZE when it is the index of its log that has no room.
        if getattr(cause, "sqlite_errorname", None) in ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE"):
            return f"The disk is full: there is no room for mlflow.db or optuna.db. Free some space, {RUN_AGAIN}"
    return None


def _missing_extra(causes: list[BaseException]) -> str | None:
    for cause in causes:
        if isinstance(cause, ModuleNotFoundError) and (extra := EXTRAS.get(cause.name or "")):
            return f"These settings need {cause.name}, which is not installed. Run: pip install 'swarmcast[{extra}]'"
    return None


def _database(causes: list[BaseException]) -> str | None:
    for cause in causes:
        if _is_instance(cause, "psycopg", "OperationalError"):
            return (
                f"PostgreSQL cannot be used: {_first_line(cause)}. Check the server, and its address in "
                f"OPTUNA_STORAGE or MLFLOW_TRACKING_URI, {RUN_AGAIN}"
            )
        if type(cause).__module__ == "sqlite3" and type(cause).__name__ in ("OperationalError", "DatabaseError"):
            return (
                f"The project's mlflow.db or optuna.db cannot be used: {_first_line(cause)}. Check the disk and the "
                f"files' permissions, or restore a damaged one from a backup, {RUN_AGAIN}"
            )
    return None


def _tracking_server(causes: list[BaseException]) -> str | None:
    address = os.environ.get("MLFLOW_TRACKING_URI", "")
    failures = [cause for cause in causes if _is_instance(cause, "mlflow", "MlflowException")]
    if not address.startswith("http"):
        return None
    if any(getattr(cause, "error_code", None) in ("UNAUTHENTICATED", "PERMISSION_DENIED") for cause in failures):
        return (
            f"The MLflow server at {address} refuses access. Check MLFLOW_TRACKING_USERNAME and "
            f"MLFLOW_TRACKING_PASSWORD or MLFLOW_TRACKING_TOKEN, and the server's --allowed-hosts, {RUN_AGAIN}"
        )
    if any(_is_instance(cause, "requests", "RequestException") for cause in causes):
        return (
            f"The MLflow server at {address} cannot be used: {_first_line(causes[-1])}. Check the server and "
            f"MLFLOW_TRACKING_URI, {RUN_AGAIN}"
        )
    if failures:
        return f"The MLflow server at {address} answered: {_first_line(failures[0])}. Check the server, {RUN_AGAIN}"
    return None


def _s3(causes: list[BaseException]) -> str | None:
    for cause in causes:
        if _is_instance(cause, "botocore", "BotoCoreError") or _is_instance(cause, "botocore", "ClientError"):
            return (
                f"The object store cannot be used: {_first_line(cause)}. Check it and the AWS_ variables, {RUN_AGAIN}"
            )
    return None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """The chain of exceptions, from the outermost to the root cause."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def _is_instance(error: BaseException, package: str, name: str) -> bool:
    return any(kind.__name__ == name and kind.__module__.split(".")[0] == package for kind in type(error).__mro__)


def _first_line(error: BaseException) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")
