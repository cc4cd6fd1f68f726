"""Which forecasts a benchmark of the field tasks is asked for, and where they are kept."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from benchmarks.day_ahead.entries import fitted
from benchmarks.field.entries import ENTRIES
from benchmarks.field.tasks import TASKS


class Runs(NamedTuple):
    paths: dict[str, Path]
    """By task."""
    entries: list[str]
    seeds: list[int]
    work: Path


def kept(work: Path, task: str, entry: str, seed: int = 0) -> Path:
    return work / f"{task}-{entry}{f'-{seed}' if seed else ''}.csv"


def arguments(description: str, entries: Sequence[str], *, with_seeds: bool = True) -> Runs:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument("--entries", nargs="*", choices=entries, default=list(entries))
    if with_seeds:
        parser.add_argument("--seeds", nargs="+", type=int, default=[0])
    parser.add_argument("--work", type=Path, help="keeps the forecasts; default: a new temporary folder")
    given = parser.parse_args()
    paths = {task: given.data.resolve() / "field" / f"{task}.csv" for task in given.tasks}
    if absent := [path for path in paths.values() if not path.is_file()]:
        parser.error(f"{absent[0]} is not there. DATA is the folder that holds field/.")
    work = (given.work or Path(tempfile.mkdtemp(prefix="swarmcast-"))).resolve()
    work.mkdir(parents=True, exist_ok=True)
    return Runs(paths, given.entries, given.seeds if with_seeds else [0], work)


def make_missing(runs: Runs) -> None:
    for seed, (task, path), entry in product(runs.seeds, runs.paths.items(), runs.entries):
        applies = TASKS[task].has_operator or not ENTRIES[entry].needs_operator
        if applies and not (output := kept(runs.work, task, entry, seed)).exists():
            print(f"Making {output}", file=sys.stderr, flush=True)
            fitted("field.entries", entry, seed, path, output=output)
