"""Creates a project's SQLite databases atomically, and places its lock files."""

import sqlite3
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import Engine, event

from swarmcast_pipelines.project import Project, sqlite_url


def create_atomically(project: Project, database: Path, create_tables: Callable[[str], object]) -> None:
    """MLflow creates its tables in dozens of migrations, and can never open a database that was left halfway."""
    if _exists(database):
        return
    with project.scratch() as scratch, FileLock(lock_file(project, database.name)):
        if _exists(database):
            return
        draft, finished = scratch / "draft.db", scratch / "whole.db"
        event.listen(Engine, "connect", _skip_flushing)
        try:
            create_tables(sqlite_url(draft))
        finally:
            event.remove(Engine, "connect", _skip_flushing)
        with closing(sqlite3.connect(draft)) as source, closing(sqlite3.connect(finished)) as copy:
            source.backup(copy)
        # SQLite would replay the log of a deleted database into the new one.
        for suffix in ("-journal", "-wal", "-shm"):
            database.with_name(database.name + suffix).unlink(missing_ok=True)
        finished.replace(database)


def lock_file(project: Project, name: str) -> Path:
    """The file is next to mlflow.db, so that DVC's experiments in temporary copies see it too."""
    folder = project.tracking_database.parent / ".swarmcast/locks"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{name}.lock"


@contextmanager
def one_at_a_time(project: Project, command: str) -> Iterator[None]:
    """Waits for any other process that is in this block for the same command, and says so."""
    lock = FileLock(lock_file(project, command))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        print(f"Waiting for another `swarmcast {command}` to finish.", file=sys.stderr, flush=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()


def _exists(database: Path) -> bool:
    return database.exists() and database.stat().st_size > 0


def _skip_flushing(connection: object, _: object) -> None:
    if isinstance(connection, sqlite3.Connection):
        connection.execute("PRAGMA synchronous = OFF")
        connection.execute("PRAGMA journal_mode = MEMORY")
