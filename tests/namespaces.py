"""Linux namespaces give a test a network that reaches nothing, or a disk of its own, without needing root."""

import os
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.processes import Started, run

UNSHARE = ("unshare", "--map-root-user")


class Namespace(NamedTuple):
    pid: int
    kind: str

    def command(self, *command, cwd):
        """The words that run a command inside."""
        enter = ("nsenter", f"--target={self.pid}", "--user", "--preserve-credentials", f"--{self.kind}")
        return (*enter, "env", f"--chdir={cwd}", *command)

    def outside(self, path):
        """Where this process finds a path of the inside."""
        return Path(f"/proc/{self.pid}/root{path}")


@contextmanager
def only_loopback():
    with _namespace("net") as network:
        run(*network.command("ip", "link", "set", "lo", "up", cwd="/"), cwd="/")
        yield network


@contextmanager
def small_disk(folder, megabytes):
    with _namespace("mount") as disk:
        run(*disk.command("mount", "-t", "tmpfs", f"-osize={megabytes}m", "small", folder, cwd="/"), cwd="/")
        yield disk


def blind_to(folder, *command):
    """The words that run a command to which the folder looks empty."""
    return ("unshare", "--mount", "sh", "-c", 'mount -t tmpfs empty "$0" && exec "$@"', folder, *command)


def require(condition, what):
    """CI is set up to have everything, so there a lack must not pass as a skipped test."""
    if not condition:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"This test needs {what}.")


@contextmanager
def _namespace(kind):
    allowed = shutil.which("unshare") and subprocess.run([*UNSHARE, "true"], capture_output=True).returncode == 0
    require(allowed, "Linux with user namespaces")
    with Started(*UNSHARE, f"--{kind}", "sh", "-c", "echo ready && exec sleep infinity", cwd="/") as holder:
        holder.wait_for("ready")
        yield Namespace(holder.process.pid, kind)
