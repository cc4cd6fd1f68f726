"""What local processes and a Ray cluster have in common."""

import time
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, Protocol, TypeVar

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
    def size(self) -> int:
        """How many jobs it can run at once."""

    def submit(self, job: Job[Any]) -> Hashable:
        """Start the job, and give a ticket for it."""

    def collect(self) -> tuple[Hashable, Answer | Lost]:
        """Wait until a job ends."""

    def close(self) -> None: ...


def attempt(job: Job[Any], prepared: "Prepared") -> Answer:
    started = time.time()
    try:
        result = job(prepared)
    except Exception as error:
        result = Failure(f"{type(error).__name__}: {error}".removesuffix(": "))
    return Answer(result, started, time.time())
