"""Where a project's runs are kept."""

import os
import sqlite3
from pathlib import Path
from urllib.parse import unquote

from swarmcast_pipelines.project import Project, ProjectError, sqlite_url
from swarmcast_pipelines.tracking.relocation import relocate

SQLITE = "sqlite:///"


def tracking_uri(project: Project) -> str:
    """The address of the store. If the project was moved or copied, a SQLite store is first told so."""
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
