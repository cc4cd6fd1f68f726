"""How each stage's time and memory grow with the number of series, and a search's with its trials.

    python -m benchmarks.scaling [--series 10 100 1000] [--generations 2 20] [--work FOLDER]

The meters are made up: two hourly years each, with different sizes, starts and ends. Each stage runs as DVC runs it, in
a process of its own. What its imports cost is taken off, because a fixed cost would flatter the growth. Time is CPU
time and memory is the peak of resident memory, both summed over the stage's workers. The search trains one
default candidate, which is the only finalist.
"""

import argparse
import importlib
import multiprocessing
import os
import shutil
import sys
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import psutil

STAGES = ("ingest", "validate", "preprocess", "search", "train", "evaluate", "forecast")
MOST_GROWTH = 1.2
"""Ten times the size may cost twelve times as much."""
HOURS = 2 * 365 * 24
PARAMS = """
format_version: 2
data: {{target: load, time: [time], series: series, timezone: UTC}}
calendar: {{country: DE}}
training: {training}
search: {{samplers: [{sampler}], population: {population}, generations: {generations}, workers: 1}}
finalists: {{ensemble_size: 1}}
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def write_meters(path: Path, count: int, length: int = HOURS) -> None:
    import numpy as np
    import pandas as pd
    import pyarrow
    import pyarrow.csv

    times = pd.date_range("2022-01-01", periods=length, freq="h")
    stamps, hours = pyarrow.array(times.strftime("%Y-%m-%d %H:%M")), np.arange(length)
    schema = pyarrow.schema({"series": pyarrow.string(), "time": stamps.type, "load": pyarrow.float64()})
    with pyarrow.csv.CSVWriter(path, schema, write_options=pyarrow.csv.WriteOptions(quoting_style="none")) as writer:
        for number in range(count):
            rng = np.random.default_rng(number)
            day = 0.4 * np.sin(2 * np.pi * (hours / 24 - rng.random()))
            shape = 1 + day + 0.2 * np.cos(2 * np.pi * hours / 8760) - 0.2 * rng.random() * (times.day_of_week >= 5)
            load = np.round(rng.lognormal(1, 1) * shape * rng.lognormal(0, 0.2, length), 3)
            first, end = (0, length) if number % 5 == 0 else (rng.integers(500), length - rng.integers(24))
            columns = [pyarrow.repeat(f"meter-{number}", length), stamps, load]
            writer.write_table(pyarrow.table(columns, schema=schema)[first:end])


def forecast(project) -> None:
    """Tomorrow for every series, from six weeks of readings."""
    import pandas as pd

    from swarmcast import Forecaster
    from swarmcast_pipelines.settings.results import Ranking

    since = pd.Timestamp("2023-11-18", tz="UTC")
    history = pd.read_parquet(project.readings, filters=[("time", ">=", since)])
    Forecaster.load(project.finalists / Ranking.load(project.finalists).finalists[0].name).issue(
        history, day="2023-12-30"
    )


def monitor(project) -> None:
    from swarmcast_pipelines.operations.monitoring import monitor as monitoring
    from swarmcast_pipelines.tracking.registry import Registry
    from swarmcast_pipelines.tracking.tracker import Tracker

    monitoring.monitor(Registry(Tracker(project)), project.issued, project.settings.monitoring)


NOT_STAGES = {"forecast": ("stages.evaluate", forecast), "monitor": ("operations.monitoring.monitor", monitor)}
"""Each with the module whose imports are taken off."""


def _run(stage: str, folder: Path, parent: Connection) -> None:
    import swarmcast_pipelines.cli  # noqa: F401  Sets the libraries' switches, as the command does.
    from swarmcast_pipelines.project import Project

    name, function = NOT_STAGES.get(stage, (f"stages.{stage}", None))
    module = importlib.import_module(f"swarmcast_pipelines.{name}")
    os.chdir(folder)
    with (folder / f"{stage}.log").open("w") as log:
        os.dup2(log.fileno(), sys.stdout.fileno())
    parent.send("imported")
    parent.recv()
    project = Project(folder)
    (function or getattr(module, stage))(project, *(project.settings.search.samplers if stage == "search" else []))
    parent.send("done")
    parent.recv()


def measure(stage: str, folder: Path) -> Cost:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    child = context.Process(target=_run, args=(stage, folder, theirs))
    child.start()
    theirs.close()
    process, seconds = psutil.Process(child.pid), {}

    def sample() -> int:
        resident = 0
        for each in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                seconds[each.pid] = sum(each.cpu_times()[:2])
                resident += each.memory_info().rss
        return resident

    try:
        ours.recv()
        peak = imported = sample()
        import_seconds = sum(seconds.values())
        ours.send("go")
        while not ours.poll(0.1):
            peak = max(peak, sample())
        ours.recv()
        peak = max(peak, sample())
        ours.send("end")
    except EOFError:
        sys.exit(f"{stage} failed in {folder}.")
    finally:
        ours.close()
        child.join()
    return Cost(sum(seconds.values()) - import_seconds, (peak - imported) / 1e6)


def new_project(folder: Path, series: int, **settings: object) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "data/raw").mkdir(parents=True)
    (folder / "params.yaml").write_text(PARAMS.format(**settings))
    write_meters(folder / "data/raw/meters.csv", series)
    return folder


def show(unit: str, costs: Mapping[str, Mapping[int, Cost]]) -> bool:
    """Prints a table, and tells whether every growth is within the target."""
    sizes, within = list(next(iter(costs.values()))), True
    heads = [f"{size:,} {unit}" for size in sizes] + [f"{small:,} to {large:,}" for small, large in pairwise(sizes)]
    print(f"\n| stage | {' | '.join(heads)} |\n|{' --- |' * (len(heads) + 1)}")
    for stage, by_size in costs.items():
        cells = [f"{cost.seconds:,.1f} s, {cost.megabytes:,.0f} MB" for cost in by_size.values()]
        for small, large in pairwise(sizes):
            growths = [after / before for before, after in zip(by_size[small], by_size[large], strict=True)]
            too_fast = max(growths) > MOST_GROWTH * large / small
            within &= not too_fast
            cells.append(", ".join(f"{growth:.1f}x" for growth in growths) + " TOO FAST" * too_fast)
        print(f"| {stage} | {' | '.join(cells)} |", flush=True)
    return within


def by_series(work: Path, counts: list[int]) -> bool:
    costs: dict[str, dict[int, Cost]] = {stage: {} for stage in STAGES}
    for count in counts:
        one_candidate = {"training": {}, "sampler": "random", "population": 1, "generations": 1}
        folder = new_project(work / f"series-{count}", count, **one_candidate)
        for stage in STAGES:
            costs[stage][count] = cost = measure(stage, folder)
            print(f"{count} series, {stage}: {cost.seconds:.1f} s, {cost.megabytes:.0f} MB", file=sys.stderr)
    status = show("series", costs)
    for name in ("data/raw", "data/readings.parquet", "data/prepared", "finalists", "reports/backtest.csv",
                 "reports/metrics.json", "reports/report.html"):  # fmt: skip
        size = sum(file.stat().st_size for file in (folder / name, *(folder / name).rglob("*")) if file.is_file())
        print(f"{name} of {count:,} series: {size / 1e6:,.1f} MB")
    return status


def by_trials(work: Path, generations: list[int], population: int = 6) -> bool:
    """Candidates of ten steps, so that what the search itself costs is not hidden by training."""
    costs = {}
    for count in generations:
        settings = {"training": {"max_steps": 10}, "sampler": "pso", "population": population, "generations": count}
        folder = new_project(work / f"generations-{count}", 1, **settings)
        for stage in ("ingest", "preprocess"):
            measure(stage, folder)
        costs[population * count] = measure("search", folder)
    return show("trials", {"search": costs})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--series", type=int, nargs="*", default=[10, 100, 1000])
    parser.add_argument("--generations", type=int, nargs="*", default=[2, 20])
    parser.add_argument("--work", type=Path, help="keeps the projects here")
    options = parser.parse_args()
    # The searches must log to their own projects, and train here.
    for variable in ("MLFLOW_TRACKING_URI", "OPTUNA_STORAGE", "RAY_ADDRESS"):
        os.environ.pop(variable, None)
    with tempfile.TemporaryDirectory() as temporary:
        work = (options.work or Path(temporary)).resolve()
        parts = ((by_series, options.series), (by_trials, options.generations))
        within = [part(work, sizes) for part, sizes in parts if sizes]
    sys.exit(0 if all(within) else "A stage grows faster than its target.")


if __name__ == "__main__":
    main()
