"""Each whole day's energy, peak and peak time, from the forecast of its steps, in a request and in a backtest."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from typing import Self

import numpy as np
import pandas as pd

from swarmcast.arrays import Days, Floats, Integers
from swarmcast.clock import DAY, Clock
from swarmcast.intervals.daily_errors import distances_from_peak
from swarmcast.tasks import Task
from swarmcast.units import LoadUnit
from swarmcast.zones import in_utc, microseconds, to_utc, to_wall

PEAK_TIMES = ("peak_time", "peak_time_earliest", "peak_time_latest")
NO_TIME = -1


@dataclass(frozen=True)
class WholeDays:
    """The local days of which some rows hold every step. The rows run by series, and then by time."""

    days: Days
    starts: Integers
    """Each day's first row."""
    counts: Integers
    step_hours: Floats

    @classmethod
    def among(cls, times: pd.DatetimeIndex, clock: Clock, series: Integers | None = None) -> Self:
        """`times` are local. Steps that do not divide a day, such as months, make none."""
        step, moments = clock.resolution.length, microseconds(times).view("datetime64[us]")
        days = _days_of(moments, clock)
        is_first = np.r_[True, days[1:] != days[:-1]][: len(days)]
        if series is not None:
            is_first[1:] |= series[1:] != series[:-1]
        starts = np.flatnonzero(is_first)
        days, counts = days[starts], np.diff(starts, append=len(times))
        if step == DAY:
            ends = microseconds(to_utc(pd.DatetimeIndex(days + 1), clock.timezone)).view("datetime64[us]")
            return cls(days, starts, counts, (ends - moments[starts]) / np.timedelta64(1, "h"))
        beside = moments[starts] + np.timedelta64(step) * np.array([np.full(len(starts), -1), counts])
        is_whole = (_days_of(beside.ravel(), clock).reshape(2, -1) != days).all(axis=0) & (not DAY % step)
        hours = np.full(is_whole.sum(), step / timedelta(hours=1))
        return cls(days[is_whole], starts[is_whole], counts[is_whole], hours)

    def repeated(self, series: int, steps: int) -> Self:
        """For so many series, each of which has these `steps` rows."""
        starts = (self.starts + steps * np.arange(series)[:, None]).ravel()
        each = np.tile(np.arange(len(self.starts)), series)
        return type(self)(self.days[each], starts, self.counts[each], self.step_hours[each])

    def by_length(self) -> Iterator[tuple[Integers, Integers]]:
        """The positions of the days that have as many steps as each other, and their rows by day and step."""
        for count in np.unique(self.counts):
            alike = np.flatnonzero(self.counts == count)
            yield alike, self.starts[alike, None] + np.arange(count)


@dataclass(frozen=True)
class DailyFigures:
    """Each array is by day."""

    days: WholeDays
    values: Mapping[str, Floats]
    """`energy`, `peak`, and their outer quantiles such as `energy_q10`. NaN for what cannot be told."""
    peak_rows: Mapping[str, Integers]
    """For each of `PEAK_TIMES`, the row of its step, or `NO_TIME`."""

    @classmethod
    def of(cls, days: WholeDays, quantiles: Floats, means: Floats, factors: Floats, task: Task, unit: LoadUnit) -> Self:
        """`quantiles` is row by quantile, `means` by row, and `factors` day by `FACTORS`."""
        energy, peak = np.full((2, len(days.starts), 3), np.nan)
        peak_rows = np.full((len(days.starts), len(PEAK_TIMES)), NO_TIME)
        for alike, rows in days.by_length():
            steps, own = quantiles[rows], factors[alike]
            energies = unit.energy_of(steps, days.step_hours[alike, None, None]).sum(axis=1)
            expected = unit.energy_of(means[rows], days.step_hours[alike, None]).sum(axis=1)
            if rows.shape[1] == 1:
                # A day of one step has that step's interval, and its peak is not known.
                energy[alike] = np.column_stack([energies[:, 0], expected, energies[:, -1]])
                continue
            floor = np.where(steps.min(axis=(1, 2)) >= 0, 0, -np.inf)
            low, high = _moved(energies, own[:, :2], task).T
            energy[alike] = _in_order(low, expected, high, floor)
            highest = steps.max(axis=1)
            low, middle, high = _moved(highest, own[:, 2:5], task).T
            peak[alike] = _in_order(low, np.where(np.isnan(middle), highest[:, task.median], middle), high, floor)
            peak_rows[alike] = _peak_rows(steps, rows[:, 0], own[:, 5], task)
        places = {"": 1} | {f"_{name}": end for name, end in outer_quantiles(task).items()}
        figures = {"energy": energy, "peak": peak}
        values = {name + suffix: each[:, at] for name, each in figures.items() for suffix, at in places.items()}
        return cls(days, values, dict(zip(PEAK_TIMES, peak_rows.T, strict=True)))

    def table(self, times: pd.DatetimeIndex, series: "pd.Index[str] | None") -> pd.DataFrame:
        """`times` and `series` are by row."""
        return pd.DataFrame(
            {
                "day": self.days.days.astype(object),
                **({} if series is None else {"series": series[self.days.starts]}),
                **self.values,
                **{name: times[rows].where(rows != NO_TIME) for name, rows in self.peak_rows.items()},
            }
        )


def outer_quantiles(task: Task) -> dict[str, int]:
    """The names of the lowest and the highest, unless that is the median, with 0 for the one and -1 for the other."""
    return {name: end for name, end in zip(task.interval_bounds, (0, -1), strict=True) if name != "forecast"}


def _days_of(moments: Days, clock: Clock) -> Days:
    wall = to_wall(in_utc(moments), clock.timezone).to_numpy() if clock.timezone else moments
    return wall.astype("datetime64[D]")


def _moved(plain: Floats, factors: Floats, task: Task) -> Floats:
    """Day by factor. `plain` is day by quantile: the figure of each quantile's curve."""
    return plain[:, task.median, None] + (plain[:, -1:] - plain[:, :1]) * factors


def _in_order(low: Floats, middle: Floats, high: Floats, floor: Floats) -> Floats:
    """Day by low, middle and high. The interval grows to hold the middle, if it must."""
    ordered: Floats = np.maximum([np.minimum(low, middle), middle, np.maximum(high, middle)], floor).T
    return ordered


def _peak_rows(steps: Floats, first_rows: Integers, reach: Floats, task: Task) -> Integers:
    is_near = distances_from_peak(steps, task) <= reach[:, None]
    earliest = first_rows + is_near.argmax(axis=1)
    bounds = np.where(np.isnan(reach), NO_TIME, [earliest, earliest + is_near.sum(axis=1) - 1])
    return np.column_stack([first_rows + steps[..., task.median].argmax(axis=1), *bounds])
