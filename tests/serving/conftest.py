from pathlib import Path
from typing import NamedTuple

import httpx
import pytest

from swarmcast_serving import SERVICE, WORKERS_VARIABLE
from swarmcast_serving.access import KEY_VARIABLE
from swarmcast_serving.folder import FOLDER_VARIABLE, publish
from swarmcast_serving.issued import ISSUED_VARIABLE
from tests import processes
from tests.serving.requests import KEY, VERSION, body_for, in_process


class Running(NamedTuple):
    client: httpx.Client
    folder: Path
    issued: Path


@pytest.fixture(scope="module")
def running(trained, tmp_path_factory):
    """The real BentoML server, with two workers and an API key."""
    folder, issued = tmp_path_factory.mktemp("served"), tmp_path_factory.mktemp("issued")
    publish(folder, VERSION, trained("meters").folder)
    variables = {
        FOLDER_VARIABLE: str(folder),
        ISSUED_VARIABLE: str(issued),
        KEY_VARIABLE: KEY,
        WORKERS_VARIABLE: "2",
        "BENTOML_HOME": str(folder / "home"),
    }
    with processes.server("bentoml", "serve", SERVICE, cwd=folder, ready="/readyz", **variables) as client:
        client.headers["Authorization"] = f"Bearer {KEY}"
        yield Running(client, folder, issued)


@pytest.fixture
def client(trained, tmp_path):
    return in_process(trained("meters").folder, tmp_path)


@pytest.fixture
def body(trained):
    return body_for(trained("meters").table)
