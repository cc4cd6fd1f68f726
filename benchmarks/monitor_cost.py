"""What `swarmcast monitor` costs after a year of forecasts, against after two weeks.

    python -m benchmarks.monitor_cost [--series 700] [--history 730] [--work FOLDER]

One frozen network is trained briefly on so many days of made-up hourly meters. Each later day adds a file of readings
to data/raw/ and a forecast of every series to issued/. The monitor runs on the last two mornings, and the second is
measured, as `benchmarks.scaling` measures a stage: CPU time and peak memory, without what its imports cost.
"""

import argparse
import os
import sys
import tempfile
from datetime import timedelta
from pathlib import Path

import pandas as pd

from benchmarks.scaling import Cost, measure, write_meters

FIRST_DAY = pd.Timestamp("2022-01-01")
MOST_GROWTH = 1.5
PARAMS = """
format_version: 2
data: {target: load, time: [time], series: series, timezone: UTC}
split: {validation: 14d, test: 28d}
training: {max_steps: 20}
search: {samplers: [random], population: 1, generations: 1, folds: 1, workers: 1}
finalists: {ensemble_size: 1}
ensemble: {members: [network]}
update: {every: never}
"""


def train(folder: Path, series: int, history: int) -> None:
    """Leaves the readings of the next year in later/, a file a day."""
    for name in ("data/raw", "later"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    (folder / "params.yaml").write_text(PARAMS)
    write_meters(folder / "meters.csv", series, 24 * (history + 366))
    meters = pd.read_csv(folder / "meters.csv", engine="pyarrow", dtype="str")
    (folder / "meters.csv").unlink()
    days = meters["time"].str[:10]
    is_later = days >= f"{FIRST_DAY + timedelta(history):%Y-%m-%d}"
    meters[~is_later].to_csv(folder / "data/raw/0-history.csv", index=False)
    for day, rows in meters[is_later].groupby(days):
        rows.to_csv(folder / f"later/{day}.csv", index=False)
    del meters, days
    for stage in ("ingest", "preprocess", "search", "train", "compare", "evaluate", "register"):
        measure(stage, folder)


def operate(folder: Path, history: int, days: int) -> None:
    """Gives the project the readings and the record of so many days. Each forecast repeats the first one's numbers."""
    import swarmcast_pipelines.cli  # noqa: F401  Sets the libraries' switches, as the command does.
    from swarmcast_pipelines.project import Project
    from swarmcast_pipelines.tracking.registry import Registry, identify
    from swarmcast_pipelines.tracking.tracker import Tracker
    from swarmcast_serving.issued import last_issued, record

    project, start = Project(folder), (FIRST_DAY + timedelta(history)).tz_localize("UTC")
    if not (folder / "first").exists():
        registry = Registry(Tracker(project))
        version = identify(registry.require_champion())
        recent = pd.read_parquet(project.readings, filters=[("time", ">=", start - timedelta(weeks=6))])
        record(folder / "first", version, registry.load(version).issue(recent, day=start.date()))
    first = next(last_issued(folder / "first"))
    project.issued.mkdir(exist_ok=True)
    for number, readings in enumerate(sorted((folder / "later").iterdir())):
        later = timedelta(number)
        raw, issued = project.raw / readings.name, project.issued / f"{readings.stem}.jsonl"
        if number >= days:
            raw.unlink(missing_ok=True)
            issued.unlink(missing_ok=True)
        elif not raw.exists():
            raw.write_bytes(readings.read_bytes())
            moved = {name: [time + later for time in getattr(first, name)] for name in ("times", "readings_until")}
            moved |= dict.fromkeys(("recorded_at", "issue_time"), first.issue_time + later)
            issued.write_text(first.model_copy(update=moved).model_dump_json() + "\n")


def cost_after(folder: Path, history: int, days: int) -> Cost:
    for morning in (days - 1, days):
        operate(folder, history, morning)
        cost = measure("monitor", folder)
    print(f"| {days} days | {cost.seconds:,.1f} s | {cost.megabytes:,.0f} MB |", flush=True)
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--series", type=int, default=700)
    parser.add_argument("--history", type=int, default=730, help="the days of readings before the first forecast")
    parser.add_argument("--work", type=Path, help="keeps the project here, and uses it again")
    options = parser.parse_args()
    for variable in ("MLFLOW_TRACKING_URI", "OPTUNA_STORAGE", "RAY_ADDRESS"):
        os.environ.pop(variable, None)
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.work or Path(temporary)).resolve() / f"{options.series}-series-{options.history}-days"
        if not (folder / "reports/champion.json").exists():
            train(folder, options.series, options.history)
        print("| after | time | memory |\n| --- | --- | --- |")
        costs = [cost_after(folder, options.history, days) for days in (14, 365)]
    growths = [year / fortnight for fortnight, year in zip(*costs, strict=True)]
    print("| growth |", " | ".join(f"{growth:.2f}x" for growth in growths), "|")
    sys.exit(0 if max(growths) <= MOST_GROWTH else f"The monitor's cost grows more than {MOST_GROWTH} times.")


if __name__ == "__main__":
    main()
