"""What an update costs, beside the `dvc repro` that made the champion.

    python -m benchmarks.updating DATA [--work FOLDER]

A default project is made of isone without its last weeks, which then arrive one day at a time.
"""

import argparse
import shutil
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.day_ahead.entries import searched
from benchmarks.day_ahead.grids import read_table
from swarmcast import Forecaster
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.settings.results import Ranking

DAYS = 21
"""Enough for every kind of member to be due."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--work", type=Path, help="keeps the project; default: a new temporary folder")
    given = parser.parse_args()
    work = (given.work or Path(tempfile.mkdtemp(prefix="swarmcast-"))).resolve()
    work.mkdir(parents=True, exist_ok=True)
    table, path, project = read_table(given.data / "day-ahead/isone.csv"), work / "isone.csv", Project(work / "isone")
    table[: -24 * DAYS].to_csv(path)
    repro = searched(path, project.root).seconds

    forecaster = Forecaster.load(project.finalists / Ranking.load(project.finalists).finalists[0].name)
    # Imports belong to the command's time, and not to the learning's.
    forecaster.update(table)
    seconds: dict[str, list[float]] = {"the learning": [], "the whole command": []}
    for day in pd.date_range(end=table.index[-1].normalize(), periods=DAYS):
        so_far = table[: day + pd.Timedelta(hours=23)]
        started = time.perf_counter()
        forecaster = forecaster.update(so_far)
        seconds["the learning"].append(time.perf_counter() - started)

        so_far.to_csv(path)
        shutil.copy(path, project.raw)
        started = time.perf_counter()
        subprocess.run(["swarmcast", "update"], cwd=project.root, check=True, capture_output=True)
        seconds["the whole command"].append(time.perf_counter() - started)

    print(f"`dvc repro` took {repro:.0f} s.\n\n| | median day | slowest day |\n| --- | --- | --- |")
    for name, times in seconds.items():
        cells = (f"{each:.2f} s, {each / repro:.2%}" for each in (statistics.median(times), max(times)))
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
