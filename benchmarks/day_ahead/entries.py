"""Runs each entry in processes of its own, so that its time and memory are its own too."""

import json
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import psutil

from benchmarks.day_ahead.grids import GRIDS, read_table, test_start
from swarmcast_pipelines.project import Project


class Entry(NamedTuple):
    forecasts: pd.DataFrame
    seconds: float
    """Of the fit alone. For a project, of all of `dvc repro`."""
    megabytes: float


def searched(table: Path, folder: Path, *settings: str, until: str = "package") -> Entry:
    """A new project, with defaults but for the test year, the weather and the holidays."""
    grid, readings = GRIDS[table.stem], read_table(table)
    options = ["--data", table, "--target", "load", "--country", grid.country]
    options += ["--subdivision", grid.subdivision] if grid.subdivision else []
    options += [f"--known={name}" for name in readings.columns.drop("load")]
    options += [f"--set={each}" for each in (f"split.test_start={test_start(readings):%Y-%m-%d}", *settings)]
    _run(["swarmcast", "init", folder, *options], folder.with_suffix(".init.log"))
    seconds, megabytes = _run(["dvc", "repro", until], folder.with_suffix(".log"), cwd=folder)
    return Entry(read_table(Project(folder).backtest), seconds, megabytes)


def fitted(module: str, *arguments: object, output: Path) -> Entry:
    command = [sys.executable, "-m", f"benchmarks.{module}", *arguments, output]
    _, megabytes = _run(command, output.with_suffix(".log"))
    return Entry(read_table(output), json.loads(output.with_suffix(".json").read_text())["seconds"], megabytes)


def _run(command: list[object], log: Path, cwd: Path | None = None) -> tuple[float, float]:
    """The wall time, and the peak of all its processes' memory, with shared pages counted once."""
    started, peak = time.perf_counter(), 0
    with log.open("w") as file, psutil.Popen(list(map(str, command)), stdout=file, stderr=file, cwd=cwd) as process:
        while True:
            with suppress(psutil.TimeoutExpired):
                status = process.wait(timeout=1)
                break
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_full_info().pss for member in family))
    if status:
        raise subprocess.CalledProcessError(status, f"{command[0]} (see {log})")
    return time.perf_counter() - started, peak / 1e6
