"""The time and memory of reading two million rows, against pandas.read_csv with its dates parsed.

    python -m benchmarks.reading DATA
    python -m benchmarks.reading --meters 1000

DATA holds published/household_power_consumption.txt.gz, the UCI set "Individual Household Electric Power Consumption".
With --meters, it is the stage `ingest` on the made-up meters of benchmarks.scaling, which also measures it.
"""

import argparse
import gzip
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import swarmcast
from benchmarks import scaling

HOUSEHOLD = "published/household_power_consumption.txt.gz"
TARGET = "Global_active_power"


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    readings: int


def with_pandas(path: Path) -> "pd.Series[float]":
    """Told the separator, the sign for missing and the form of the dates, all of which Swarmcast has to find."""
    table = pd.read_csv(path, sep=";", na_values="?")
    table["time"] = pd.to_datetime(table["Date"] + " " + table["Time"], format="%d/%m/%Y %H:%M:%S")
    return table[TARGET]


def with_swarmcast(path: Path) -> "pd.Series[float]":
    return swarmcast.read(path, target=TARGET)["load"]


def peak_megabytes() -> float:
    """Linux carries a parent's peak over into `getrusage`, but not into /proc."""
    if sys.platform == "linux":
        status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
        return int(status["VmHWM"].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def cost_here(read: Callable[[Path], "pd.Series[float]"], path: Path) -> Cost:
    seconds, megabytes = time.process_time(), peak_megabytes()
    load = read(path)
    return Cost(time.process_time() - seconds, peak_megabytes() - megabytes, int(load.count()))


def cost(read: Callable[[Path], "pd.Series[float]"], path: Path, repeats: int) -> Cost:
    """The quickest of some runs, each in a new process, without the cost of its imports."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        return min(pool.map(cost_here, [read] * repeats, [path] * repeats))


def show_ingest(meters: int, repeats: int) -> None:
    """The quickest run and the highest peak, for each form of the same readings."""
    print("| | readings | CPU seconds | peak MB | bytes a reading |\n| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        project = scaling.new_project(
            Path(folder, "p"), meters, training={}, sampler="pso", population=4, generations=1
        )
        (path,) = (project / "data/raw").iterdir()
        table = pd.read_csv(path)
        temperature = np.random.default_rng(0).normal(10, 8, len(table)).round(1)
        forms = {
            "CSV": lambda: None,
            "CSV with a covariate": lambda: table.assign(temperature=temperature).to_csv(path, index=False),
            "Parquet": lambda: table.assign(time=pd.to_datetime(table["time"], utc=True)).to_parquet(path),
        }
        for name, write in forms.items():
            write()
            seconds, megabytes = zip(*(scaling.measure("ingest", project) for _ in range(repeats)), strict=True)
            each = max(megabytes) * 1e6 / len(table)
            print(f"| {name} | {len(table):,} | {min(seconds):.1f} | {max(megabytes):,.0f} | {each:.0f} |", flush=True)


def show_household(whole: Path, repeats: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        lines = gzip.decompress(whole.read_bytes()).splitlines(keepends=True)
        (tenth := Path(folder, "tenth.txt.gz")).write_bytes(gzip.compress(b"".join(lines[: len(lines) // 10]), 6))
        del lines
        runs = [(with_pandas, whole), (with_swarmcast, whole), (with_swarmcast, tenth)]
        plain, ours, small = (cost(read, path, repeats) for read, path in runs)
    if plain.readings != ours.readings:
        sys.exit(f"pandas read {plain.readings:,} readings and Swarmcast {ours.readings:,}.")

    print("| | readings | CPU seconds | peak MiB |\n| --- | --- | --- | --- |")
    for name, each in [("pandas", plain), ("Swarmcast", ours), ("Swarmcast, the first tenth", small)]:
        print(f"| {name} | {each.readings:,} | {each.seconds:.2f} | {each.megabytes:.0f} |")
    for name, base in [("Swarmcast over pandas", plain), ("the whole over the tenth", small)]:
        print(f"| {name} | | {ours.seconds / base.seconds:.2f} | {ours.megabytes / base.megabytes:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("data", type=Path, nargs="?")
    source.add_argument("--meters", type=int)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if arguments.data:
        show_household(arguments.data / HOUSEHOLD, arguments.repeats)
    else:
        show_ingest(arguments.meters, arguments.repeats)


if __name__ == "__main__":
    main()
