"""Worker processes on this machine. Each loads the data once, and lives as long as its pool."""

import math
import multiprocessing
import os
import signal
import threading
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, NamedTuple

from swarmcast_models.devices import WORKER_VARIABLE
from swarmcast_pipelines.workers.fork_server import process_context
from swarmcast_pipelines.workers.pool import Answer, Job, Lost, attempt

CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


class _Worker(NamedTuple):
    process: BaseProcess
    number: int


class LocalPool:
    attempts = 2

    def __init__(self, prepared: Path) -> None:
        self._prepared = prepared.resolve()
        self._workers: dict[Connection, _Worker] = {}
        self._busy: list[Connection] = []

    def size(self) -> int:
        """A container sees all the cores of its host, but may use only its quota."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        with suppress(OSError, ValueError):
            quota, period = map(int, CPU_QUOTA.read_text().split())
            return min(cores, math.ceil(quota / period))
        return cores

    def submit(self, job: Job[Any]) -> Connection:
        connection = next((idle for idle in self._workers if idle not in self._busy), None) or self._start()
        with suppress(ConnectionError):  # A dead worker is noticed when its answer is read.
            connection.send(job)
        self._busy.append(connection)
        return connection

    def collect(self) -> tuple[Connection, Answer | Lost]:
        ready = wait(self._busy)
        connection = next(busy for busy in self._busy if busy in ready)
        self._busy.remove(connection)
        try:
            return connection, connection.recv()
        except (EOFError, OSError):
            status = self._stop(connection)
            cause = ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
            return connection, Lost(f"its process ended with status {status}{cause}")

    def close(self) -> None:
        self._busy.clear()
        for connection in list(self._workers):
            self._stop(connection)

    def _start(self) -> Connection:
        # A worker that replaces a lost one gets its number, and so the GPU that has become free.
        number = min(set(range(len(self._workers) + 1)) - {worker.number for worker in self._workers.values()})
        context = process_context()
        ours, theirs = context.Pipe()
        process = context.Process(target=_work, args=(theirs, self._prepared, number), daemon=True)
        process.start()
        theirs.close()
        self._workers[ours] = _Worker(process, number)
        return ours

    def _stop(self, connection: Connection) -> int | None:
        process = self._workers.pop(connection).process
        process.kill()
        process.join()
        connection.close()
        return process.exitcode


def _work(connection: Connection, folder: Path, number: int) -> None:
    os.environ[WORKER_VARIABLE] = str(number)
    # Ctrl-C reaches the whole process group, and is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    # When memory runs out, Linux is to kill a candidate, and not the stage that can report it.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")

    from swarmcast.preparing.prepared import Prepared

    prepared = Prepared.load(folder)
    with suppress(EOFError, ConnectionError):
        while True:
            connection.send(attempt(connection.recv_bytes(), prepared))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
