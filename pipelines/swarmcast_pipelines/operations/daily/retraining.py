"""Runs `dvc repro` when a retrain is due."""

import os
import subprocess
import sys
from pathlib import Path

from filelock import FileLock, Timeout

from swarmcast_pipelines.databases import lock_file
from swarmcast_pipelines.project import Project, ProjectError


def retrain(project: Project) -> None:
    """A retrain that is under way already is left to finish. DVC prints to the standard error.

    Raises:
        ProjectError: It failed.
    """
    # Cron's PATH seldom has the environment that the stages' commands are in.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", os.defpath)])
    try:
        with FileLock(lock_file(project, "retrain"), timeout=0):
            print("A retrain is due. Running `dvc repro`.", file=sys.stderr, flush=True)
            command = [sys.executable, "-m", "dvc", "repro"]
            status = subprocess.call(command, cwd=project.root, env=os.environ | {"PATH": path}, stdout=2)
    except Timeout:
        print("A retrain is due, and another `swarmcast daily` is running it.", file=sys.stderr)
        return
    if status:
        raise ProjectError(
            "The retrain failed, as `dvc repro` says above. The forecast is written, and the champion stays."
        )
