"""Processes that train candidates. Each loads the data and Lightning once, and lives as long as the stage."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, Generic, Protocol, Self, TypeVar

from swarmcast.preparing.prepared import Prepared

Key = TypeVar("Key")
Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)


class Job(Protocol, Generic[Result_co]):
    def __call__(self, prepared: Prepared) -> Result_co: ...


@dataclass(frozen=True)
class Failure:
    reason: str


class Workers:
    """Unlike in the standard library's pools, a job that kills its process fails alone, and the others go on."""

    def __init__(self, prepared: Path, count: int | None, *, most: int) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self._prepared, self._count = prepared, min(count or cores, most)
        self._processes: dict[Connection, multiprocessing.process.BaseProcess] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for connection in list(self._processes):
            self._stop(connection)

    def run(self, jobs: Iterable[tuple[Key, Job[Result]]]) -> Iterator[tuple[Key, Result | Failure]]:
        """Yield results as they come. A job is taken from `jobs` only when a worker is free for it."""
        waiting, busy = iter(jobs), dict[Connection, Key]()
        while True:
            while len(busy) < self._count and (entry := next(waiting, None)):
                connection = next((idle for idle in self._processes if idle not in busy), None) or self._start()
                busy[connection] = entry[0]
                with suppress(ConnectionError):  # A dead worker is noticed when its answer is read.
                    connection.send(entry[1])
            if not busy:
                return
            ready = wait(list(busy))
            for connection in [connection for connection in busy if connection in ready]:
                yield busy.pop(connection), self._receive(connection)

    def _start(self) -> Connection:
        # Forking is unsafe once torch or a database connection is loaded.
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_work, args=(theirs, self._prepared), daemon=True)
        process.start()
        theirs.close()
        self._processes[ours] = process
        return ours

    def _receive(self, connection: Connection) -> Any:
        try:
            return connection.recv()
        except (EOFError, ConnectionError):
            return Failure(f"its process ended with status {self._stop(connection)}, perhaps for lack of memory")

    def _stop(self, connection: Connection) -> int | None:
        process = self._processes.pop(connection)
        process.kill()
        process.join()
        connection.close()
        return process.exitcode


def _work(connection: Connection, folder: Path) -> None:
    # Ctrl-C reaches the whole process group, and is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    prepared = Prepared.load(folder)
    with suppress(EOFError, ConnectionError):
        while True:
            job = connection.recv()
            try:
                result = job(prepared)
            except Exception as error:
                result = Failure(f"{type(error).__name__}: {error}")
            connection.send(result)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
