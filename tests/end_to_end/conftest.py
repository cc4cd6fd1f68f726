"""One real `dvc repro` on the sample with a tiny budget. Every test works on a copy of that project."""

import shutil

import pytest

from swarmcast_pipelines.project import Project
from tests.processes import run
from tests.shared_folders import filled_once

TINY = ["search.population=4", "search.generations=2", "training.epochs=5", "split.test=70d"]
"""The test period holds the autumn's clock change."""


def _run_pipeline(folder):
    run("swarmcast", "init", "new/grid", *(f"--set={setting}" for setting in TINY), cwd=folder)
    run("dvc", "repro", cwd=folder / "new/grid")
    # With its first place gone, every test also shows that a moved project works.
    (folder / "new/grid").rename(folder / "grid")


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """Its folder."""
    return filled_once(tmp_path_factory, "end to end", _run_pipeline) / "grid"


@pytest.fixture
def project(finished, tmp_path, monkeypatch):
    """A copy, which is also the working directory."""
    project = Project(shutil.copytree(finished, tmp_path / "copy"))
    monkeypatch.chdir(project.root)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    return project


@pytest.fixture
def registry(project):
    from tests.end_to_end.operating import registry_of

    return registry_of(project)
