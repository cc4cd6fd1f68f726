"""Tells a run whose process was killed from one that is still going.

A process holds a lock in the project for as long as it lives, and names it in the runs that it starts.
"""

import atexit
import hashlib
import re
import uuid
from functools import cache
from pathlib import Path

from filelock import FileLock, Timeout

from swarmcast_pipelines.databases import lock_file
from swarmcast_pipelines.project import Project

OWNER = "owner"
_THIS_PROCESS = uuid.uuid4().hex[:16]


def this_owner(project: Project) -> str:
    _hold(lock_file(project, _THIS_PROCESS))
    return f"{_project_copy_id(project)}-{_THIS_PROCESS}"


def is_dead(project: Project, owner: str, *, shared: bool) -> bool:
    """In a shared store, a process in another copy of the project cannot be seen, and is taken to be alive."""
    parts = re.fullmatch("([0-9a-f]{16})-([0-9a-f]{16})", owner)
    if parts is None or parts[2] == _THIS_PROCESS or (shared and parts[1] != _project_copy_id(project)):
        return False
    path = lock_file(project, parts[2])
    try:
        FileLock(path).acquire(blocking=False).lock.release()
    except Timeout:
        return False
    path.unlink(missing_ok=True)
    return True


@cache
def _hold(path: Path) -> FileLock:
    lock = FileLock(path, thread_local=False)
    lock.acquire()
    atexit.register(path.unlink, missing_ok=True)
    return lock


def _project_copy_id(project: Project) -> str:
    """A hash of a path and a random token: a path alone is the same on many machines, and a token alone gets copied."""
    file = lock_file(project, "workplace").with_suffix("")
    if not file.exists():
        with project.writing(file) as path:
            path.write_text(uuid.uuid4().hex)
    return hashlib.sha256(file.read_bytes() + bytes(file)).hexdigest()[:16]
