import operator
import signal

from swarmcast_pipelines.workers import Failure, Workers


class EndsItsProcess:
    def __reduce__(self):
        return signal.raise_signal, (signal.SIGKILL,)


def test_a_job_that_raises_or_kills_its_worker_fails_alone(project_with):
    jobs = {
        "killed": EndsItsProcess(),
        "raises": operator.attrgetter("nothing"),
        "works": operator.attrgetter("panel.series"),
    }
    with Workers(project_with("seed: 0").prepared, 1, most=1) as workers:
        results = dict(workers.run(jobs.items()))
    assert results == {
        "killed": Failure("its process ended with status -9, perhaps for lack of memory"),
        "raises": Failure("AttributeError: 'Prepared' object has no attribute 'nothing'"),
        "works": ("",),
    }
