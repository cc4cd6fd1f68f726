"""How good fallbacks, totals and forecasts of unseen meters are, over the days of a test period.

    python -m benchmarks.issuing DATA

DATA holds day-ahead/isone.csv and published/sgsc_smart_meter10.csv.gz.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks import unsearched
from benchmarks.daily_coverage import about_days, days_held
from swarmcast import InputError
from swarmcast.calendars import Calendar
from swarmcast.data.prepared import Prepared
from swarmcast.intervals.recent_errors import RECENT_WINDOWS
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings

DAY = pd.Timedelta(days=1)
WEEK = 7 * DAY
UNSEEN_METERS = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    fallbacks(data)
    households(data)


def fallbacks(data: Path) -> None:
    readings, prepared = unsearched.isone(data)
    forecaster, table = unsearched.train(prepared), readings.local_table()
    forecasts = defaultdict(list)
    for day, history, future in days(table, prepared):
        for name, inputs in {
            "all inputs": (history, future),
            "no weather ahead": (history, None),
            "no weather ahead, nor for the last two days": (without_late_weather(history, day - 2 * DAY), None),
            "load three days stale": (history[history["time"] < day - 3 * DAY], future),
        }.items():
            forecasts[name].append(forecaster.issue(*inputs, day=day.date(), fallback=True))
    for name, issued in forecasts.items():
        report(f"isone, {name}", pd.concat(each.table for each in issued), table, ["time"])
        print(" ", about_days(days_held(pd.concat(each.daily for each in issued), table, step_hours=1)))


def without_late_weather(history: pd.DataFrame, since: pd.Timestamp) -> pd.DataFrame:
    return history.assign(temperature=history["temperature"].where(history["time"] < since))


def households(data: Path) -> None:
    options = ReadingOptions(target="general_supply_kwh", series="customer_id")
    readings = read_readings(data / "published/sgsc_smart_meter10.csv.gz", options)
    unseen = sorted(set(readings.table["series"]))[-UNSEEN_METERS:]
    seen = replace(readings, table=readings.table[~readings.table["series"].isin(unseen)])
    prepared = unsearched.prepared(seen, Calendar(country="AU"))
    forecaster, table = unsearched.train(prepared), readings.local_table()

    parts, totals, sums, actual_totals, daily, daily_totals = [], [], [], [], [], []
    for day, history, future in days(table, prepared):
        # A total can be scored only over meters that were read all day.
        counts = future.groupby("series")["load"].count()
        whole = counts.index[counts == len(future["time"].unique())]
        history = history[history["series"].isin(whole)]
        try:
            plain, added = (
                forecaster.issue(history, day=day.date(), new_series=True, fallback=True, total=total)
                for total in (False, True)
            )
        except InputError:
            continue
        parts.append(plain.table)
        totals.append(added.total)
        daily.append(added.daily)
        daily_totals.append(added.daily_total)
        sums.append(plain.table.drop(columns="series").groupby("time", as_index=False).sum())
        actual_totals.append(future[future["series"].isin(plain.series)].groupby("time", as_index=False)["load"].sum())

    forecast, actual = pd.concat(parts), pd.concat(actual_totals)
    keys, is_unseen = ["time", "series"], forecast["series"].isin(unseen)
    step_hours = 1 if forecaster.unit.is_energy else 0.5
    print(f"\nhouseholds, {len(parts)} days")
    for name, rows in (("meters seen in training", forecast[~is_unseen]), ("meters not seen", forecast[is_unseen])):
        report(name, rows, table, keys)
        own = pd.concat(daily)[lambda days, rows=rows: days["series"].isin(rows["series"])]
        print(" ", about_days(days_held(own, table, step_hours)))
        for naive, lag in (("yesterday", DAY), ("last week", WEEK)):
            report(f"  {naive} again", rows[keys].merge(table.assign(time=table["time"] + lag)), table, keys)
    report("total", pd.concat(totals), actual, ["time"])
    print(" ", about_days(days_held(pd.concat(daily_totals), actual, step_hours)))
    report(f"  its first {RECENT_WINDOWS} days after the fit", pd.concat(totals[:RECENT_WINDOWS]), actual, ["time"])
    report("  medians and intervals simply added", pd.concat(sums), actual, ["time"])


def days(table: pd.DataFrame, prepared: Prepared) -> Iterator[tuple[pd.Timestamp, pd.DataFrame, pd.DataFrame]]:
    """Each day of the test period, with six weeks of history and its own rows."""
    test = prepared.periods.test
    for day in pd.date_range(test.start.date(), test.end.date(), inclusive="left"):
        history, future = (
            table[table["time"].between(*span, inclusive="left")] for span in ((day - 6 * WEEK, day), (day, day + DAY))
        )
        yield day, history, future


def report(name: str, forecast: pd.DataFrame, actual: pd.DataFrame, keys: list[str]) -> None:
    rows = forecast.merge(actual[[*keys, "load"]].rename(columns={"load": "actual"}).dropna(), on=keys)
    errors, size = rows["load"] - rows["actual"], rows["actual"].mean()
    line = f"{name:<52} MAE {errors.abs().mean() / size:6.1%} of the mean load, bias {errors.mean() / size:+6.1%}"
    if "q10" in rows:
        held, width = rows["actual"].between(rows["q10"], rows["q90"]).mean(), (rows["q90"] - rows["q10"]).mean()
        line += f", interval covers {held:.0%} and is {width / size:.1%} wide"
    print(line, flush=True)


if __name__ == "__main__":
    main()
