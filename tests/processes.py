"""Runs the real commands, as a user's shell would."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil

# Whoever runs the tests may have these set for a team's real servers.
TEAM_VARIABLES = ("AWS_", "MLFLOW_TRACKING_", "MLFLOW_S3_", "OPTUNA_STORAGE", "PG", "RAY_ADDRESS")
for _name in [name for name in os.environ if name.startswith(TEAM_VARIABLES)]:
    del os.environ[_name]
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

ENVIRONMENT = {
    **os.environ,
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
    # As on a machine where git has no identity.
    "GIT_CONFIG_GLOBAL": os.devnull,
    "GIT_CONFIG_NOSYSTEM": "1",
}
MARK = "STARTED_BY_TEST"
PATIENCE = 600


def run(*command, cwd, succeeds=True, **variables):
    """What the command printed."""
    done = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env=ENVIRONMENT | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=900,
    )
    assert (done.returncode == 0) == succeeds, done.stdout
    assert "Traceback" not in done.stdout, done.stdout
    return done.stdout


class Started:
    """A command in the background, in a process group of its own like a terminal's job. Leaving the block ends it."""

    def __init__(self, *command, cwd, user=None, **variables):
        self._mark, self._log = uuid.uuid4().hex, tempfile.TemporaryFile()  # noqa: SIM115
        # A shell that runs the tests in the background has Ctrl-C ignored, and that would be inherited.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        self.process = subprocess.Popen(
            [str(word) for word in command],
            cwd=cwd,
            env=ENVIRONMENT | variables | {MARK: self._mark},
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            start_new_session=True,
            user=user,
        )
        signal.signal(signal.SIGINT, before)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(20)
        self.kill()
        self._log.close()

    @property
    def printed(self):
        return os.pread(self._log.fileno(), 2**24, 0).decode(errors="replace")

    def family(self):
        """Its live processes, including those that have lost their parent or left its group.

        Read a process's `info`, not its methods: they raise if it has ended since.
        """
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, ProcessLookupError):
                is_ours = os.getsid(process.pid) == self.process.pid or process.environ().get(MARK) == self._mark
                if is_ours and process.status() != psutil.STATUS_ZOMBIE:
                    process.info = {"name": process.name(), "cmdline": process.cmdline(), "ppid": process.ppid()}
                    found.append(process)
        return found

    def wait_until(self, condition, every=0.05):
        deadline = time.monotonic() + PATIENCE
        while True:
            ended = self.process.poll() is not None
            if condition():
                return
            assert not ended, self.printed
            assert time.monotonic() < deadline, self.printed
            time.sleep(every)

    def wait_for(self, text):
        self.wait_until(lambda: text in self.printed, every=0.01)

    def signal_group(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, number)

    def kill(self):
        self.signal_group(signal.SIGKILL)
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()

    def finish(self, *, succeeds=True):
        """What it printed, once it has ended and left no process behind."""
        status = self.process.wait(PATIENCE)
        deadline = time.monotonic() + 30
        while left := self.family():
            assert time.monotonic() < deadline, f"Still running: {left}"
            time.sleep(0.1)
        assert (status == 0) == succeeds, self.printed
        assert "Traceback" not in self.printed, self.printed
        return self.printed


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def server(*command, cwd, ready, port=None, **variables):
    """Start the command on a port of loopback, and give a client once `ready` answers."""
    port = port or free_port()
    with (
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as client,
        Started(*command, "--port", port, cwd=cwd, **variables) as started,
    ):
        started.wait_until(lambda: _answers(client, ready), every=0.3)
        yield client


def _answers(client, path):
    try:
        return client.get(path).status_code == 200
    except httpx.TransportError:
        return False
