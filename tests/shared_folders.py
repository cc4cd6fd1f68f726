"""Folders that take a minute to fill, so that pytest's workers share them.

Several runs of pytest on the same code share them too, if SHARED_TEST_FOLDERS names a place for them.
"""

import fcntl
import os
import shutil
from pathlib import Path


def filled_once(tmp_path_factory, name, fill):
    """The first worker to ask calls `fill` with the empty folder, and the others wait for it."""
    base = tmp_path_factory.getbasetemp()
    of_this_run = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder = Path(os.environ.get("SHARED_TEST_FOLDERS", of_this_run), name)
    with folder.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (filled := folder.with_suffix(".filled")).exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            fill(folder)
            filled.touch()
    return folder
