"""Stops a command cleanly on Ctrl-C or SIGTERM, or when the DVC process that started it exits."""

import os
import signal
import sys
import threading
import time

import psutil

GRACE_SECONDS = 15
RESEND_DELAY_SECONDS = 0.1


def resend_dropped_interrupts() -> None:
    """Python drops a Ctrl-C that arrives in a finaliser, and every import runs one. The command would go on."""
    report = sys.unraisablehook

    def resend_or_report(dropped: "sys.UnraisableHookArgs") -> None:
        if not isinstance(dropped.exc_value, KeyboardInterrupt):
            report(dropped)
            return
        # A background job ignores SIGINT, so there it was SIGTERM.
        number = signal.SIGTERM if signal.getsignal(signal.SIGINT) == signal.SIG_IGN else signal.SIGINT
        timer = threading.Timer(RESEND_DELAY_SECONDS, os.kill, (os.getpid(), number))
        timer.daemon = True
        timer.start()

    sys.unraisablehook = resend_or_report


def stop_on_sigterm_or_dvc_exit() -> None:
    """Treat SIGTERM, which schedulers send, as Ctrl-C. Likewise DVC's exit, which would leave the stage running."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if "DVC_STAGE" in os.environ and (parent := psutil.Process().parent()):
        # DVC runs a stage as `SHELL -c COMMAND`. Most shells then `exec` the command, but not all.
        is_shell = parent.cmdline()[-2:-1] == ["-c"]
        child = parent if is_shell else psutil.Process()
        threading.Thread(target=_stop_when_dvc_exits, args=(child, child.ppid()), daemon=True).start()


def _stop_when_dvc_exits(child: psutil.Process, dvc_pid: int) -> None:
    try:
        while child.ppid() == dvc_pid:
            time.sleep(0.2)
    except psutil.NoSuchProcess:
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE_SECONDS)
    os._exit(1)
