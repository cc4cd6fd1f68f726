"""Marks readings that cannot be trusted, and fills short gaps.

Every rule looks backwards only, and no further than LOOKS_BACK. So cleaning years of data for a backtest gives the same
values as cleaning the few weeks in a request, and nothing measured after an issue time reaches a forecast.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.clock import DAY
from swarmcast.frozen import Frozen
from swarmcast.preparing.panel import Panel, Status
from swarmcast.zones import to_wall

LOOKS_BACK = timedelta(days=10)
CLOCK_CHANGE_MONTHS = (3, 4, 9, 10, 11)
SUNDAY = 6


class Cleaning(Frozen):
    """What is filled in, and what counts as an outlier."""

    max_gap_hours: float = Field(default=3, ge=0, le=24)
    """How many hours of a gap are filled in. The rest of it is masked."""
    outlier_jumps: float | None = Field(default=3, ge=0.5)
    """How far beyond the last week's range an outlier lies, in the series' largest usual jumps. Empty: keep all."""


class Habits(Frozen):
    """How a series behaved in the training period, by which its faults are told from its ways."""

    largest_jump: float | None = None
    """The step-to-step change that one in a thousand exceeds, and at least ten, so that a few spikes do not set it."""
    has_base_load: bool = False
    """Whether it keeps well clear of zero, as a grid does and a household does not."""

    @classmethod
    def of(cls, load: Floats) -> Self:
        jumps = np.abs(np.diff(load))
        jumps = np.sort(jumps[np.isfinite(jumps)])
        rank = max(len(jumps) // 1000, 10) + 1
        if len(jumps) < 10 * rank:
            return cls()
        low, high = np.nanquantile(load, [0.05, 0.95])
        return cls(largest_jump=jumps[-rank] or None, has_base_load=bool(low > 0.15 * high > 0))


def clean(panel: Panel, settings: Cleaning, habits: Mapping[str, Habits]) -> Panel:
    status = panel.status.copy()
    steps_a_day = max(panel.clock.steps_in(DAY), 1)
    if panel.clock.within_day:
        own = [habits.get(name, Habits()) for name in panel.series]
        has_base_load = np.array([[each.has_base_load] for each in own])
        if settings.outlier_jumps is not None:
            margins = settings.outlier_jumps * np.array([[each.largest_jump or np.inf] for each in own])
            status[_outliers(panel.load, margins, has_base_load, 7 * steps_a_day)] = Status.OUTLIER
        status[_clock_change_faults(panel, steps_a_day) & has_base_load] = Status.CLOCK_CHANGE

    max_gap = timedelta(hours=settings.max_gap_hours) // panel.clock.resolution.length
    trusted = np.where(status == Status.MEASURED, panel.load, np.nan)
    return replace(
        panel,
        status=status,
        load=_fill_load(trusted, max_gap, steps_a_day),
        covariates=_carry_forward(panel.covariates, max_gap),
    )


def _outliers(load: Floats, margins: Floats, has_base_load: Flags, steps_a_week: int) -> Flags:
    """The range moves with the load, so a heat wave stays inside it and a lasting change of level is soon accepted.

    Zero is never accepted from a series with a base load: that is a dead meter, however long it lasts.
    """
    dead = has_base_load & (load == 0)
    alive = pd.DataFrame(np.where(dead, np.nan, load).T)
    last_week = alive.rolling(steps_a_week, min_periods=steps_a_week // 7, closed="left")
    low, high = (last_week.quantile(share).to_numpy().T for share in (0.02, 0.98))
    dropped_out = has_base_load & (np.abs(load) < 0.05 * low)
    outside: Flags = (load < low - margins) | (load > high + margins) | dropped_out | dead
    return outside


def _clock_change_faults(panel: Panel, steps_a_day: int) -> Flags:
    """Files with 24 hours every day leave the skipped hour empty and put two hours' load in the repeated one.

    That is told from real behaviour by its date, and by the same hour having been steady all the week before.
    """
    faults = np.zeros(panel.load.shape, dtype=bool)
    steps_an_hour = steps_a_day // 24
    wall = to_wall(panel.times, panel.clock.timezone)
    changing_week = (wall.day <= 7) | (wall.day > wall.days_in_month - 7) | ((wall.month == 3) & (wall.day <= 14))
    sunday_night = (wall.day_of_week == SUNDAY) & (wall.hour <= 3)
    steps = np.flatnonzero(sunday_night & changing_week & wall.month.isin(CLOCK_CHANGE_MONTHS))
    steps = steps[steps >= 7 * steps_a_day + steps_an_hour]
    same_time = steps[:, None] - steps_a_day * np.arange(8)
    with np.errstate(divide="ignore", invalid="ignore"):
        change = panel.load[:, same_time] / panel.load[:, same_time - steps_an_hour]
    tonight, earlier = change[..., 0], change[..., 1:]
    steady = (np.abs(earlier - 1) < 0.25).all(axis=-1)
    faults[:, steps] = steady & ((np.abs(tonight) < 0.2) | (np.abs(tonight - 2) < 0.5))
    return faults


def _last_seen(values: Floats) -> tuple[Integers, Integers]:
    """For each step, the last one up to it that has a value, and how many steps ago that was."""
    steps = np.arange(values.shape[1]).reshape(1, -1, *[1] * (values.ndim - 2))
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, steps), axis=1)
    return last, steps - last


def _carry_forward(values: Floats, max_gap: int) -> Floats:
    last, age = _last_seen(values)
    return np.where(age <= max_gap, np.take_along_axis(values, last, axis=1), np.nan)


def _fill_load(load: Floats, max_gap: int, steps_a_day: int) -> Floats:
    """The last reading, moved as the load moved at that time the day before."""
    day_before = np.pad(load, ((0, 0), (steps_a_day, 0)), constant_values=np.nan)[:, : load.shape[1]]
    last, _ = _last_seen(load)
    movement = np.nan_to_num(day_before - np.take_along_axis(day_before, last, axis=1))
    return _carry_forward(load, max_gap) + movement
