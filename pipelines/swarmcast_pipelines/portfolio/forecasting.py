"""Forecasts one chunk. Every meter gets a forecast: its own, a fallback, or zero."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np
import pandas as pd

from swarmcast.clock import DAY, Clock
from swarmcast.errors import SwarmcastError
from swarmcast.forecaster import Forecaster
from swarmcast.issuing.forecast import Forecast
from swarmcast.issuing.rows import Given, TableWithRuns
from swarmcast.reading.columns.names import folded
from swarmcast.reading.runs import WeatherRuns
from swarmcast.schedule import Issue
from swarmcast.zones import to_local
from swarmcast_pipelines.portfolio.meters import Meters, apart_where_failing, cause_of
from swarmcast_pipelines.portfolio.others import SILENCE

RECENT = timedelta(weeks=2)
FLAT = OWN_LEVEL, ZERO = "own_level", "zero"
"""The fallbacks for a meter that the forecaster does not take."""
USUAL = "usual_forecast"
"""What a reject gets instead, if enough of its rows are left."""


@dataclass(frozen=True)
class Order:
    """What all requests of a run share."""

    forecaster: Forecaster
    issue: Issue
    day: date | None
    days: int | None
    readings_end: pd.Timestamp
    weather: pd.DataFrame | None = None
    """Covariates that are not in the data set, by `time` in UTC."""
    runs: WeatherRuns | None = None
    future: Given = None

    @property
    def clock(self) -> Clock:
        return self.forecaster.manifest.preparation.clock

    @cached_property
    def grid(self) -> pd.DatetimeIndex:
        """The steps to read: the history, with the lead-in of the sums before it, and the forecast."""
        back = self.forecaster.needs.full_history_steps + self.clock.steps_in(SILENCE + DAY)
        grid = self.clock.grid(self.issue.origin, -back, back + self.clock.steps_in(self.issue.end - self.issue.origin))
        return grid[grid < self.issue.end]

    @property
    def times(self) -> pd.DatetimeIndex:
        return to_local(self.grid[self.grid >= self.issue.start], self.clock.timezone)

    @property
    def columns(self) -> list[str]:
        return ["load", *self.forecaster.manifest.task.interval_columns, "mean"]

    def arrived(self, table: pd.DataFrame) -> pd.DataFrame:
        """Without later load, and with only the covariates that the forecaster reads, as it spells them."""
        names = self.forecaster.manifest.preparation.covariates.names
        spellings = {folded(name): name for name in names}
        table = table.rename(columns=lambda name: spellings.get(folded(name), name))
        table = table[[name for name in ("time", "series", "load", *names) if name in table]]
        return table.assign(load=table["load"].where(table["time"] < self.readings_end))

    def history(self, table: pd.DataFrame) -> pd.DataFrame:
        """A request reads further back if one of its meters is late, which must not change the others."""
        start = self.clock.shift(self.issue.origin, -self.forecaster.needs.full_history_steps)
        return table[table["time"] >= start]

    def forecast(self, table: pd.DataFrame, *, groups: bool = False, total: bool = False) -> Forecast:
        """The table's times are in UTC."""
        zone = self.clock.timezone
        if self.weather is not None:
            table = _with_weather(table, self.weather)
        table = table.assign(time=to_local(pd.DatetimeIndex(table["time"]), zone))
        given = table if self.runs is None else TableWithRuns(table, self.runs)
        ahead = table[table["time"] >= self.issue.due.tz_convert(zone) - SILENCE]
        future = ahead if self.runs is None else TableWithRuns(ahead, self.runs)
        return self.forecaster.issue(
            given,
            future if self.future is None else self.future,
            issued_at=self.issue.time.tz_convert(zone),
            day=self.day,
            days=self.days,
            fallback=True,
            new_series=True,
            total=total,
            groups=groups,
        )


def is_enough(order: Order, history: pd.DataFrame) -> "pd.Series[bool]":
    """By series: whether the forecaster takes it."""
    return history.groupby("series")["load"].count() >= order.forecaster.manifest.layout.short_season


def forecast_meters(order: Order, history: pd.DataFrame, names: "pd.Index[str]") -> pd.DataFrame:
    """`time`, `series`, the values, `fallback` and its `reason`, by series and time."""
    enough = is_enough(order, history)
    is_taken, tables = history["series"].isin(enough.index[enough]), []
    reasons = dict.fromkeys(names.difference(enough.index[enough]), "")
    for own, result in apart_where_failing(history[is_taken], "series", order.forecast) if is_taken.any() else ():
        if isinstance(result, SwarmcastError):
            reasons[own["series"].iloc[0]] = cause_of(result)
        else:
            tables.append(as_table(order, result))
    tables += _flat_forecasts(order, history, reasons)
    return pd.concat(tables or [no_forecasts(order)]).sort_values("series", kind="stable", ignore_index=True)


def as_table(order: Order, forecast: Forecast) -> pd.DataFrame:
    table = forecast.table[["time", "series", *order.columns]].astype(dict.fromkeys(order.columns, float))
    labels: dict[str, dict[str | None, str]] = {
        "fallback": {label.series: label.method for label in forecast.fallback},
        "reason": {label.series: label.reason for label in forecast.fallback},
    }
    return table.assign(**{name: table["series"].map(values).astype("str") for name, values in labels.items()})


def no_forecasts(order: Order) -> pd.DataFrame:
    texts = {name: pd.Series(dtype="str") for name in ("series", "fallback", "reason")}
    return pd.DataFrame({"time": order.times[:0], **texts, **dict.fromkeys(order.columns, np.empty(0))})


def rejects_of(forecasts: pd.DataFrame, problems: dict[str, str]) -> pd.DataFrame:
    """`series`, `reason`, and what it got `instead`."""
    each = forecasts.drop_duplicates("series")
    reasons = (each["series"].map(problems).astype("str").fillna("") + " " + each["reason"].fillna("")).str.strip()
    rejects = pd.DataFrame({"series": each["series"], "reason": reasons, "instead": each["fallback"].fillna(USUAL)})
    return rejects[reasons != ""]


def turnover(order: Order, meters: Meters, names: "pd.Index[str]") -> pd.DataFrame:
    """By cell: the mean absolute load of its `recent` meters, of those that `changed` its sum, and of the `gone`."""
    table, due = meters.table.dropna(subset="load"), min(order.issue.due, order.readings_end)
    times, sizes = table.groupby("series")["time"], table["load"].abs()
    recent = sizes[table["time"] >= due - RECENT].groupby(table["series"]).mean().reindex(names)
    has_changed = ((times.min() > due - RECENT) | (times.max() < due - SILENCE)).reindex(names, fill_value=False)
    loads = {
        "recent": recent,
        "changed": recent.where(has_changed | names.isin(meters.problems)),
        "gone": sizes.groupby(table["series"]).mean().reindex(names).where(recent.isna()),
    }
    return pd.DataFrame(loads).groupby(meters.cells[names].rename("cell")).sum()


def _with_weather(table: pd.DataFrame, weather: pd.DataFrame) -> pd.DataFrame:
    """Every series gets a row for every step of the weather. As in a folder of files, it only fills in blanks."""
    rows = table[["series"]].drop_duplicates().merge(weather, how="cross").set_index(["series", "time"])
    return table.set_index(["series", "time"]).combine_first(rows).reset_index()


def _flat_forecasts(order: Order, history: pd.DataFrame, reasons: dict[str, str]) -> Iterator[pd.DataFrame]:
    task = order.forecaster.manifest.task
    levels = {"load": 0.5} | {name: task.quantiles[at] for name, at in task.interval_columns.items()}
    own = history[history["series"].isin(reasons)].dropna(subset="load")
    loads = {name: load.to_numpy() for name, load in own.groupby("series")["load"]}
    for name, reason in reasons.items():
        load = loads.get(name, np.zeros(1))
        values = {column: np.quantile(load, level) for column, level in levels.items()} | {"mean": load.mean()}
        lacking = f"It has only {len(load)} usable readings." if name in loads else "It has no usable readings."
        labels = {"fallback": OWN_LEVEL if name in loads else ZERO, "reason": reason or lacking}
        yield pd.DataFrame({"time": order.times, "series": name, **values, **labels})
