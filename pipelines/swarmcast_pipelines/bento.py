"""Builds a Bento from a staging folder. BentoML walks all of its context, so that must not be the project."""

import os
import shutil
from pathlib import Path

import swarmcast
import swarmcast_serving
from swarmcast_pipelines.requirements import FORECASTER_REQUIREMENTS, pinned
from swarmcast_serving import SERVICE
from swarmcast_serving.folder import Version

SERVICE_REQUIREMENTS = ("bentoml", "fastapi", *FORECASTER_REQUIREMENTS)


def build_bento(context: Path, home: Path, version: Version, output: Path) -> None:
    """`context` holds the folder of forecasters. `home` is a throwaway store, which keeps the user's own clean."""
    # BentoML reads this as it is imported, so a process can build only once.
    os.environ["BENTOML_HOME"] = str(home)
    import bentoml

    for package in (swarmcast, swarmcast_serving):
        left_out = shutil.ignore_patterns("__pycache__", "sample")
        shutil.copytree(package.__path__[0], context / package.__name__, ignore=left_out)
    bento = bentoml.bentos.build(
        SERVICE,
        version=version.subfolder,
        labels={"version": version.version, "run_id": version.run_id},
        python={
            "packages": pinned(SERVICE_REQUIREMENTS),
            "lock_packages": False,
        },
        build_ctx=str(context),
    )
    bento.export(str(output))
