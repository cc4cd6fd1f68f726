import functools

import pytest

import swarmcast_pipelines.cli  # noqa: F401  Sets the libraries' switches before any test imports one.
from tests import learners, made_up


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """Gives a briefly trained forecaster for a case of `made_up.CASES`. Each is trained once."""
    return functools.cache(lambda case: made_up.train(case, tmp_path_factory.mktemp(case) / "forecaster"))


@pytest.fixture(scope="session")
def learner():
    """Gives a briefly trained forecaster that can learn, for a case of `learners.CASES`. Each is trained once."""
    return functools.cache(learners.train)
