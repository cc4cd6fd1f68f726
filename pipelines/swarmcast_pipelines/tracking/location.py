"""Where a project's runs are kept."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote, urlsplit

from swarmcast_pipelines.project import Project, ProjectError, sqlite_url

SQLITE = "sqlite:///"
PATH_COLUMNS = (
    ("experiments", "artifact_location"),
    ("runs", "artifact_uri"),
    ("logged_models", "artifact_location"),
    ("model_versions", "source"),
    ("model_versions", "storage_location"),
)
LOCK_SECONDS = 30


def tracking_uri(project: Project) -> str:
    """The address of the store. If the project was moved or copied, a SQLite store's paths are updated first."""
    uri = os.environ.get("MLFLOW_TRACKING_URI") or sqlite_url(project.tracking_database)
    if uri.startswith(SQLITE):
        database = Path(unquote(uri.removeprefix(SQLITE).partition("?")[0])).resolve()
        is_own = database == project.tracking_database.resolve()
        try:
            relocate(database, project.artifacts, shared_as=None if is_own else project.settings.name)
        except sqlite3.Error as error:
            raise ProjectError(
                f"{database} cannot be used: {error}. If it is damaged, restore it from a backup, or move it away and "
                "run `dvc repro` to register the present finalists anew."
            ) from None
    return uri


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))


def relocate(database: Path, artifacts: Path, *, shared_as: str | None = None) -> None:
    """Point the store at `artifacts`, where it points at a folder of that name elsewhere.

    MLflow stores absolute paths, and its API cannot change them.

    A store outside the project may serve other projects, and the original of a copy. For such a store, `shared_as`
    names this project's experiment. Only that experiment's folder is replaced, and only if it no longer exists.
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
