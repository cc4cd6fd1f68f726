"""Worker processes on this machine. Each loads the data once, and lives as long as its pool."""

import math
import multiprocessing
import os
import signal
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any, NamedTuple

from swarmcast_pipelines.workers.pool import Job, JobResult, WorkerLost
from swarmcast_pipelines.workers.processes import CAN_FORK, ForkedProcess, NewInterpreter, Process

CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


class _Worker(NamedTuple):
    process: Process
    number: int


class LocalPool:
    max_attempts = 2

    def __init__(self, prepared: Path, *, fork: bool = CAN_FORK) -> None:
        self._prepared = prepared.resolve()
        self._start_process = ForkedProcess if fork else NewInterpreter
        self._workers: dict[Connection, _Worker] = {}
        self._busy: list[Connection] = []

    @staticmethod
    def size() -> int:
        """A container sees all the cores of its host, but may use only its quota."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        with suppress(OSError, ValueError):
            quota, period = map(int, CPU_QUOTA.read_text().split())
            return min(cores, math.ceil(quota / period))
        return cores

    def submit(self, job: Job[Any]) -> Connection:
        connection = next((idle for idle in self._workers if idle not in self._busy), None) or self._start()
        with suppress(ConnectionError):  # A dead worker is noticed when its result is read.
            connection.send(job)
        self._busy.append(connection)
        return connection

    def collect(self) -> tuple[Connection, JobResult | WorkerLost]:
        ready = wait(self._busy)
        connection = next(busy for busy in self._busy if busy in ready)
        self._busy.remove(connection)
        try:
            return connection, connection.recv()
        except (EOFError, OSError):
            status = self._stop(connection)
            cause = ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
            return connection, WorkerLost(f"its process ended with status {status}{cause}")

    def close(self) -> None:
        self._busy.clear()
        for connection in list(self._workers):
            self._stop(connection)

    def _start(self) -> Connection:
        # A worker that replaces a lost one gets its number, and so the GPU that has become free.
        number = min(set(range(len(self._workers) + 1)) - {worker.number for worker in self._workers.values()})
        ours, theirs = multiprocessing.Pipe()
        with theirs:
            self._workers[ours] = _Worker(self._start_process(theirs, self._prepared, number), number)
        return ours

    def _stop(self, connection: Connection) -> int | None:
        process = self._workers.pop(connection).process
        process.kill()
        connection.close()
        return process.wait()
