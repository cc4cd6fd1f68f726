"""Every stage on a real file system that has filled up."""

import json
import os
import shutil

import pytest

from swarmcast_pipelines.fingerprints import content_hash
from tests.namespaces import small_disk
from tests.processes import Started
from tests.tiny_project import add_days, candidates, champion, edit, runs

pytestmark = pytest.mark.system

OUTPUTS = ("data", "searches", "finalists", "reports", "champion.bento")
ROOM = 4096
"""Enough to begin a file, and too little to finish one."""


class SmallDisk:
    """A copy of a project on it."""

    def __init__(self, namespace, mount, project, spare):
        self._namespace, self._inside, self._spare = namespace, mount / "grid", spare
        self.root = shutil.copytree(project.root, namespace.outside(self._inside))
        self._filler = self.root.parent / "filler"

    def fill(self, room=ROOM):
        with self._filler.open("ab", buffering=0) as filler:
            # Short writes take what is left, while a running stage may still be freeing some.
            filler.write(bytes(shutil.disk_usage(self.root).free))
        os.truncate(self._filler, self._filler.stat().st_size - room)

    def free(self):
        self._filler.unlink()

    def swarmcast(self, *words):
        return Started(*self._namespace.command("swarmcast", *words, cwd=self._inside), cwd="/")

    def start(self, *stage):
        return self.swarmcast("stage", *stage)

    def run(self, *stage, succeeds=True):
        with self.start(*stage) as started:
            return started.finish(succeeds=succeeds)

    def database(self):
        """A copy, because SQLite cannot open a file in another namespace."""
        (self._spare / "mlflow.db-journal").unlink(missing_ok=True)
        for file in self.root.glob("mlflow.db*"):
            shutil.copy(file, self._spare)
        return self._spare / "mlflow.db"

    def state(self):
        return [content_hash(self.root / output) for output in OUTPUTS], champion(self.database())


@pytest.fixture
def disk(tiny, tmp_path):
    (mount := tmp_path / "disk").mkdir()
    with small_disk(mount, megabytes=100) as namespace:
        yield SmallDisk(namespace, mount, tiny.unbroken, tmp_path)


def assert_says_that_the_disk_is_full(printed):
    assert printed.splitlines()[-1].startswith("Error: The disk is full"), printed


def test_a_full_disk_changes_no_output_and_no_champion_and_the_run_goes_on_once_there_is_room(disk, tiny):
    def fails_cleanly(stage):
        before = disk.state()
        disk.fill()
        assert_says_that_the_disk_is_full(disk.run(stage, succeeds=False))
        assert disk.state() == before
        assert not list((disk.root / ".swarmcast/scratch").iterdir())
        disk.free()

    for stage in ("ingest", "validate", "preprocess", "package"):
        fails_cleanly(stage)

    for file in disk.root.glob("optuna.db*"):
        file.unlink()
    before = disk.state()
    with disk.start("search", "--sampler=pso") as search:
        search.wait_for("2/8")
        disk.fill()
        assert_says_that_the_disk_is_full(search.finish(succeeds=False))
    assert disk.state() == before
    disk.free()
    assert "Resuming" in disk.run("search", "--sampler=pso")
    assert candidates(disk.root / "searches/pso.json") == candidates(tiny.unbroken.search("pso"))

    edit(disk.root / "params.yaml", "ensemble_size: 2", "ensemble_size: 3")
    for stage in ("train", "evaluate", "register"):
        fails_cleanly(stage)
        disk.run(stage)
    assert "RUNNING" not in {each.status for each in runs(disk.database())}


def test_an_update_on_a_full_disk_leaves_the_champion_as_it_was_and_goes_on_once_there_is_room(disk):
    def learnt_until():
        with disk.swarmcast("predict", "--json", "--no-record") as predict:
            return json.loads(predict.finish())["learnt_until"]

    add_days(disk.root, 2)
    before = learnt_until()
    state = sum(file.stat().st_size for file in disk.root.glob(".swarmcast/served/*/*"))
    # No room to fetch the state, and then room to write the new one but not to copy it to MLflow.
    for room in (ROOM, round(1.7 * state)):
        disk.fill(room)
        with disk.swarmcast("update") as update:
            assert_says_that_the_disk_is_full(update.finish(succeeds=False))
        assert learnt_until() == before
        assert not list(disk.root.glob("mlartifacts/*/artifacts/states/*"))
        disk.free()
    with disk.swarmcast("update") as update:
        update.finish()
    assert learnt_until() == "2023-07-03T00:00:00"
