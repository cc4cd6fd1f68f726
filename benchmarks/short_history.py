"""One default network on two and on three months of each grid: python -m benchmarks.short_history DATA"""

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks import unsearched
from benchmarks.day_ahead.grids import GRIDS
from swarmcast.calendars import Calendar
from swarmcast.evaluation.backtest import backtest
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings

MONTHS = (2, 3)
FIRST_MONTHS = (1, 4, 7, 10)
"""Of each table's last year."""


def scores(data: Path, name: str, first_month: int, months: int) -> dict[str, float]:
    readings = read_readings(data / "day-ahead" / f"{name}.csv", ReadingOptions(target="load"))
    time = readings.table["time"]
    start = pd.Timestamp(time.max().year, first_month, 1, tz="UTC")
    short = replace(readings, table=readings.table[time.between(start, start + pd.DateOffset(months=months), "left")])
    prepared = unsearched.prepared(short, Calendar(**GRIDS[name]._asdict()), tuple(short.other_columns))
    tested = backtest(unsearched.train(prepared), prepared.panel, prepared.periods.test)
    return tested.scores.named()


def main(data: Path) -> None:
    print(
        "| months | runs that beat the better naive forecast | median skill | inside q10 to q90 |\n"
        + "| --- " * 4
        + "|"
    )
    for months in MONTHS:
        runs = pd.DataFrame(scores(data, name, first, months) for name in GRIDS for first in FIRST_MONTHS)
        skill, held = runs["skill"], runs["coverage"]
        print(
            f"| {months} | {(skill > 0).sum()} of {len(runs)} | {skill.median():.0%} "
            f"| {held.mean():.0%}, from {held.min():.0%} to {held.max():.0%} |",
            flush=True,
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
