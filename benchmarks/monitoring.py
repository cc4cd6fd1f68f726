"""How often `swarmcast monitor` calls for a retrain on real load: as it was, and with a change put in.

    python -m benchmarks.monitoring DATA

DATA holds day-ahead/. Each table's last year is left unused. One default network is fitted up to 38 weeks before it,
and backtested on the first four of those. Each of the 17 fortnights that follow is then judged with default settings.
"""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.day_ahead.grids import GRIDS
from swarmcast import Forecaster
from swarmcast.backtest import backtest
from swarmcast.calendars import Calendar
from swarmcast.preparing.cleaning import Cleaning
from swarmcast.preparing.panel import UNNAMED, Covariates
from swarmcast.preparing.prepared import prepare
from swarmcast.preparing.splits import Period, Split
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast.reading.readings import Readings
from swarmcast.tasks import Task
from swarmcast_models.candidate import Candidate
from swarmcast_models.settings import Training
from swarmcast_models.training import refit, try_out
from swarmcast_pipelines.champions.contest import panel_for
from swarmcast_pipelines.finalists import Judge, Member
from swarmcast_pipelines.monitoring.health import examine
from swarmcast_pipelines.monitoring.settings import Monitoring
from swarmcast_pipelines.results import Tried
from swarmcast_pipelines.settings import Finalists
from swarmcast_serving.folder import Version

CHAMPION = Version(version="1", run_id="benchmark")
FORTNIGHT = pd.Timedelta(days=14)
CHANGES: dict[str, Callable[[pd.DatetimeIndex], object]] = {
    "none": lambda time: 1.0,
    "10% more on two days a week": lambda time: np.where(time.day_of_week.isin([1, 4]), 1.1, 1.0),
    "half as much again": lambda time: 1.5,
}


def fit(readings: Readings, calendar: Calendar, test_start: pd.Timestamp, folder: Path) -> Forecaster:
    task, split = Task(), Split(test_start=test_start.date())
    covariates = Covariates(known=tuple(readings.other_columns))
    prepared = prepare(readings, covariates=covariates, calendar=calendar, cleaning=Cleaning(), split=split)
    candidate = Candidate(network="day_encoder", parameters=Training().hand_set("day_encoder").parameters, seed=0)
    tried = Tried(candidate=candidate, sampler="none", generation=0, member=0, run_id="none", state="complete")
    job = (prepared, task, Training(), candidate)
    Judge(prepared, task, Finalists()).store([Member(tried, try_out(*job).forecasts, refit(*job))], folder)
    return Forecaster.load(folder)


def calls_for_retrain(forecaster: Forecaster, readings: Readings, tested: Period, judged: Period, change: str) -> bool:
    table = readings.table[readings.table["time"] < judged.end]
    time = pd.DatetimeIndex(table["time"])
    readings = replace(
        readings, table=table.assign(load=table["load"] * np.where(time >= judged.start, CHANGES[change](time), 1))
    )
    issued = backtest(forecaster, panel_for(forecaster, readings), judged).table
    time = pd.DatetimeIndex(issued["time"]).tz_localize("UTC")
    issued = issued.rename(columns={"forecast": "load"}).assign(
        time=time,
        start=time.normalize(),
        recorded_at=time.normalize(),
        series=UNNAMED,
        fallback=False,
        **dict(CHAMPION),
    )
    return examine(CHAMPION, forecaster, tested, readings, issued, Monitoring()).health.retrain


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    print("| table | fortnights |", " | ".join(CHANGES), "|")
    for name, grid in GRIDS.items():
        readings = read_readings(data / "day-ahead" / f"{name}.csv", ReadingOptions(target="load"))
        end = pd.Timestamp(readings.table["time"].max().year, 1, 1, tz="UTC")
        start = end - pd.Timedelta(weeks=38)
        tested = Period(start=start, end=start + 2 * FORTNIGHT)
        with tempfile.TemporaryDirectory() as scratch:
            forecaster = fit(readings, Calendar(**grid._asdict()), start, Path(scratch, name))
        firsts = pd.date_range(tested.end, end - FORTNIGHT, freq=FORTNIGHT)
        counts = [
            sum(
                calls_for_retrain(forecaster, readings, tested, Period(start=first, end=first + FORTNIGHT), change)
                for first in firsts
            )
            for change in CHANGES
        ]
        print(f"| {name} | {len(firsts)} |", " | ".join(map(str, counts)), "|", flush=True)


if __name__ == "__main__":
    main()
