"""A real DVC repository, whose stages are committed by hand and not run."""

import hashlib
import os
import subprocess
from contextlib import chdir

import pytest
from dvc.repo import Repo

from swarmcast_pipelines.operations.pruning import dvc_cache
from swarmcast_pipelines.operations.pruning.sweep import Sweep
from swarmcast_pipelines.project import Project
from tests.pruning import bytes_gone, contents, in_days
from tests.tiny_project import copy_of

PIPELINE = """
stages:
  train: {cmd: swarmcast stage train, deps: [data/raw], outs: [finalists]}
  own: {cmd: python own.py, deps: [data/raw], outs: [own.txt]}
"""


def git(project, *words):
    identity = ("-c", "user.name=test", "-c", "user.email=test", "-c", "commit.gpgsign=false")
    subprocess.run(["git", *identity, *words], cwd=project.root, check=True, capture_output=True)


def retrain(project, night, **raw):
    files = {"data/raw/load.csv": f"raw {night}", "own.txt": f"own {night}", "finalists/same": "in every run"}
    files |= {"finalists/model": f"model {night}", "finalists/table": f"table {night}"}
    for name, text in (files | {f"data/raw/{name}": text for name, text in raw.items()}).items():
        (project.root / name).parent.mkdir(parents=True, exist_ok=True)
        (project.root / name).write_text(text)
    with chdir(project.root), Repo() as repo:
        repo.add(str(project.raw))
        repo.commit(None, force=True)


@pytest.fixture(scope="module")
def five_nights(tmp_path_factory):
    """The readings were rewritten each night. The first is committed, the second tagged, and the third in no commit."""
    project = Project(tmp_path_factory.mktemp("nights"))
    git(project, "init")
    Repo.init(str(project.root)).close()
    project.pipeline.write_text(PIPELINE)
    project.params.write_text("{}")
    for night in range(1, 6):
        retrain(project, night, **({"copy": "table 1"} if night == 3 else {}))
        (project.raw / "copy").unlink(missing_ok=True)
        if night not in (3, 5):
            git(project, "add", "--all")
            git(project, "commit", "--message", "Retrain")
        if night == 2:
            git(project, "tag", "audited")
    return project


@pytest.fixture
def project(five_nights, tmp_path):
    return copy_of(five_nights, tmp_path)


def swept(project, days=15, *, dry_run=False):
    sweep = Sweep(project, in_days(days), dry_run)
    dvc_cache.prune_dvc_cache(sweep)
    return sweep


def object_of(project, text):
    name = hashlib.md5(text.encode()).hexdigest()
    return project.root / ".dvc/cache/files/md5" / name[:2] / name[2:]


def nights_kept(project, kind):
    return [night for night in range(1, 6) if object_of(project, f"{kind} {night}").exists()]


def test_only_old_outputs_go_and_every_reading_stays(project):
    assert swept(project, 13).deleted == {}
    with Repo(str(project.root)) as repo:
        status = repo.status()
    before, told = contents(project.root), swept(project, dry_run=True)
    assert contents(project.root) == before
    assert swept(project).deleted == told.deleted
    assert sum(told.deleted["dvc_cache"].values()) == bytes_gone(before, contents(project.root))
    assert nights_kept(project, "raw") == nights_kept(project, "own") == [1, 2, 3, 4, 5]
    # The tag, the last commit and the workspace. The first table was once among the raw files too.
    assert (nights_kept(project, "model"), nights_kept(project, "table")) == ([2, 4, 5], [1, 2, 4, 5])
    assert object_of(project, "in every run").exists()
    with Repo(str(project.root)) as repo:
        assert repo.status() == status == {}
    assert swept(project).deleted == {}


def test_a_recent_commit_keeps_its_outputs_however_long_ago_they_were_made(project):
    for path in (project.root / ".dvc/cache").rglob("*"):
        os.utime(path, (0, 0))
    swept(project, 0)
    assert nights_kept(project, "model") == [1, 2, 4, 5]


@pytest.mark.parametrize("deletions", [1, 3])
def test_a_rerun_finishes_what_a_killed_one_began(project, five_nights, tmp_path, monkeypatch, deletions):
    unbroken, delete, left = copy_of(five_nights, tmp_path / "unbroken"), Sweep.delete, iter(range(deletions))
    swept(unbroken)
    with monkeypatch.context() as patched:
        patched.setattr(Sweep, "delete", lambda *arguments: (next(left), delete(*arguments)))
        with pytest.raises(StopIteration):
            swept(project)
    swept(project)
    assert contents(project.root / ".dvc/cache") == contents(unbroken.root / ".dvc/cache")


def test_an_old_output_that_a_stage_makes_again_meanwhile_stays(project, monkeypatch):
    find = dvc_cache._outdated
    monkeypatch.setattr(dvc_cache, "_outdated", lambda *arguments: (find(*arguments), retrain(project, 1))[0])
    sweep = swept(project)
    assert (sweep.deleted, nights_kept(project, "model")) == ({}, [1, 2, 3, 4, 5])
    assert "DVC is at work" in sweep.notes[0]


def test_nothing_goes_while_dvc_holds_its_lock(project, monkeypatch):
    monkeypatch.setattr("dvc.lock.DEFAULT_TIMEOUT", 0)
    with Repo(str(project.root)) as repo, repo.lock:
        sweep = swept(project)
    assert (sweep.deleted, len(sweep.notes)) == ({}, 1)


@pytest.mark.parametrize("how", ["setting", "link"])
def test_a_cache_outside_the_project_is_left_alone(project, tmp_path, how):
    shared = (project.root / ".dvc/cache").rename(tmp_path / "shared")
    if how == "link":
        (project.root / ".dvc/cache").symlink_to(shared)
    else:
        (project.root / ".dvc/config.local").write_text(f"[cache]\ndir = {shared}\n")
    before, sweep = contents(shared), swept(project)
    assert contents(shared) == before
    assert sweep.notes[0].endswith("so it is left alone.")
