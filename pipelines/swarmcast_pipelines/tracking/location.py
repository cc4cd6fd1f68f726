"""Where a project's runs are kept."""

import os

from swarmcast_pipelines.project import Project, sqlite_url


def tracking_uri(project: Project) -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or sqlite_url(project.tracking_database)


def is_server(uri: str) -> bool:
    return uri.startswith(("http://", "https://"))
