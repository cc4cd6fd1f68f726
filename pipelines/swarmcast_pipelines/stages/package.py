"""From the champion to a Bento."""

import json

from swarmcast_pipelines.project import Project
from swarmcast_pipelines.shipping import build_bento
from swarmcast_pipelines.tracking.registry import Registry
from swarmcast_pipelines.tracking.tracker import Tracker
from swarmcast_serving.folder import FOLDER_IN_BENTO, Version


def package(project: Project) -> None:
    """Build a Bento that serves the champion, and needs neither torch, MLflow nor this project."""
    champion = json.loads(project.champion.read_bytes())
    with project.scratch() as scratch, project.writing(project.bento) as path:
        if champion is None:
            # DVC fails a stage that leaves no output.
            path.touch()
            print(f"There is no champion, so {project.bento.name} is empty.")
            return
        version = Version.model_validate(champion)
        Registry(Tracker(project)).copy_to(scratch / "context" / FOLDER_IN_BENTO, version)
        build_bento(scratch / "context", scratch / "home", version, path)
    print(f"Version {version.version} is packaged as {project.bento.name}.")
