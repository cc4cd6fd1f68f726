"""Starts the process of a worker on this machine, in one of two ways.

A stage forks its workers from a server, which imports Lightning once while the stage is still starting. The stage
itself cannot be forked, because it holds database connections and threads.

A user's script or notebook gets new interpreters instead. `multiprocessing` would run the script again in each worker,
unless it has a `__main__` guard, and a process has only one fork server, which is not ours to configure there.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from multiprocessing import forkserver, resource_tracker
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Protocol

from swarmcast_models.devices import WORKER_VARIABLE
from swarmcast_pipelines.workers.pool import run_pickled_job

CAN_FORK = sys.platform == "linux"
"""macOS's system libraries do not survive a fork."""
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}
"""A worker has one core, and a pool of threads would not survive a fork."""


class Process(Protocol):
    def kill(self) -> None: ...

    def wait(self) -> int | None:
        """Its exit status, or minus the signal that ended it."""


def start_fork_server() -> None:
    """Start the fork server, without waiting for it. The earlier a command calls this, the less it waits later."""
    if not CAN_FORK:
        return
    forkserver.set_forkserver_preload(["swarmcast_pipelines.workers.preload"])
    resource_tracker.ensure_running()
    # The server inherits the mask. Otherwise Ctrl-C during its imports would print a traceback.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        forkserver.ensure_running()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


class ForkedProcess:
    def __init__(self, connection: Connection, folder: Path, number: int) -> None:
        start_fork_server()
        context = multiprocessing.get_context("forkserver")
        self._process = context.Process(target=_work_when_forked, args=(connection, folder, number), daemon=True)
        self._process.start()

    def kill(self) -> None:
        self._process.kill()

    def wait(self) -> int | None:
        self._process.join()
        return self._process.exitcode


class NewInterpreter:
    def __init__(self, connection: Connection, folder: Path, number: int) -> None:
        program = f"from {__name__} import work_in_new_interpreter; work_in_new_interpreter()"
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", program, str(connection.fileno()), str(folder), str(number)],
            stdin=subprocess.PIPE,
            pass_fds=[connection.fileno()],
            env={**os.environ, **ONE_THREAD, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            # Out of reach of Ctrl-C, which would print a traceback while it imports.
            start_new_session=True,
        )

    def kill(self) -> None:
        self._process.kill()

    def wait(self) -> int | None:
        self._process.communicate()
        return self._process.returncode


def work_in_new_interpreter() -> None:
    descriptor, folder, number = sys.argv[1:]
    # Nothing is ever written to its standard input, which closes when the parent ends.
    _work(Connection(int(descriptor)), Path(folder), int(number), wait_for_parent=partial(os.read, 0, 1))


def _work_when_forked(connection: Connection, folder: Path, number: int) -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    _work(connection, folder, number, wait_for_parent=parent.join)


def _work(connection: Connection, folder: Path, number: int, *, wait_for_parent: Callable[[], object]) -> None:
    def end_with_parent() -> None:
        wait_for_parent()
        os._exit(1)

    os.environ[WORKER_VARIABLE] = str(number)
    # Ctrl-C reaches the whole process group, and is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()
    # When memory runs out, Linux is to kill a candidate, and not the stage that can report it.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")

    from swarmcast.data.prepared import Prepared

    prepared = Prepared.load(folder)
    with suppress(EOFError, ConnectionError):
        while True:
            connection.send(run_pickled_job(connection.recv_bytes(), prepared))
