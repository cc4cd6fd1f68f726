"""Real signals, sent to a real `dvc repro`."""

import re
import signal
import time
from collections import Counter

import pytest

from tests.processes import Started, run
from tests.tiny_project import candidates, champion, copy_of, edit, runs, search_networks_alone

pytestmark = pytest.mark.system

SEARCH = ("swarmcast", "stage", "search", "--sampler", "pso")
KILL, CTRL_C = signal.SIGKILL, signal.SIGINT


def stage_of(dvc):
    return next(process for process in dvc.family() if "stage" in process.info["cmdline"][:3])


def workers_of(started):
    """They are the fork server's children."""
    forked = {process.pid: process for process in started.family() if "forkserver" in " ".join(process.info["cmdline"])}
    return [process for process in forked.values() if process.info["ppid"] in forked]


def statuses(project, kind=None):
    return Counter(each.status for each in runs(project.tracking_database) if kind in (None, each.kind))


def test_a_run_that_is_broken_off_in_every_stage_ends_with_the_forecasts_of_an_unbroken_one(tiny, tmp_path):
    project = copy_of(tiny.new, tmp_path)
    edit(project.params, "workers: 2", "workers: 1")
    scratch = project.root / ".swarmcast/scratch"

    def at_work(dvc):
        """A stage touches its scratch folder once its imports are done."""
        before = scratch.exists() and scratch.stat().st_mtime_ns
        dvc.wait_until(lambda: scratch.exists() and scratch.stat().st_mtime_ns != before, every=0.002)

    def creating_the_tracking_database(dvc):
        dvc.wait_until(project.study_database.exists, every=0.002)
        earlier = set(scratch.glob("*/draft.db"))
        dvc.wait_until(lambda: set(scratch.glob("*/draft.db")) - earlier, every=0.002)
        time.sleep(0.1)

    def registering(dvc):
        dvc.wait_until(lambda: statuses(project, "finalist")["RUNNING"], every=0.01)

    breaks = [
        ("fingerprint", at_work, KILL),
        ("ingest", at_work, KILL),
        ("validate", at_work, CTRL_C),
        ("preprocess", at_work, KILL),
        ("search@pso", at_work, CTRL_C),
        ("search@pso", creating_the_tracking_database, KILL),
        ("search@pso", lambda dvc: dvc.wait_for("2/8"), CTRL_C),
        ("search@pso", lambda dvc: dvc.wait_for("5/8"), KILL),
        ("train", lambda dvc: dvc.wait_until(lambda: workers_of(dvc)), KILL),
        ("evaluate", at_work, KILL),
        ("register", registering, KILL),
        ("package", at_work, CTRL_C),
    ]
    finished = set()
    for stage, wait, number in breaks:
        with Started("dvc", "repro", cwd=project.root) as dvc:
            dvc.wait_for(f"Running stage '{stage}'")
            dvc.wait_for(f"> swarmcast stage {stage.partition('@')[0]}")
            wait(dvc)
            dvc.signal_group(number)
            shown = re.findall(r"\d/8 +(pso-\d-\d)", dvc.finish(succeeds=False))
        assert not finished & set(shown), "A finished candidate was trained again."
        finished |= set(shown)
        if number == CTRL_C:
            assert not statuses(project)["RUNNING"]
    run("dvc", "repro", cwd=project.root)

    assert project.backtest.read_bytes() == tiny.unbroken.backtest.read_bytes()
    assert candidates(project.search("pso")) == candidates(tiny.unbroken.search("pso"))
    assert set(statuses(project)) == {"FINISHED", "KILLED"}
    assert statuses(project, "candidate")["FINISHED"] == 8
    assert statuses(project, "search") == {"FINISHED": 1}
    assert champion(project.tracking_database)
    assert project.bento.exists()


def test_whichever_process_is_killed_none_is_left_behind_and_no_run_stays_running(tiny, tmp_path):
    project = copy_of(tiny.prepared, tmp_path)
    search_networks_alone(project.params)
    # Far too long to end by themselves.
    edit(project.params, "max_steps: 100", "max_steps: 100000000")
    endless = project.params.read_text()
    project.params.write_text(re.sub(r"epochs: \d+", "epochs: 10000", endless))
    for end, tidy in [
        (lambda dvc: dvc.process.kill(), True),
        (lambda dvc: stage_of(dvc).terminate(), True),
        (lambda dvc: stage_of(dvc).kill(), False),
    ]:
        with Started("dvc", "repro", "search", cwd=project.root) as dvc:
            dvc.wait_until(lambda: len(workers_of(dvc)) == 2, every=0.3)
            dvc.wait_until(lambda: statuses(project, "candidate")["RUNNING"] == 2)
            end(dvc)
            dvc.finish(succeeds=False)
        assert statuses(project)["RUNNING"] == (0 if tidy else 3)

    # With other settings the killed study is never resumed, and still its runs are ended.
    project.params.write_text(tiny.prepared.params.read_text())
    assert "Resuming" not in run(*SEARCH, cwd=project.root)
    assert statuses(project) == {"FINISHED": 9, "KILLED": 7}


def test_a_killed_worker_and_a_second_process_on_the_same_search_change_nothing(tiny, tmp_path):
    project = copy_of(tiny.prepared, tmp_path)
    with Started(*SEARCH, cwd=project.root) as first:
        first.wait_for("1/8")
        workers_of(first)[0].kill()
        first.process.send_signal(signal.SIGSTOP)
        with Started(*SEARCH, cwd=project.root) as second:
            second.wait_for("Another process is running this same search")
            first.process.send_signal(signal.SIGCONT)
            first.finish()
            written = project.search("pso").read_bytes()
            assert "8 of 8" in second.finish()
    assert candidates(project.search("pso")) == candidates(tiny.unbroken.search("pso"))
    assert statuses(project) == {"FINISHED": 9}
    assert project.search("pso").read_bytes() == written, "A search that trains nothing must not redo later stages."
