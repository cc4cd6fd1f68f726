"""Ends a command in good order when it is told to, or when the DVC that started it is gone."""

import os
import signal
import sys
import threading
import time

import psutil

GRACE_SECONDS = 15
SECONDS_TO_LEAVE_A_FINALISER = 0.1


def repeat_lost_interrupts() -> None:
    """Python drops a Ctrl-C that arrives in a finaliser, and every import runs one. The command would go on."""
    report = sys.unraisablehook

    def repeat_or_report(dropped: "sys.UnraisableHookArgs") -> None:
        if not isinstance(dropped.exc_value, KeyboardInterrupt):
            report(dropped)
            return
        # A background job ignores SIGINT, so there it was SIGTERM.
        number = signal.SIGTERM if signal.getsignal(signal.SIGINT) == signal.SIG_IGN else signal.SIGINT
        timer = threading.Timer(SECONDS_TO_LEAVE_A_FINALISER, os.kill, (os.getpid(), number))
        timer.daemon = True
        timer.start()

    sys.unraisablehook = repeat_or_report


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
