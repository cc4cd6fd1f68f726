import pytest

from swarmcast_pipelines.project import Project
from tests import made_up


@pytest.fixture
def project_with(tmp_path, monkeypatch):
    """Makes a project with prepared data and the given params.yaml, without git or DVC."""
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)

    def make(params, folder="project"):
        project = Project(tmp_path / folder)
        if not project.prepared.exists():
            project.prepared.parent.mkdir(parents=True)
            made_up.prepared(made_up.table("2023-01-01", "2023-04-01")).save(project.prepared)
        project.params.write_text(params)
        return project

    return make
