"""Prunes DVC's cache of what earlier runs of Swarmcast's stages made.

`dvc gc` deletes all that the kept commits do not name, also the only copy of readings that were since corrected. This
goes the other way: it deletes only what is known to be a stage's output, and so leaves whatever it cannot place.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from dvc.lock import LockBase, LockError
from dvc.repo import Repo

from swarmcast_pipelines.operations.pruning.dvc_references import References, files_in, hashes_in
from swarmcast_pipelines.operations.pruning.sweep import Sweep, written_at
from swarmcast_pipelines.settings.retention import days_before

RUN_CACHE = "run cache"
TURN_SECONDS = 0.7
"""DVC tries for its lock every half second, and fails after three. So that lock is held, and then left, this long."""


def prune_dvc_cache(sweep: Sweep) -> None:
    project = sweep.project
    cache = project.root / ".dvc/cache"
    if project.settings.retention.dvc_cache_days is None or not cache.parent.is_dir() or not sweep.is_direct(cache):
        return
    with Repo(str(project.root)) as repo:
        if Path(repo.cache.local_cache_dir).resolve() != cache or repo.config["cache"].get("shared"):
            sweep.notes.append(
                f"DVC's cache, {repo.cache.local_cache_dir}, may serve other projects too, so it is left alone."
            )
            return
        references = References(project, cache)
        in_workspace, runs = references.in_workspace(), set(references.run_cache())
        outdated = _outdated(sweep, references)

        def has_moved_on() -> bool:
            """A stage that has finished since may have made an old output again."""
            return references.in_workspace() != in_workspace or not runs.issuperset(references.run_cache())

        if sweep.dry_run:
            for path, name in outdated.items():
                _delete(sweep, path, name)
        elif not _delete_in_turns(sweep, outdated, repo.lock, has_moved_on):
            sweep.notes.append("DVC is at work, so the rest of its cache is left for the next `swarmcast prune`.")


def _outdated(sweep: Sweep, references: References) -> dict[Path, str]:
    """With the name under which each is shown. A file comes before what names it, so that a rerun finds the rest."""
    old = days_before(sweep.now, sweep.project.settings.retention.dvc_cache_days)
    objects, runs = references.objects(), references.run_cache()
    recent_runs = {path for path in runs if written_at(path) >= old}
    needed = references.in_workspace().union(references.in_git(old), *map(hashes_in, recent_runs))
    made: dict[str, str] = {}
    for name, output in references.outputs(runs, objects.keys() - needed):
        if output:
            made[name] = output
        else:
            needed.add(name)
    # A folder that no stage made may be raw data, and may hold a copy of an output.
    needed |= {name for name in objects if name.endswith(".dir") and name not in made}
    needed |= {name for name, path in objects.items() if written_at(path) >= old}
    needed = needed.union(*(files_in(objects.get(name)) for name in needed))
    made |= {
        file: output for name, output in made.items() if name not in needed for file in files_in(objects.get(name))
    }

    unneeded = sorted((made.keys() & objects.keys()) - needed, key=lambda name: (name.endswith(".dir"), made[name]))
    outdated = {objects[name]: f"earlier {made[name]}" for name in unneeded}
    # DVC runs a stage again if the outputs that its run cache names are gone.
    return outdated | {path: RUN_CACHE for path in runs if path not in recent_runs and hashes_in(path) - needed}


def _delete_in_turns(sweep: Sweep, outdated: dict[Path, str], lock: LockBase, has_moved_on: Callable[[], bool]) -> bool:
    """False if DVC got in the way. It lets go of its lock while a stage runs, and fails if it cannot have it back."""
    left = list(outdated)[::-1]
    with suppress(LockError):
        while left:
            with lock:
                if has_moved_on():
                    break
                end = time.monotonic() + TURN_SECONDS
                while left and time.monotonic() < end:
                    _delete(sweep, left[-1], outdated[left.pop()])
            time.sleep(TURN_SECONDS * bool(left))
    return not left


def _delete(sweep: Sweep, path: Path, name: str) -> None:
    sweep.delete_path("dvc_cache", path, name)
    if name == RUN_CACHE and not sweep.dry_run and sweep.is_direct(path):
        with suppress(OSError):
            path.parent.rmdir()
