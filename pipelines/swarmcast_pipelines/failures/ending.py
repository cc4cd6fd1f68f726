"""Ends a stage in good order when it is told to, or when the DVC that started it is gone."""

import os
import signal
import threading
import time

import psutil

GRACE_SECONDS = 15


def end_when_abandoned() -> None:
    """SIGTERM, which schedulers send, counts as Ctrl-C. So does the death of DVC, which would leave the stage going."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if "DVC_STAGE" in os.environ and (parent := psutil.Process().parent()):
        # DVC runs a stage as `SHELL -c COMMAND`. Most shells then make way for the command, but not all.
        is_shell = parent.cmdline()[-2:-1] == ["-c"]
        child = parent if is_shell else psutil.Process()
        threading.Thread(target=_watch, args=(child, child.ppid()), daemon=True).start()


def _watch(child: psutil.Process, dvc: int) -> None:
    try:
        while child.ppid() == dvc:
            time.sleep(0.2)
    except psutil.NoSuchProcess:
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)
