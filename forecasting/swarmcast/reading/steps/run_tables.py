"""From the rows of tables of weather runs to one archive."""

import re
from collections.abc import Collection, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from swarmcast.clock import Clock
from swarmcast.errors import DataError, listed
from swarmcast.reading.columns.names import folded
from swarmcast.reading.columns.units import quantity_by_unit
from swarmcast.reading.files.containers import name_order
from swarmcast.reading.runs import ISSUED, SHARED, WeatherRuns
from swarmcast.reading.sheets import Part
from swarmcast.reading.stamps import as_moments
from swarmcast.reading.steps.rows import LENGTH, LINE, PART, value_columns
from swarmcast.reading.steps.run_steps import runs_on_steps
from swarmcast.zones import local_time


def without_resent_rows(
    frame: pd.DataFrame, parts: Sequence[Part], choice: Literal["first", "last"] | None, zone: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """One row for each series, run and time. Where a later file corrects a run, it counts."""
    keys, values = [*frame.filter(["series"]), ISSUED, "time"], value_columns(frame)
    is_involved = frame.duplicated(keys, keep=False)
    if not is_involved.any():
        return frame, []
    ranks = np.argsort(sorted(range(len(parts)), key=lambda at: name_order(parts[at].file)))
    involved = frame[is_involved]
    involved = involved.iloc[np.argsort(ranks[involved[PART]], kind="stable")]
    groups = involved.groupby(keys)
    merged = (groups.first() if choice == "first" else groups.last()).reset_index()
    distinct = pd.concat([frame[~is_involved], merged], ignore_index=True)

    def conflicts(by: list[str]) -> pd.DataFrame:
        columns = involved.groupby(by)[values]
        return involved[(columns.transform("max") > columns.transform("min")).any(axis=1)]

    differing = conflicts(keys)
    count = len(differing.drop_duplicates(keys))
    # A file that disagrees with itself, or with others on most rows, is more likely to hold another station.
    if choice is None and len(unexplained := differing if count > len(distinct) / 2 else conflicts([*keys, PART])):
        first = unexplained.iloc[0]
        second = unexplained[(unexplained[keys] == first[keys]).all(axis=1)].iloc[-1]
        time, issued = (f"{local_time(first[name], zone):%Y-%m-%d %H:%M}" for name in ("time", ISSUED))
        raise DataError(
            f"{parts[first[PART]].at(first[LINE])}: the run of {issued} has other values for {time} in "
            f"{parts[second[PART]].at(second[LINE])}. If they are of several stations, name those in a column "
            "`station`. Otherwise pass --repeats first or --repeats last to say which counts."
        )
    notes = [f"{len(frame) - len(distinct):,} rows are left out because they repeat the run and the time of another."]
    if count:
        notes.append(f"At {count:,} of those times the values differ, and the {choice or 'last'} counts.")
    return distinct, notes


def archive_of(
    frames: list[pd.DataFrame], load: pd.DataFrame, clock: Clock, total: str | None, most_rows: int
) -> WeatherRuns:
    """A table that names the series of `load` is joined by series, and other stations get columns of their own."""
    series = set(load["series"].unique()) if "series" in load else set()
    spellings = {folded(name): name for name in value_columns(load)}
    tables = [table for frame in frames for table in _by_station(frame, series, total)]
    tables = [
        table.rename(columns={name: spellings.setdefault(folded(name), name) for name in value_columns(table)})
        for table in tables
    ]
    if any("series" in table for table in tables):
        tables = [table if "series" in table else table.assign(series=SHARED) for table in tables]
    return runs_on_steps(tables, clock, load["time"].iloc[0], most_rows)


def _by_station(frame: pd.DataFrame, series: Collection[str], total: str | None) -> list[pd.DataFrame]:
    if "series" not in frame:
        return [frame]
    stations = set(frame["series"].unique())
    if not stations.isdisjoint(series):
        return [frame] if total is None or total in stations else [frame, _of_total(frame).assign(series=total)]
    if len(stations) == 1:
        return [frame.drop(columns="series")]
    return [
        own.drop(columns="series").rename(columns={name: f"{name} ({station})" for name in value_columns(own)})
        for station, own in frame.groupby("series")
    ]


def _of_total(frame: pd.DataFrame) -> pd.DataFrame:
    groups, values = frame.groupby([ISSUED, "time"]), value_columns(frame)
    total = groups[values].mean()
    for name in (name for name in values if quantity_by_unit(name) == "energy"):
        total[name] = groups[name].sum(min_count=1)
    return total.assign(**{LENGTH: groups[LENGTH].min()}).reset_index()


def summary(frame: pd.DataFrame, place: str, clock: Clock) -> str:
    issued, hours = frame[ISSUED], (frame["time"] - frame[ISSUED]).max() / pd.Timedelta(hours=1)
    first, last, count = clock.show(issued.min()), clock.show(issued.max()), issued.nunique()
    runs = f"{count:,} weather runs, issued {first} to {last}" if count > 1 else f"A weather run, issued {first}"
    return f"{place}: {runs}, up to {hours:.0f} hours ahead: {listed(value_columns(frame))}."


def is_routine(note: str) -> bool:
    """Whether a note only describes the runs or the joining of files, so that a forecast need not warn of it."""
    return bool(
        re.search(r"weather runs?, issued|a run, issued at|repeat the run and|^Training takes|^Joined by time", note)
    )


def about_observed(runs: WeatherRuns, load: pd.DataFrame, clock: Clock) -> list[str]:
    """A note on the covariates that come both as runs and as plain columns."""
    since: dict[str, list[str]] = {}
    for name, first in zip(runs.names, runs.first_issues(runs.series).T, strict=True):
        if name in load and first.min() <= runs.issues.max(initial=0):
            since.setdefault(clock.show(as_moments(first.min(keepdims=True))[0]), []).append(name)
    return [
        f"Training takes {listed(names)} from the runs for forecasts from {first} on, and as observed only before that."
        for first, names in since.items()
    ]
