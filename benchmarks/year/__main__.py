"""Whether the time of a morning and the project's disk stay flat over a year of operation.

    python -m benchmarks.year [--series 10] [--days 364] [--retrain-every 28] [--work FOLDER]

A project is trained on two years of made-up hourly meters, with a small search. Then the clock is set forward a day at
a time. Each morning a file of readings arrives, and `daily` runs. Every so many days `dvc repro` retrains, and each
week `prune` applies the default retention. A morning's time is CPU time, without imports.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import time_machine

import swarmcast_pipelines.cli  # noqa: F401  Sets the libraries' switches, as the command does.
from benchmarks.scaling import write_meters
from swarmcast_pipelines.operations.daily.morning import run_morning
from swarmcast_pipelines.operations.pruning.prune import prune
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.tracking.registry import Registry
from swarmcast_pipelines.tracking.tracker import Tracker

FIRST_MORNING = pd.Timestamp("2024-01-01 07:00", tz="UTC")
HISTORY_DAYS = 730
MOST_GROWTH = 1.5
SETTINGS = (
    "task.issue_time='07:00'",
    "split.validation=28d",
    "split.test=28d",
    "training.max_steps=100",
    "search.samplers=[pso]",
    "search.population=2",
    "search.generations=1",
    "search.folds=1",
    "search.workers=1",
    "finalists.ensemble_size=1",
)


def arrivals(work: Path, series: int, days: int) -> Iterator[tuple[pd.Timestamp, pd.DataFrame]]:
    """Each morning, with the readings since the one before. The first has the whole history."""
    write_meters(work / "meters.csv", series, 24 * (HISTORY_DAYS + days + 2))
    meters = pd.read_csv(work / "meters.csv", dtype="str")
    since_first = pd.to_datetime(meters["time"], utc=True) - FIRST_MORNING
    for day, rows in meters.groupby((since_first.dt.days + 1).clip(lower=0)):
        if day <= days:
            yield FIRST_MORNING + pd.Timedelta(days=day), rows


def run(*command: object, folder: Path, offset: float) -> None:
    """With its clock so many seconds from the real one."""
    clock = {"PYTHONPATH": str(Path(__file__).parent / "clock"), "CLOCK_OFFSET_SECONDS": str(offset)}
    with (folder.parent / "commands.log").open("a") as log:
        subprocess.run(list(map(str, command)), cwd=folder, env=os.environ | clock, stdout=log, stderr=log, check=True)


def backdate(folder: Path, since: float, offset: float) -> None:
    """The kernel stamps files by the real clock, and `prune` reads their ages."""
    for path in folder.rglob("*"):
        if (written := path.lstat().st_mtime) >= since:
            os.utime(path, (written + offset, written + offset), follow_symlinks=False)


def megabytes(project: Project) -> dict[str, float]:
    def size(*paths: Path) -> float:
        return sum(each.stat().st_size for path in paths for each in (path, *path.rglob("*")) if each.is_file()) / 1e6

    parts = {
        "raw data": size(project.raw),
        "DVC's cache": size(project.root / ".dvc/cache"),
        "MLflow's artifacts": size(project.artifacts),
        "MLflow's database": size(project.tracking_database),
        "the record": size(project.issued),
        "forecasts/": size(project.forecasts),
    }
    return parts | {"the rest": size(project.root) - sum(parts.values()), "all": size(project.root)}


def simulate(work: Path, series: int, days: int, retrain_every: int) -> pd.DataFrame:
    """A column for the end of each quarter."""
    root, began = work / "project", time.time() - 1
    root.mkdir()
    seconds, pruned, quarters = [], 0.0, {}
    for day, (morning, rows) in enumerate(arrivals(work, series, days)):
        offset, project = morning.timestamp() - time.time(), Project(root)
        if day == 0:
            rows.to_csv(work / "history.csv", index=False)
            options = ["--data", work / "history.csv", "--series=series", "--timezone=UTC", "--country=DE"]
            run("swarmcast", "init", ".", *options, *(f"--set={each}" for each in SETTINGS), folder=root, offset=offset)
        else:
            rows.to_csv(project.raw / f"{morning:%Y-%m-%d}.csv", index=False)
            with time_machine.travel(morning.timestamp()):
                started = time.process_time()
                errors = run_morning(project).progress.errors
                seconds.append(time.process_time() - started)
            if errors:
                sys.exit(f"The morning of {morning:%Y-%m-%d} failed. {errors[0]}")
            print(f"{morning:%Y-%m-%d}: {seconds[-1]:.1f} s", file=sys.stderr)
        if day % retrain_every == 0:
            run("dvc", "repro", "register", folder=root, offset=offset)
        backdate(root, began, offset)
        if day and day % 7 == 0:
            with time_machine.travel(time.time() + offset):
                outcome = prune(Registry(Tracker(project)), dry_run=False)
            if outcome.failures:
                sys.exit(outcome.failures[0])
            pruned += outcome.bytes / 1e6
        if day and day % (days // 4) == 0:
            disk = megabytes(project)
            disk["all, if never pruned"] = disk["all"] + pruned
            quarters[f"day {day}"] = {"the median morning, s": statistics.median(seconds[-(days // 4) :])} | {
                f"{part}, MB": size for part, size in disk.items()
            }
            print(pd.DataFrame(quarters).round(1), file=sys.stderr)
    return pd.DataFrame(quarters)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--series", type=int, default=10)
    parser.add_argument("--days", type=int, default=364)
    parser.add_argument("--retrain-every", type=int, default=28, metavar="DAYS")
    parser.add_argument("--work", type=Path, help="a new folder, which keeps the project")
    options = parser.parse_args()
    if options.work and options.work.exists():
        parser.error(f"--work: {options.work} exists. Give a new folder.")
    for variable in ("MLFLOW_TRACKING_URI", "OPTUNA_STORAGE", "RAY_ADDRESS"):
        os.environ.pop(variable, None)
    with tempfile.TemporaryDirectory() as temporary:
        work = (options.work or Path(temporary)).resolve()
        work.mkdir(parents=True, exist_ok=True)
        quarters = simulate(work, options.series, options.days, options.retrain_every)
    # The longest retention is filled by the end of the first quarter.
    growth = quarters.iloc[:, -1] / quarters.iloc[:, 0]
    print(quarters.round(1).assign(growth=growth.round(2)).to_string())
    if growth[["the median morning, s", "all, MB"]].max() > MOST_GROWTH:
        sys.exit(f"The time or the disk grows more than {MOST_GROWTH} times.")


if __name__ == "__main__":
    main()
