"""Why a day's forecast differs from the same day of the week before.

The forecaster is asked again with last week's weather, and again with ordinary days in place of holidays. So the
causes are the forecaster's own reasons, which need not be the world's.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from swarmcast.calendars import Calendar
from swarmcast.clock import DAY
from swarmcast.data.panel import series_column
from swarmcast.errors import InputError
from swarmcast.forecaster import Forecaster
from swarmcast.frozen import Frozen
from swarmcast.issuing.forecast import Forecast
from swarmcast.reading.readings import Readings
from swarmcast.zones import local_time, moment_in_utc, to_local, to_utc, to_wall

WEEK = timedelta(days=7)
LEAST_MEASURED = 0.9
"""The share of last week's day that must have readings."""
HOLIDAY_REACH = timedelta(days=2)
"""A day off changes the day before it, and makes a bridge day."""


class Change(Frozen):
    """For one series and day, as means over its steps. The three causes add up to `forecast - last_week`."""

    series: str
    day: date
    last_week: float
    forecast: float
    weather: float | None
    """What the weather accounts for. None if the forecaster reads none, or last week's is not known."""
    calendar: float
    """What holidays and named days account for, on either day."""
    recent_level: float
    """The rest: how the load has moved since, and whatever was unusual about that day."""


def changes_from_last_week(
    forecaster: Forecaster, forecast: Forecast, readings: Readings, weather: Collection[str]
) -> tuple[Change, ...]:
    """For each forecast day that was measured a week earlier, of each meter that got no fallback.

    `readings` are those that the forecast was made from, and `weather` the known covariates that count as weather.
    """
    manifest, fallen_back = forecaster.manifest, {label.series or "" for label in forecast.fallback}
    series = [name for name in forecast.series if name not in fallen_back and name not in forecast.groups]
    if not (series and manifest.layout.schedule.is_daily and manifest.task.reads_past):
        return ()
    inputs = _Inputs.of(forecaster, forecast, readings, series)
    steps = inputs.with_last_week(forecast)
    by_day = steps.groupby(["series", "day"], sort=False)
    days = steps.dropna(subset="last_week").groupby(["series", "day"], sort=False)[["last_week", "load"]].mean()
    days = days[(by_day["last_week"].count() / by_day.size()).reindex(days.index) >= LEAST_MEASURED]
    if days.empty:
        return ()
    asked = _Asked(forecast.issue_time, forecast.day, days.index.get_level_values("day").max())
    usual = inputs.means(forecaster, asked)
    days["weather"] = (
        usual - inputs.with_earlier_weather(weather, asked).means(forecaster, asked) if weather else np.nan
    )
    days["calendar"] = _holiday_effect(forecaster, inputs, asked).reindex(days.index).fillna(0)
    if len(earlier := _holiday_effect(forecaster, inputs, asked.a_week_earlier(inputs.zone))):
        days["calendar"] -= earlier.rename(lambda day: day + WEEK, level="day").reindex(days.index).fillna(0)
    return tuple(_as_changes(days))


def sum_of_changes(name: str, parts: Sequence[Change], forecast: float) -> Change:
    """For a sum of series on one day. Its `forecast` need not be the sum of theirs, which are medians."""
    last_week, calendar = sum(each.last_week for each in parts), sum(each.calendar for each in parts)
    weathers = [each.weather for each in parts if each.weather is not None]
    return Change(
        series=name,
        day=parts[0].day,
        last_week=last_week,
        forecast=forecast,
        weather=sum(weathers) if weathers else None,
        calendar=calendar,
        recent_level=forecast - last_week - sum(weathers) - calendar,
    )


@dataclass(frozen=True)
class _Asked:
    issued_at: pd.Timestamp
    first: date
    last: date

    def a_week_earlier(self, zone: str | None) -> "_Asked":
        wall = local_time(self.issued_at, zone).tz_localize(None)
        return _Asked(moment_in_utc(wall - WEEK, zone), self.first - WEEK, self.last - WEEK)


@dataclass(frozen=True)
class _Inputs:
    table: pd.DataFrame
    """With `series`, times in UTC, and the weather runs' values in plain columns."""
    zone: str | None

    @classmethod
    def of(cls, forecaster: Forecaster, forecast: Forecast, readings: Readings, series: list[str]) -> "_Inputs":
        clock, schedule = readings.source.clock, forecaster.manifest.layout.schedule
        start = clock.shift(forecast.issue_time, -forecaster.needs.full_history_steps) - 3 * WEEK
        recent = Readings(readings.table[readings.table["time"] >= start], readings.source, readings.runs)
        table = recent.known_by(forecast.issue_time, schedule.issue_times).table
        table = table.assign(series=series_column(table) if "series" in table else series[0])
        return cls(table[table["series"].isin(series)], clock.timezone)

    def with_last_week(self, forecast: Forecast) -> pd.DataFrame:
        """The forecast's steps, each with its local `day` and the load of `last_week`."""
        steps = forecast.table.assign(series=series_column(forecast.table))
        times = pd.DatetimeIndex(steps["time"])
        wall = times.tz_localize(None)
        return steps.assign(day=wall.date, last_week=self._at(steps["series"], wall - WEEK)["load"].to_numpy())

    def with_earlier_weather(self, weather: Collection[str], asked: _Asked) -> "_Inputs":
        """From the issue time on, each step has the weather of a week before."""
        table, names = self.table.copy(), list(weather)
        ahead = table["time"] >= asked.issued_at
        wall = to_wall(pd.DatetimeIndex(table.loc[ahead, "time"]), self.zone)
        table.loc[ahead, names] = self._at(table.loc[ahead, "series"], wall - WEEK)[names].to_numpy()
        return _Inputs(table, self.zone)

    def means(self, forecaster: Forecaster, asked: _Asked) -> "pd.Series[float]":
        """The mean forecast by series and day. A series that would need a fallback has none."""
        table = self.table.assign(time=to_local(pd.DatetimeIndex(self.table["time"]), self.zone))
        table = table if (table["series"] != "").all() else table.drop(columns="series")
        forecast = forecaster.issue(
            table,
            table,
            issued_at=local_time(asked.issued_at, self.zone),
            day=asked.first,
            days=(asked.last - asked.first).days + 1,
            fallback=True,
            new_series=True,
            groups=False,
        )
        steps = forecast.table.assign(series=series_column(forecast.table), day=forecast.table["time"].dt.date)
        is_usual = ~steps["series"].isin([label.series or "" for label in forecast.fallback])
        return steps["load"].where(is_usual).groupby([steps["series"], steps["day"]]).mean()

    def _at(self, series: "pd.Series[str]", wall: pd.DatetimeIndex) -> pd.DataFrame:
        wanted = pd.MultiIndex.from_arrays([series, to_utc(wall, self.zone)])
        return self.table.set_index(["series", "time"]).reindex(wanted)


def _holiday_effect(forecaster: Forecaster, inputs: _Inputs, asked: _Asked) -> "pd.Series[float]":
    """By series and day. Empty if no special day is near, or if the readings do not reach back to that forecast."""
    none: pd.Series[float] = pd.Series(index=pd.MultiIndex.from_arrays([[], []], names=["series", "day"]), dtype=float)
    days = pd.date_range(asked.first - HOLIDAY_REACH, asked.last + HOLIDAY_REACH).date
    if not _special_days(forecaster, {day.year for day in days}).intersection(days):
        return none
    ordinary = _with_ordinary_days(forecaster, asked.first)
    try:
        return inputs.means(forecaster, asked) - inputs.means(ordinary, asked)
    except InputError:
        return none


def _special_days(forecaster: Forecaster, years: set[int]) -> set[date]:
    preparation = forecaster.manifest.preparation
    calendar, record = preparation.calendar, preparation.own_calendar
    days = {each.day for each in calendar.listed_days()}.union(*map(calendar.occasions, years))
    return days.union(record.occasions(), record.working_weekends) if record else days


def _with_ordinary_days(forecaster: Forecaster, first: date) -> Forecaster:
    """Earlier holidays stay, or their low load would be read as a fall in the level. Format 1 loses those too."""
    manifest = forecaster.manifest
    calendar, record = manifest.preparation.calendar.until(first - DAY), manifest.preparation.own_calendar
    if record:
        kept = {
            "days_off": {day: name for day, name in record.days_off.items() if day < first},
            "days_observed": {day: name for day, name in record.days_observed.items() if day < first},
            "working_weekends": tuple(day for day in record.working_weekends if day < first),
        }
        record = record.model_copy(update=kept)
    else:
        calendar = Calendar(special_days=calendar.special_days)
    preparation = manifest.preparation.model_copy(update={"calendar": calendar, "own_calendar": record})
    changed = manifest.model_copy(update={"preparation": preparation, "calendar_record": None})
    return Forecaster(changed, forecaster.ensemble.members, forecaster.state)


def _as_changes(days: pd.DataFrame) -> Iterator[Change]:
    for (series, day), last_week, forecast, weather, calendar in zip(
        days.index, days["last_week"], days["load"], days["weather"], days["calendar"], strict=True
    ):
        yield Change(
            series=series,
            day=day,
            last_week=last_week,
            forecast=forecast,
            weather=None if np.isnan(weather) else weather,
            calendar=calendar,
            recent_level=forecast - last_week - np.nan_to_num(weather) - calendar,
        )
