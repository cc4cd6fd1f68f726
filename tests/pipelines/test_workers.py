import operator
import signal
import subprocess
import sys
import time
from contextlib import closing
from functools import partial

import pytest

from swarmcast_models.devices import WORKER_VARIABLE
from swarmcast_pipelines.workers import JobFailure, Workers, local
from swarmcast_pipelines.workers.pool import JobResult, WorkerLost
from swarmcast_pipelines.workers.processes import CAN_FORK

SERIES = operator.attrgetter("panel.series")


class Calls:
    """A job that calls this as it is unpickled. A worker cannot import a test's own functions."""

    def __init__(self, function, *arguments):
        self._call = function, arguments

    def __reduce__(self):
        return self._call


def script(text):
    """A job that runs these statements in its worker, and answers with `result`."""
    return Calls(eval, f"lambda prepared: exec({text!r}, names := {{}}) or names.get('result')", {})


@pytest.fixture
def workers(project_with):
    return partial(Workers, project_with("seed: 0").prepared, max_workers=9)


@pytest.mark.parametrize("fork", sorted({CAN_FORK, False}))
def test_a_job_that_raises_runs_out_of_memory_or_kills_its_worker_fails_alone(workers, fork):
    jobs = {
        "killed": Calls(signal.raise_signal, signal.SIGKILL),
        "raises": operator.attrgetter("nothing"),
        "too large": script("bytearray(2**60)"),
        "unknown there": Calls(__import__, "absent"),
        "indiscreet": script("raise OSError('postgresql://ann:hunter2@db')"),
        "works": SERIES,
    }
    with workers(1, fork=fork) as one:
        assert dict(one.run(jobs.items())) == {
            "killed": JobFailure("its process ended with status -9, perhaps for lack of memory"),
            "raises": JobFailure("AttributeError: 'Prepared' object has no attribute 'nothing'"),
            "too large": JobFailure("MemoryError"),
            "unknown there": JobFailure("ModuleNotFoundError: No module named 'absent'"),
            "indiscreet": JobFailure("OSError: postgresql://ann:***@db"),
            "works": ("",),
        }


def test_a_job_whose_worker_is_killed_once_is_run_again(workers, tmp_path):
    mark = str(tmp_path / "tried")
    job = script(f"import os\nif not os.path.exists({mark!r}): os.mkdir({mark!r}); os.kill(os.getpid(), 9)\nresult = 7")
    with workers(1) as one:
        assert list(one.run([("job", job)])) == [("job", 7)]


def test_each_worker_has_a_number_of_its_own_and_a_replacement_gets_that_of_the_lost_one(project_with):
    tell = f"import os\nresult = os.environ[{WORKER_VARIABLE!r}]"
    with closing(local.LocalPool(project_with("seed: 0").prepared)) as pool:
        pool.submit(Calls(signal.raise_signal, signal.SIGKILL))
        pool.submit(script(tell))
        assert {type(pool.collect()[1]) for _ in range(2)} == {WorkerLost, JobResult}
        pool.submit(script(tell))
        pool.submit(script(tell))
        assert {pool.collect()[1].result for _ in range(2)} == {"0", "1"}


def test_a_worker_has_its_next_job_before_its_last_result_is_handed_over(workers):
    events = []

    def jobs():
        for number in range(3):
            events.append(f"job {number}")
            yield number, SERIES

    with workers(1) as one:
        for number, _ in one.run(jobs()):
            events.append(f"result {number}")
    assert events == ["job 0", "job 1", "result 0", "job 2", "result 1", "result 2"]


def test_time_in_which_jobs_overlap_counts_once(workers, tmp_path):
    meet = (
        f"import os, time\nos.mkdir({str(tmp_path)!r} + f'/met{{os.getpid()}}')\n"
        f"while sum(name[:3] == 'met' for name in os.listdir({str(tmp_path)!r})) < 2: time.sleep(0.01)\ntime.sleep(0.2)"
    )
    started = time.time()
    with workers(2) as two:
        assert dict(two.run(enumerate([script(meet)] * 2))) == {0: None, 1: None}
    usage = two.usage()
    assert usage.workers == 2
    assert 0.2 <= usage.wall_seconds <= time.time() - started
    assert usage.wall_seconds < usage.worker_seconds


@pytest.mark.skipif(not CAN_FORK, reason="Workers are forked only on Linux.")
def test_a_worker_starts_with_lightning_loaded(workers):
    job = script("import sys\nresult = 'pytorch_lightning' in sys.modules")
    with workers(1) as one:
        assert list(one.run([("job", job)])) == [("job", True)]


def test_a_stage_can_start_its_workers_before_it_imports_anything_heavy():
    program = "import sys, swarmcast_pipelines.cli.launch; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_containers_quota_bounds_the_number_of_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(local.os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(local, "CPU_QUOTA", quota := tmp_path / "cpu.max")
    for content, workers in (("250000 100000\n", 3), ("max 100000\n", 64)):
        quota.write_text(content)
        assert local.LocalPool(tmp_path).size() == workers
