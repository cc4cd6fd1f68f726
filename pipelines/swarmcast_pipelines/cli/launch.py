"""Runs one stage in this process, which does nothing else."""

import atexit
import gc
import importlib
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from swarmcast_pipelines.failures.signals import stop_on_sigterm_or_dvc_exit
from swarmcast_pipelines.workers import start_fork_server

TRAINING_STAGES = ("search", "train")
STALE_SECONDS = 7 * 24 * 3600


def launch(name: str, sampler: str | None) -> None:
    started = time.monotonic()
    if name in TRAINING_STAGES and os.environ.get("RAY_ADDRESS", "") in ("", "local"):
        start_fork_server()
    stop_on_sigterm_or_dvc_exit()
    # Imports create long-lived objects and little garbage, so collecting during them, or at exit, only costs time.
    gc.disable()
    stage = getattr(importlib.import_module(f"swarmcast_pipelines.stages.{name}"), name)
    gc.freeze()
    gc.enable()
    atexit.register(gc.freeze)

    from swarmcast_pipelines.project import Project

    project = Project.here()
    with project.scratch() as scratch:
        _clear_stale(scratch.parent)
    stage(project, **({"sampler": sampler, "started": started} if sampler else {}))


def _clear_stale(scratch: Path) -> None:
    """A killed process leaves its temporary folder behind. A recent one may be another command's, still in use."""
    for folder in scratch.iterdir():
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > STALE_SECONDS:
                shutil.rmtree(folder)
