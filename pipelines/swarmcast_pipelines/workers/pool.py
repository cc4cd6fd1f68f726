"""What local processes and a Ray cluster have in common."""

import pickle
import time
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

from swarmcast_pipelines.failures.secrets import without_secrets

if TYPE_CHECKING:
    from swarmcast.data.prepared import Prepared

Result_co = TypeVar("Result_co", covariant=True)


class Job(Protocol, Generic[Result_co]):
    """A job is pickled, may run twice, and may run on a machine that has none of the project's files."""

    def __call__(self, prepared: "Prepared") -> Result_co: ...


@dataclass(frozen=True)
class JobFailure:
    """Stands in for the result of a job that raised an error, or that lost its worker at every attempt."""

    reason: str


class JobResult(NamedTuple):
    """What a job returned, or its JobFailure, with the times at which it started and ended."""

    result: Any
    started: float
    ended: float


class WorkerLost(NamedTuple):
    """The job's process ended before it returned a result."""

    reason: str


class Pool(Protocol):
    max_attempts: int
    """How often a job may lose its worker before it counts as the cause. A worker can be killed for other reasons."""

    def size(self) -> int:
        """How many jobs it can run at once."""

    def submit(self, job: Job[Any]) -> Hashable:
        """Start the job, and return a handle for it."""

    def collect(self) -> tuple[Hashable, JobResult | WorkerLost]:
        """Wait until a job ends."""

    def close(self) -> None: ...


def run_pickled_job(job: bytes, prepared: "Prepared") -> JobResult:
    """The job comes pickled, because unpickling it runs code that can fail too."""
    started = time.time()
    try:
        result = pickle.loads(job)(prepared)
    except Exception as error:
        result = JobFailure(without_secrets(f"{type(error).__name__}: {error}".removesuffix(": ")))
    return JobResult(result, started, time.time())
