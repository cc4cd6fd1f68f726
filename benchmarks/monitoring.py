"""How often `swarmcast monitor` calls for a retrain on real load: as it was, and with a change put in.

    python -m benchmarks.monitoring DATA

DATA holds day-ahead/. Each table's last year is left unused. One default network is fitted up to 38 weeks before it,
and backtested on the first four of those. Each of the 17 fortnights that follow is then judged with default settings.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import unsearched
from benchmarks.day_ahead.grids import GRIDS
from swarmcast import Forecaster
from swarmcast.calendars import Calendar
from swarmcast.data.panel import UNNAMED
from swarmcast.data.splits import Period
from swarmcast.evaluation.backtest import backtest
from swarmcast.evaluation.comparison import cleaned_as_trained
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.operations.monitoring.health import check_health
from swarmcast_pipelines.settings.params import Monitoring
from swarmcast_serving.folder import Version

CHAMPION = Version(version="1", run_id="benchmark")
FORTNIGHT = pd.Timedelta(days=14)
CHANGES: dict[str, Callable[[pd.DatetimeIndex], object]] = {
    "none": lambda time: 1.0,
    "10% more on two days a week": lambda time: np.where(time.day_of_week.isin([1, 4]), 1.1, 1.0),
    "half as much again": lambda time: 1.5,
}


def calls_for_retrain(forecaster: Forecaster, readings: Readings, tested: Period, judged: Period, change: str) -> bool:
    table = readings.table[readings.table["time"] < judged.end]
    time = pd.DatetimeIndex(table["time"])
    readings = replace(
        readings, table=table.assign(load=table["load"] * np.where(time >= judged.start, CHANGES[change](time), 1))
    )
    issued = backtest(forecaster, cleaned_as_trained(forecaster, readings), judged).table
    time = pd.DatetimeIndex(issued["time"]).tz_localize("UTC")
    issued = issued.rename(columns={"forecast": "load"}).assign(
        time=time,
        start=time.normalize(),
        recorded_at=time.normalize(),
        learnt_until=forecaster.learnt_until,
        readings_until=time.normalize(),
        lead_day=1,
        series=UNNAMED,
        fallback=False,
        **CHAMPION.identity,
    )
    return check_health(CHAMPION, forecaster, tested, readings, issued, Monitoring()).health.retrain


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
        known = tuple(readings.other_columns)
        prepared = unsearched.prepared(readings, Calendar(**grid._asdict()), known, test_start=start.date())
        forecaster = unsearched.train(prepared)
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
