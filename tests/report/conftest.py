import functools

import pytest

from swarmcast_pipelines.stages.evaluate import evaluate
from tests.report.finished import UNITS, project_of


@pytest.fixture(scope="session")
def evaluated(trained, tmp_path_factory):
    """Gives the project of a case of `made_up.CASES` after its evaluate stage."""

    @functools.cache
    def of(case):
        project = project_of(
            trained(case), tmp_path_factory.mktemp(f"evaluated-{case}"), data={"unit": UNITS.get(case)}
        )
        evaluate(project)
        return project

    return of
