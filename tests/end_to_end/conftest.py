"""One real `dvc repro` on the sample with a tiny budget. Every test works on a copy of that project."""

import fcntl
import os
import shutil

import pytest

from swarmcast_pipelines.project import Project
from tests.processes import run

TINY = ["search.population=4", "search.generations=2", "training.epochs=5"]


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """Its folder. Of several pytest workers, the first to ask makes it for all."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "end to end"
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "grid").exists():
            shutil.rmtree(folder / "new", ignore_errors=True)
            run("swarmcast", "init", "new/grid", *(f"--set={setting}" for setting in TINY), cwd=folder)
            run("dvc", "repro", cwd=folder / "new/grid")
            # With its first place gone, every test also shows that a moved project works.
            (folder / "new/grid").rename(folder / "grid")
    return folder / "grid"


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
