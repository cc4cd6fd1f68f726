"""Where studies are kept: in the project's optuna.db, or in the database that OPTUNA_STORAGE names."""

import hashlib
import os
import shlex
import sqlite3
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import optuna
import sqlalchemy
from filelock import FileLock, Timeout
from optuna.storages import RDBStorage

from swarmcast.errors import SettingsError
from swarmcast_pipelines.databases import create_atomically, lock_file
from swarmcast_pipelines.project import Project, ProjectError, sqlite_url

VARIABLE = "OPTUNA_STORAGE"
"""Optuna's own command line reads it too."""


@contextmanager
def storage_for(project: Project, study: str) -> Iterator[RDBStorage]:
    """The storage, with the study locked: whatever it then shows as running was interrupted."""
    address = os.environ.get(VARIABLE)
    with _on_server(address, study) if address else _embedded(project, study) as storage:
        try:
            yield storage
        finally:
            storage.remove_session()
            storage.engine.dispose()


def identity_of(storage: RDBStorage, study: str) -> str:
    """A random id. Unlike the study's name, it differs between two people's studies, and after starting over."""
    number = storage.get_study_id_from_name(study)
    if "identity" not in storage.get_study_user_attrs(number):
        storage.set_study_user_attr(number, "identity", uuid.uuid4().hex)
    return str(storage.get_study_user_attrs(number)["identity"])


@contextmanager
def _embedded(project: Project, study: str) -> Iterator[RDBStorage]:
    create_atomically(project, project.study_database, _open)
    lock = FileLock(lock_file(project, study))

    def take() -> bool:
        try:
            return bool(lock.acquire(blocking=False))
        except Timeout:
            return False

    _wait_for(take)
    try:
        storage = _open(sqlite_url(project.study_database))
        sqlalchemy.event.listen(storage.engine, "connect", _write_ahead)
        storage.engine.dispose()
        yield storage
    finally:
        lock.release()


@contextmanager
def _on_server(address: str, study: str) -> Iterator[RDBStorage]:
    """The locks are PostgreSQL's own, which end with their connection however its process ends."""
    url = _postgresql_url(address)
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, isolation_level="AUTOCOMMIT")
    with engine.connect() as connection, ExitStack() as cleanup:
        # Rolling back would raise a second error if the server is gone.
        cleanup.callback(connection.invalidate)
        if sqlalchemy.inspect(connection).has_table("registered_models"):
            raise SettingsError(
                f"{VARIABLE} names a database that MLflow uses, and their tables would clash. Give Optuna its own."
            )
        call = sqlalchemy.func
        _wait_for(lambda: bool(connection.scalar(call.pg_try_advisory_lock(_lock_key(study)))))
        connection.scalar(call.pg_advisory_lock(_lock_key("tables")))
        storage = _open(url.render_as_string(hide_password=False))
        connection.scalar(call.pg_advisory_unlock(_lock_key("tables")))
        yield storage


def _postgresql_url(address: str) -> sqlalchemy.URL:
    try:
        url = sqlalchemy.make_url(address)
    except (sqlalchemy.exc.ArgumentError, ValueError):
        url = None
    # An @ in the host is the rest of a password, which the driver's error would show.
    if url is None or url.get_backend_name() not in ("postgres", "postgresql") or "@" in (url.host or ""):
        raise SettingsError(
            f"{VARIABLE} is not an address such as postgresql://USER@HOST/DATABASE. Correct it and give the password "
            "in PGPASSWORD, or unset it to keep studies in optuna.db."
        )
    return url.set(drivername="postgresql+psycopg", query={"connect_timeout": "20", **url.query})


def _open(url: str) -> RDBStorage:
    try:
        # Optuna takes the address as a format string.
        return RDBStorage(url.replace("{", "%7B").replace("}", "%7D"), engine_kwargs={"pool_pre_ping": True})
    except RuntimeError as error:
        if "table schema" not in str(error):
            raise
        shown = sqlalchemy.make_url(url).render_as_string()
        raise ProjectError(
            f"{shown} was written by another release of Optuna than {optuna.__version__}. If by an older one, run "
            f"`optuna storage upgrade --storage {shlex.quote(shown)}`. If by a newer one, install that."
        ) from None


def _write_ahead(connection: sqlite3.Connection, _: object) -> None:
    """Optuna commits at every step. With WAL, a commit does not wait for the disk, yet survives a killed process."""
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = NORMAL")


def _lock_key(name: str) -> sqlalchemy.ColumnElement[int]:
    key = int.from_bytes(hashlib.sha256(f"swarmcast {name}".encode()).digest()[:8], signed=True)
    return sqlalchemy.cast(key, sqlalchemy.BigInteger)


def _wait_for(take_lock: Callable[[], bool]) -> None:
    if not take_lock():
        print("Another process is running this same search. Waiting, to go on from its candidates.", flush=True)
        while not take_lock():
            time.sleep(0.5)
