"""Runs a stage as the one job of its process."""

import atexit
import gc
import importlib
import time

from swarmcast_pipelines.workers import warm_up

TRAINING_STAGES = ("search", "train")


def launch(name: str, sampler: str | None) -> None:
    started = time.monotonic()
    if name in TRAINING_STAGES:
        warm_up()
    # Imports make much that lasts and little garbage. Collecting during them, or at the exit, only costs time.
    gc.disable()
    stage = getattr(importlib.import_module(f"swarmcast_pipelines.stages.{name}"), name)
    gc.freeze()
    gc.enable()
    atexit.register(gc.freeze)

    from swarmcast_pipelines.project import Project

    stage(Project.here(), **({"sampler": sampler, "started": started} if sampler else {}))
