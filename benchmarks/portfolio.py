"""What it costs to forecast a partitioned data set, and how that grows with its meters.

    python -m benchmarks.portfolio [--meters 10000 100000] [--workers 2] [--work FOLDER]

The meters are made up: hourly, in five areas, with a file for each day. One reading in a thousand is missing, and one
meter in two thousand has a row twice, with different loads. There are ten weeks, so that a forecaster can be trained; a
forecast reads the last six, and a week before them for the groups. Each size gets a project with the default members
and no search. `init` and `predict` are measured as a user runs them, with their imports and Ray's own processes.

It fails if a process needs 4 GB, or if ten times the meters take over 12 times the CPU time or a quarter more memory.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import psutil

DAYS = pd.date_range("2024-01-08", periods=70, tz="UTC")
MOST_MEGABYTES, MOST_TIME_GROWTH, MOST_MEMORY_GROWTH = 4000, 1.2, 1.25
OPTIONS = ("--target=kwh", "--time=time", "--series=meter", "--group=area", "--country=DE", "--sample=100")
NO_SEARCH = ("search.samplers=[random]", "search.population=1", "search.generations=1", "search.folds=1")


class Cost(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    """Of all processes."""
    command_megabytes: float
    worker_megabytes: float
    """The peaks of resident memory: of the command's own process, and of the largest other one."""
    all_megabytes: float
    """The peak of their sum, in which shared pages count twice."""

    @property
    def megabytes(self) -> float:
        return max(self.command_megabytes, self.worker_megabytes)


def write_data_set(folder: Path, count: int) -> None:
    own = np.random.default_rng(0)
    size, phase, weekend = own.lognormal(-0.7, 1, count), own.normal(0.5, 0.08, count), 0.3 * own.random(count)
    names = pd.Categorical([f"meter-{number:07}" for number in range(count)])
    areas = pd.Categorical(own.choice(["north", "east", "south", "west", "centre"], count))
    for number, day in enumerate(DAYS):
        rng, hours = np.random.default_rng(number + 1), np.arange(24)
        shape = 1 + 0.5 * np.sin(2 * np.pi * (hours / 24 - phase[:, None])) - weekend[:, None] * (day.weekday() >= 5)
        load = size[:, None] * shape * rng.lognormal(0, 0.4, shape.shape) * rng.lognormal(0, 0.03)
        meter = np.arange(count).repeat(24)
        times = day + pd.to_timedelta(np.tile(hours, count), "h")
        table = pd.DataFrame({"meter": names[meter], "area": areas[meter], "time": times, "kwh": load.ravel().round(3)})
        twice = table[(meter % 2000 == 1999) & (times.hour == 12) & (day == DAYS[-5])].assign(kwh=99.0)
        (folder / f"day={day:%Y-%m-%d}").mkdir(parents=True)
        table = pd.concat([table[rng.random(len(table)) > 0.001], twice])
        table.to_parquet(folder / f"day={day:%Y-%m-%d}/readings.parquet", index=False)


def measure(*command: str, cwd: Path) -> Cost:
    """Peaks are the kernel's own marks, so one between two looks is not missed. It needs Linux."""
    started, process = time.monotonic(), psutil.Popen(command, cwd=cwd, stdout=sys.stderr)
    seconds, peaks, together = {}, {}, 0
    while process.poll() is None:
        resident = 0
        with suppress(psutil.Error):
            for each in (process, *process.children(recursive=True)):
                with suppress(psutil.Error, OSError, IndexError):
                    seconds[each.pid] = sum(each.cpu_times()[:2])
                    peaks[each.pid] = int(Path(f"/proc/{each.pid}/status").read_text().split("VmHWM:")[1].split()[0])
                    resident += each.memory_info().rss
        together = max(together, resident)
        time.sleep(0.25)
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed in {cwd}.")
    own, largest = peaks.pop(process.pid), max(peaks.values(), default=0)
    return Cost(time.monotonic() - started, sum(seconds.values()), own * 1024e-6, largest * 1024e-6, together / 1e6)


def costs_of(work: Path, count: int, workers: int) -> dict[str, Cost]:
    """A kept folder's project is used again, with what its `init` cost."""
    data, project, noted = work / f"readings-{count}", work / f"project-{count}", work / f"init-{count}.json"
    if not noted.exists():
        for folder in (data, project):
            shutil.rmtree(folder, ignore_errors=True)
        write_data_set(data, count)
        settings = [f"--set={setting}" for setting in (*NO_SEARCH, f"search.workers={workers}")]
        init = measure("swarmcast", "init", str(project), f"--data={data}", *OPTIONS, *settings, cwd=work)
        noted.write_text(json.dumps(init))
    subprocess.run(["dvc", "repro", "register"], cwd=project, check=True, stdout=sys.stderr)
    shutil.rmtree(project / "forecasts", ignore_errors=True)
    predict = measure("swarmcast", "predict", "--output=forecasts", cwd=project)
    forecasts = pd.read_parquet(project / "forecasts", columns=["series", "area", "mean"])
    of_meters, total = forecasts[forecasts["area"].notna()], forecasts[forecasts["series"] == "(total)"]
    if len(of_meters) != 24 * count or not np.isclose(of_meters["mean"].sum(), total["mean"].sum(), rtol=1e-10):
        sys.exit(f"The forecast of {count:,} meters lacks some, or does not add up.")
    return {"init": Cost(*json.loads(noted.read_text())), "predict": predict}


def show(costs: dict[int, dict[str, Cost]], workers: int) -> bool:
    """Prints a table, and tells whether the forecasts are within the targets."""
    print("| command | meters | wall | CPU | meters a second a core | command's memory | largest worker's | all |")
    print("|" + " --- |" * 8)
    for command in ("init", "predict"):
        for count, by_command in costs.items():
            cost = by_command[command]
            speed = count / cost.wall_seconds / workers
            seconds = f"{cost.wall_seconds:,.0f} s | {cost.cpu_seconds:,.0f} s | {speed:,.0f}"
            print(f"| `{command}` | {count:,} | {seconds} | {' | '.join(f'{each:,.0f} MB' for each in cost[2:])} |")
    within = all(cost.megabytes < MOST_MEGABYTES for each in costs.values() for cost in each.values())
    for small, large in pairwise(costs):
        before, after = costs[small]["predict"], costs[large]["predict"]
        cpu, memory = after.cpu_seconds / before.cpu_seconds, after.megabytes / before.megabytes
        wall = after.wall_seconds / before.wall_seconds
        print(f"\n{small:,} to {large:,} meters: {wall:.1f}x the wall time, {cpu:.1f}x CPU, {memory:.2f}x memory.")
        within &= cpu <= MOST_TIME_GROWTH * large / small and memory <= MOST_MEMORY_GROWTH
    return within


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--meters", type=int, nargs="+", default=[10_000, 100_000])
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--work", type=Path, help="keeps the data sets and the projects here")
    options = parser.parse_args()
    # The projects must log to themselves, and work here.
    for variable in ("MLFLOW_TRACKING_URI", "OPTUNA_STORAGE", "RAY_ADDRESS"):
        os.environ.pop(variable, None)
    with tempfile.TemporaryDirectory() as temporary:
        (work := (options.work or Path(temporary)).resolve()).mkdir(parents=True, exist_ok=True)
        costs = {count: costs_of(work, count, options.workers) for count in sorted(options.meters)}
    sys.exit(0 if show(costs, options.workers) else "A target is missed.")


if __name__ == "__main__":
    main()
