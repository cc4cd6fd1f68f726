"""What local processes and a Ray cluster have in common."""

import pickle
import time
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

from swarmcast_pipelines.failures.secrets import without_secrets

if TYPE_CHECKING:
    from swarmcast.preparing.prepared import Prepared

Result_co = TypeVar("Result_co", covariant=True)


class Job(Protocol, Generic[Result_co]):
    """It is pickled, may run twice, and may run on a machine that has none of the project's files."""

    def __call__(self, prepared: "Prepared") -> Result_co: ...


@dataclass(frozen=True)
class Failure:
    reason: str


class Answer(NamedTuple):
    result: Any
    started: float
    ended: float


class Lost(NamedTuple):
    """The job's process ended before it answered."""

    reason: str


class Pool(Protocol):
    attempts: int
    """A process may be killed through no fault of its job. A job that loses this many is taken to be the cause."""

    def size(self) -> int:
        """How many jobs it can run at once."""

    def submit(self, job: Job[Any]) -> Hashable:
        """Start the job, and give a ticket for it."""

    def collect(self) -> tuple[Hashable, Answer | Lost]:
        """Wait until a job ends."""

    def close(self) -> None: ...


def attempt(job: bytes, prepared: "Prepared") -> Answer:
    """The job comes pickled, because unpickling it runs code that can fail too."""
    started = time.time()
    try:
        result = pickle.loads(job)(prepared)
    except Exception as error:
        result = Failure(without_secrets(f"{type(error).__name__}: {error}".removesuffix(": ")))
    return Answer(result, started, time.time())
