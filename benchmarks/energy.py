"""Whether the means add up to the energy that was used, and what reconciling groups does to each level.

    python -m benchmarks.energy DATA [--parts households chargers zones] [--search] [--seed 0]

DATA holds published/sgsc_smart_meter10.csv.gz, field/chargers.csv and field/nyiso_zones.csv.gz. It fails if the means
are over 3% off the energy, or if reconciling makes a level over 1% worse.
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

import swarmcast
from benchmarks.field.tasks import OPERATOR, TASKS
from swarmcast import Backtest
from swarmcast_pipelines.report.analysis.levels import level_scores

MOST_ENERGY_ERROR, MOST_HARM = 0.03, 0.01


def households(data: Path, **options: object) -> bool:
    tested = swarmcast.backtest(
        data / "published/sgsc_smart_meter10.csv.gz",
        target="general_supply_kwh",
        series="customer_id",
        timezone="UTC",
        country="AU",
        subdivision="NSW",
        test_start="2013-10-04",
        **options,
    )
    return show_energy(tested)


def chargers(data: Path, **options: object) -> bool:
    task = TASKS["chargers"]
    as_task = {"country": task.country, "issue_time": task.issue_time, "test_start": task.test_start}
    return show_energy(swarmcast.backtest(data / "field/chargers.csv", **as_task, **options))


def zones(data: Path, **options: object) -> bool:
    tested = swarmcast.backtest(
        data / "field/nyiso_zones.csv.gz",
        series="zone",
        group="area",
        known=["temperature"],
        incumbent=OPERATOR,
        timezone="America/New_York",
        country="US",
        issue_time="07:00",
        test_start="2019-01-01",
        **options,
    )
    levels = level_scores(tested)
    print("| level | MAE | MAPE | inside q10 to q90 | MAE of the means | from reconciling |\n|" + " --- |" * 6)
    for each in levels:
        medians = f"{each.test.mae:.1f} | {each.test.mape:.3f} | {each.test.coverage:.1%}"
        print(f"| {each.level} | {medians} | {each.mean.mae:.1f} | {each.reconciling_change:+.1%} |")
    whole = tested.of_series(["(total)"]).steps
    print(f"\nMAPE of the total's means: {100 * (whole['mean'] / whole['actual'] - 1).abs().mean():.3f}\n")
    print(pd.DataFrame([each.model_dump() for each in tested.incumbent.series]).round(2).to_string(index=False))
    return all(each.reconciling_change <= MOST_HARM for each in levels)


def show_energy(tested: Backtest) -> bool:
    steps, scores, naive = tested.steps.dropna(subset="actual"), tested.scores, tested.naive_scores[tested.best_naive]
    print(f"MAE {scores.mae:.4g}, against {naive.mae:.4g} for {tested.best_naive}; coverage {scores.coverage:.1%}")
    for column in ("forecast", "mean"):
        sums = steps.groupby(steps.get("series", lambda _: ""))[[column, "actual"]].sum()
        each = sums[column] / sums["actual"] - 1
        error = sums[column].sum() / sums["actual"].sum() - 1
        print(f"Energy from `{column}`: {error:+.1%}; by series, {each.min():+.1%} to {each.max():+.1%}")
    return abs(tested.mean_scores.relative_bias) <= MOST_ENERGY_ERROR


def main() -> None:
    parts = {part.__name__: part for part in (households, chargers, zones)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--parts", nargs="+", choices=parts, default=[*parts])
    parser.add_argument("--search", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    options, is_within = parser.parse_args(), True
    for name in options.parts:
        print(f"\n## {name}\n", flush=True)
        is_within &= parts[name](options.data, search=options.search, seed=options.seed, workers=options.workers)
    sys.exit(0 if is_within else "A target is missed.")


if __name__ == "__main__":
    main()
