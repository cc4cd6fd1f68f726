"""Runs the service, or the MLflow UI, as a child process, while a background thread follows the champion."""

import ctypes
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence

PR_SET_PDEATHSIG = 1


def supervise(
    command: Sequence[str], environment: Mapping[str, str], background: Callable[[threading.Event], None]
) -> int:
    """Returns the service's exit status. A stop signal is forwarded, so that it finishes its open requests."""
    sys.stdout.flush()
    service = subprocess.Popen(command, env=environment, preexec_fn=_end_with_parent())
    stop = threading.Event()

    def forward_signal(*_: object) -> None:
        stop.set()
        service.terminate()

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        # Under nohup a hangup is ignored, and must stay so.
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, forward_signal)
    # A daemon, because it may be waiting for a registry that does not answer.
    threading.Thread(target=background, args=(stop,), daemon=True).start()
    status = service.wait()
    was_asked_to_stop = stop.is_set()
    stop.set()
    if status >= 0:
        return status
    return 0 if was_asked_to_stop else 128 - status


def _end_with_parent() -> Callable[[], object] | None:
    """Otherwise a `kill -9` would leave a service that no longer follows the champion."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
