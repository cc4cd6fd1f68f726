"""Measures how much of the default search stages' time is spent outside training and scoring.

python -m benchmarks.overhead DATA [--set KEY=VALUE]...

DATA holds day-ahead/isone.csv. Each stage is timed from outside, so starting and ending Python count too.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from swarmcast_pipelines.project import Project
from swarmcast_pipelines.results import SearchResult, Timing

ISONE = ["--known", "temperature", "--country", "US", "--set", 'split.test_start="2006-01-01"']


def run(*command: str | Path, cwd: Path) -> None:
    subprocess.run(command, cwd=cwd, check=True, stdout=sys.stderr)


def time_search(project: Project, sampler: str) -> Timing:
    started = time.monotonic()
    run("swarmcast", "stage", "search", "--sampler", sampler, cwd=project.root)
    seconds = time.monotonic() - started
    timing = SearchResult.read_json(project.search(sampler)).timing
    assert timing is not None
    return timing.model_copy(update={"stage_seconds": seconds})


def row(name: str, timings: list[Timing]) -> str:
    stage = sum(timing.stage_seconds for timing in timings)
    training = sum(timing.training_seconds for timing in timings)
    offered = sum(timing.stage_seconds * timing.workers for timing in timings)
    idle = 1 - sum(timing.worker_seconds for timing in timings) / offered
    return f"| {name} | {stage:.1f} | {training:.1f} | {1 - training / stage:.0%} | {idle:.0%} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", dest="assignments")
    arguments = parser.parse_args()
    readings, settings = arguments.data.resolve() / "day-ahead/isone.csv", arguments.assignments
    with tempfile.TemporaryDirectory() as folder:
        options = [*ISONE, *(f"--set={setting}" for setting in settings)]
        run("swarmcast", "init", "isone", "--data", readings, *options, cwd=Path(folder))
        project = Project(Path(folder, "isone"))
        run("dvc", "repro", "preprocess", cwd=project.root)
        timings = {sampler: time_search(project, sampler) for sampler in project.settings.search.samplers}
    print("| stage | seconds | with a candidate in training | share outside training | share of the workers' time |")
    print("| --- | --- | --- | --- | --- |")
    for sampler, timing in timings.items():
        print(row(f"search@{sampler}", [timing]))
    print(row("all", list(timings.values())))


if __name__ == "__main__":
    main()
