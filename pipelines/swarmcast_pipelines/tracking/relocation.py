"""MLflow stores absolute paths, and its API cannot change them. In a SQLite store, they are changed here."""

import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote, urlsplit

PATH_COLUMNS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)
LOCK_SECONDS = 30


def relocate(database: Path, artifacts: Path, *, shared_as: str | None = None) -> None:
    """Point the store at `artifacts`, where it points at a folder of that name elsewhere.

    A store outside the project may serve other projects, and the original of a copy. So in one that is `shared_as` an
    experiment, only that experiment's folder is replaced, and only if it is gone.
    """
    if not database.is_file():
        return
    new = artifacts.as_uri()
    with closing(sqlite3.connect(database, timeout=LOCK_SECONDS)) as store, store:
        tables = {name for (name,) in store.execute("SELECT name FROM sqlite_master")}
        if not tables >= {table for table, _ in PATH_COLUMNS}:
            return
        stale = {
            old
            for experiment, old in store.execute("SELECT name, artifact_location FROM experiments")
            if old != new and old.startswith("file:") and old.endswith(f"/{artifacts.name}")
            if shared_as is None or (experiment == shared_as and not Path(unquote(urlsplit(old).path)).exists())
        }
        for old in stale:
            for table, column in PATH_COLUMNS:
                store.execute(
                    f"UPDATE {table} SET {column} = :new || substr({column}, length(:old) + 1) "
                    f"WHERE substr({column} || '/', 1, length(:old) + 1) = :old || '/'",
                    {"old": old, "new": new},
                )
