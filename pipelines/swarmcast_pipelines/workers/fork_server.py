"""One process imports Lightning while the stage is still starting, and every worker is forked from it.

The stage itself cannot be forked, because it holds database connections and threads.
"""

import multiprocessing
import signal
import sys
from multiprocessing import forkserver, resource_tracker
from multiprocessing.context import ForkServerContext, SpawnContext

CAN_FORK = sys.platform == "linux"
"""macOS's system libraries do not survive a fork."""


def warm_up() -> None:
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


def process_context() -> ForkServerContext | SpawnContext:
    warm_up()
    return multiprocessing.get_context("forkserver") if CAN_FORK else multiprocessing.get_context("spawn")
