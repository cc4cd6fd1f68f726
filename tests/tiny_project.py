"""A project with a tiny budget, and what an unbroken run of it gives."""

import json
import shutil
import sqlite3
from contextlib import closing
from typing import NamedTuple

import pytest

from swarmcast_pipelines.project import Project
from tests import made_up
from tests.processes import run
from tests.shared_folders import filled_once

SETTINGS = [
    "search.samplers=[pso]",
    "search.population=4",
    "search.generations=2",
    "search.workers=2",
    "search.folds=1",
    "training.max_steps=100",
    "finalists.ensemble_size=2",
]


class Projects(NamedTuple):
    new: Project
    prepared: Project
    unbroken: Project


def _make(folder):
    made_up.table("2023-01-01", "2023-07-01")[["time", "load"]].to_csv(folder / "load.csv", index=False)
    run("swarmcast", "init", "grid", "--data=load.csv", *(f"--set={setting}" for setting in SETTINGS), cwd=folder)
    project = Project(folder / "grid")
    copy_of(project, folder / "new")
    run("dvc", "repro", "preprocess", cwd=project.root)
    copy_of(project, folder / "prepared")
    run("dvc", "repro", cwd=project.root)


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    """Not to be changed: a test works on a copy."""
    folder = filled_once(tmp_path_factory, "tiny", _make)
    return Projects(*(Project(folder / place) for place in ("new/grid", "prepared/grid", "grid")))


def copy_of(project, folder):
    return Project(shutil.copytree(project.root, folder / "grid"))


def add_days(root, count):
    """Readings that follow those of the project in this folder."""
    later = made_up.table("2023-07-01", "2023-08-01", seed=1).head(24 * count)
    later[["time", "load"]].to_csv(root / "data/raw/july.csv", index=False)


def edit(params, old, new):
    assert old in params.read_text()
    params.write_text(params.read_text().replace(old, new))


def search_networks_alone(params):
    """By their own error, so that no default is trained before the first candidate."""
    edit(params, "  generations: 2", "  fitness: own\n  varies: []\n  generations: 2")


def candidates(search_result):
    """All that is known of them, but for their runs' identifiers."""
    return [each | {"run_id": None} for each in json.loads(search_result.read_text())["candidates"]]


class Run(NamedTuple):
    kind: str
    name: str
    status: str
    run_id: str


def runs(database):
    """Straight from the database, which is quick enough to watch a stage by."""
    query = "SELECT value, name, status, run_uuid FROM runs JOIN tags USING (run_uuid) WHERE key = 'kind'"
    return [Run(*row) for row in _rows(database, query)]


def champion(database):
    return _rows(database, "SELECT version FROM registered_model_aliases WHERE alias = 'champion'")


def _rows(database, query):
    if not database.exists():
        return []
    with closing(sqlite3.connect(database, timeout=60)) as connection:
        return connection.execute(query).fetchall()
