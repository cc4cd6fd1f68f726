"""A forecast from readings that ended too long ago for the forecaster: earlier weeks stand in for the missing ones."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats
from swarmcast.data.panel import series_column
from swarmcast.forecaster import Forecaster
from swarmcast.intervals.daily_errors import no_factors
from swarmcast.issuing.fallback import Fallback
from swarmcast.issuing.forecast import Forecast
from swarmcast.reading.readings import Readings
from swarmcast.schedule import Asked
from swarmcast.zones import to_utc, to_wall

WEEK = timedelta(weeks=1)
SAME_SEASON = 3
"""In weeks. After a longer silence, the same weeks of an earlier year stand in, if they were measured."""
YEAR = 365.2425 / 7
LEAST_MEASURED = 0.5


@dataclass(frozen=True)
class StandIn:
    """For one series."""

    readings_end: pd.Timestamp
    weeks: int
    """How long before the missing readings those that stand in for them were measured."""
    errors: Floats
    """Those of repeating this series' load after so many weeks, in its own history."""


def with_stand_ins(
    readings: Readings, ends: Mapping[str, pd.Timestamp], forecaster: Forecaster, issued_at: pd.Timestamp
) -> tuple[Readings, dict[str, StandIn]]:
    """The readings, continued to the issue time for each series in `ends`, with the weather that went with the load."""
    clock, schedule = readings.source.clock, forecaster.manifest.layout.schedule
    known = readings.known_by(issued_at, schedule.issue_times).table
    names, until = series_column(known), schedule.issue_after(max(ends.values()), Asked(issued_at), None).due
    count = forecaster.needs.full_history_steps + clock.steps_in(WEEK)
    needed = clock.grid(until, -count, count)
    parts, stand_ins = [known], {}
    for name, end in ends.items():
        own = known[names == name].set_index("time")
        weeks = _weeks_back(own["load"], end, needed, clock.timezone)
        missing = needed[needed >= end]
        parts.append(_weeks_earlier(own, missing, weeks, clock.timezone).assign(time=missing))
        if "series" in known:
            parts[-1]["series"] = name
        stand_ins[name] = StandIn(end, weeks, _errors_of_repeating(own["load"].dropna(), weeks, clock.timezone))
    table = pd.concat(parts, ignore_index=True)
    keys = [name for name in ("series", "time") if name in table]
    return Readings(table.drop_duplicates(keys, keep="last").sort_values(keys), readings.source), stand_ins


def labelled(forecast: Forecast, stand_ins: Mapping[str, StandIn], forecaster: Forecaster) -> Forecast:
    """As a fallback, with an interval at least as wide as the errors of repeating the load after as many weeks."""
    task, clock = forecaster.manifest.task, forecaster.manifest.preparation.clock
    values = {name: each.copy() for name, each in forecast.values.items()}
    assert forecast.readings_until_by_series is not None
    ends, factors, labels = list(forecast.readings_until_by_series), forecast.daily_inputs.factors.copy(), []
    for name, stand_in in stand_ins.items():
        row = forecast.series.index(name) if len(forecast.series) > 1 else 0
        ends[row], factors[row] = stand_in.readings_end, np.nan
        for column, position in task.interval_columns.items():
            # A few weeks' errors lean to one side by chance, so each counts both ways.
            least = np.quantile(np.concatenate([stand_in.errors, -stand_in.errors]), task.quantiles[position])
            outer = np.minimum if position < task.median else np.maximum
            values[column][row] = outer(values[column][row], values["load"][row] + least)
        of_series = f" of {name!r}" if name else ""
        reason = (
            f"The readings{of_series} are stale: they end at {clock.show(stand_in.readings_end)}, so those of "
            f"{stand_in.weeks} week{'s' * (stand_in.weeks > 1)} earlier stand in for the missing ones."
        )
        labels.append(Fallback(forecast.series[row] or None, "load_repeated", reason))
    widened = {name: values[name] - forecast.values[name] for name in values}
    rows = {name: row for row, name in enumerate(forecast.series)}
    for group, meters in forecast.groups.items():
        if parts := [rows[name] for name in meters if name in stand_ins]:
            factors[rows[group]] = np.nan
            for name, each in values.items():
                each[rows[group]] += widened[name][parts].sum(axis=0)
    totals = forecast.total_values and {
        name: total + widened[name].sum(axis=0) for name, total in forecast.total_values.items()
    }
    # The days' intervals were learnt from the errors of usual forecasts.
    total_days = forecast.total_daily_inputs
    relabelled = {label.series for label in labels}
    return replace(
        forecast,
        values=values,
        total_values=totals,
        daily_inputs=replace(forecast.daily_inputs, factors=factors),
        total_daily_inputs=total_days and replace(total_days, factors=no_factors(1)),
        readings_until=min(end for name, end in zip(forecast.series, ends, strict=True) if name not in forecast.groups),
        readings_until_by_series=pd.DatetimeIndex(ends),
        fallback=(*labels, *(label for label in forecast.fallback if label.series not in relabelled)),
        warnings=(*map(str, labels), *forecast.warnings),
    )


def _weeks_back(load: "pd.Series[float]", end: pd.Timestamp, needed: pd.DatetimeIndex, zone: str | None) -> int:
    fewest = max((needed[-1] - end).days // 7 + 1, 1)
    same_season = round(math.ceil(fewest / YEAR) * YEAR)
    if (
        fewest > SAME_SEASON
        and _weeks_earlier(load.to_frame(), needed, same_season, zone)["load"].notna().mean() > LEAST_MEASURED
    ):
        return same_season
    return fewest


def _weeks_earlier(table: pd.DataFrame, times: pd.DatetimeIndex, weeks: int, zone: str | None) -> pd.DataFrame:
    """The rows at the same times on the wall clock. The table's index is the time."""
    return table.reindex(to_utc(to_wall(times, zone) - weeks * WEEK, zone)).reset_index(drop=True)


def _errors_of_repeating(load: "pd.Series[float]", weeks: int, zone: str | None) -> Floats:
    """With too little history for any, the load's own spread."""
    earlier = _weeks_earlier(load.to_frame(), pd.DatetimeIndex(load.index), weeks, zone)["load"]
    errors: Floats = load.to_numpy() - earlier.to_numpy()
    errors = errors[np.isfinite(errors)]
    return errors if len(errors) > len(load) / 10 else load.to_numpy() - load.mean()
