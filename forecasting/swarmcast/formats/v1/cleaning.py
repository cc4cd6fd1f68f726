"""Marks readings that cannot be trusted, and fills short gaps.

Every rule looks backwards only, and no further than LOOKS_BACK. So cleaning years of data for a backtest gives the same
values as cleaning the few weeks in a request, and nothing measured after an issue time reaches a forecast.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.clock import DAY
from swarmcast.data.cleaning import Cleaning, SeriesProfile
from swarmcast.data.panel import Panel, Status
from swarmcast.zones import to_wall

LOOKS_BACK = timedelta(days=10)
CLOCKS_CHANGE_IN = np.isin(np.arange(13), (3, 4, 9, 10, 11))
"""By the number of the month."""
FIRST_SUNDAY_OF_1970 = np.datetime64("1970-01-04")
RANGE_LEAVES_OUT = 0.02
ABOUT_ZERO = 0.05
VALUES_AT_ONCE = 250_000
"""Each rule makes several arrays of this size, and large ones cost more to allocate than to fill."""


def profile(load: Floats) -> SeriesProfile:
    jumps = np.abs(np.diff(load))
    jumps = np.sort(jumps[np.isfinite(jumps)])
    rank = max(len(jumps) // 1000, 10) + 1
    if len(jumps) < 10 * rank:
        return SeriesProfile()
    low, high, peak = np.nanquantile(load, [0.05, 0.95, 1 - rank / len(jumps)])
    has_base_load = bool(low > 0.15 * high > 0)
    repeats = _repeats(load[None])[0]
    standstills = np.sort(repeats[np.diff(repeats, append=0) < 0])
    standstill_rank = max(len(standstills) // 100, 4) + 1
    return SeriesProfile(
        largest_jump=jumps[-rank] or None,
        has_base_load=has_base_load,
        usual_peak=None if has_base_load else peak,
        longest_standstill=int(standstills[-standstill_rank]) if len(standstills) >= standstill_rank else 0,
    )


def clean(panel: Panel, settings: Cleaning, profiles: Mapping[str, SeriesProfile]) -> Panel:
    size = max(VALUES_AT_ONCE // len(panel.times), 1)
    if len(panel.series) <= size:
        return _clean(panel, settings, profiles)
    load, status, covariates = np.empty_like(panel.load), panel.status.copy(), np.empty_like(panel.covariates)
    for rows in np.array_split(np.arange(len(panel.series)), math.ceil(len(panel.series) / size)):
        part = _clean(panel.only(rows), settings, profiles)
        load[rows], status[rows], covariates[rows] = part.load, part.status, part.covariates
    return replace(panel, load=load, status=status, covariates=covariates)


def _clean(panel: Panel, settings: Cleaning, profiles: Mapping[str, SeriesProfile]) -> Panel:
    status = panel.status.copy()
    step, steps_a_day = panel.clock.resolution.length, max(panel.clock.steps_in(DAY), 1)
    if panel.clock.within_day:
        own = [profiles.get(name) or SeriesProfile() for name in panel.series]
        has_base_load = np.array([[each.has_base_load] for each in own])
        stuck = _repeats(panel.load) >= np.array([[_stuck_after(each, settings, step)] for each in own])
        status[stuck] = Status.STUCK
        if settings.outlier_jumps is not None:
            for row, moving in enumerate(np.where(stuck, np.nan, panel.load)):
                status[row, _outliers(moving, own[row], settings.outlier_jumps, 7 * steps_a_day)] = Status.OUTLIER
        if has_base_load.any():
            status[_clock_change_faults(panel, steps_a_day) & has_base_load] = Status.CLOCK_CHANGE

    max_gap = timedelta(hours=settings.max_gap_hours) // step
    trusted = np.where(status == int(Status.MEASURED), panel.load, np.nan)
    return replace(
        panel,
        status=status,
        load=_fill_load(trusted, max_gap, steps_a_day),
        covariates=_carry_forward(panel.covariates, max_gap),
    )


def _repeats(load: Floats) -> Integers:
    """For each step, how many before it have had its value without a break. Zero is a value that plants rest at."""
    steps = np.arange(load.shape[1])
    is_repeat = np.zeros(load.shape, dtype=bool)
    is_repeat[:, 1:] = (load[:, 1:] == load[:, :-1]) & (load[:, 1:] != 0)
    return steps - np.maximum.accumulate(np.where(is_repeat, 0, steps), axis=1)


def _stuck_after(usual: SeriesProfile, settings: Cleaning, step: timedelta) -> float:
    """A series that often stands still for half a day, as over a weekend, is never called stuck."""
    if settings.stuck_hours is None or usual.longest_standstill is None:
        return np.inf
    repeats = max(math.ceil(timedelta(hours=settings.stuck_hours) / step), 2 * usual.longest_standstill + 1, 3)
    return repeats if repeats * step <= DAY else np.inf


def _outliers(load: Floats, usual: SeriesProfile, jumps: float, steps_a_week: int) -> Flags:
    """The range moves with the load, so a heat wave stays inside it and a lasting change of level is soon accepted.

    Zero is never accepted from a series with a base load: that is a dead meter, however long it lasts.
    """
    outside: Flags = usual.has_base_load & (load == 0)
    alive, margin = np.where(outside, np.nan, load), jumps * (usual.largest_jump or np.inf)
    if len(steps := _possible_outliers(alive, margin, usual.has_base_load, steps_a_week)):
        now, (low, high) = load[steps], _last_weeks_range(alive, steps, steps_a_week)
        high = high if usual.usual_peak is None else np.maximum(high, usual.usual_peak)
        dropped_out = usual.has_base_load & (np.abs(now) < ABOUT_ZERO * low)
        outside[steps] = (now < low - margin) | (now > high + margin) | dropped_out
    return outside


def _last_weeks_range(load: Floats, steps: Integers, steps_a_week: int) -> tuple[Floats, Floats]:
    """Rolling quantiles cost more than all else here, so they run only over the weeks before `steps`."""
    every = np.arange(steps[-1] + 1)
    needed = every[steps[np.searchsorted(steps, every)] - every <= steps_a_week]
    last_week = pd.Series(load[needed]).rolling(steps_a_week, min_periods=steps_a_week // 7, closed="left")
    low, high = (last_week.quantile(share).to_numpy() for share in (RANGE_LEAVES_OUT, 1 - RANGE_LEAVES_OUT))
    positions = np.searchsorted(needed, steps)
    return low[positions], high[positions]


def _possible_outliers(load: Floats, margin: float, has_base_load: bool, steps_a_week: int) -> Integers:
    """The steps that could be outliers, judged by the extremes of the whole days in the week before each.

    The range leaves out fewer than `count` values at each end, so it reaches at least to any day's `count`th extreme.
    """
    count, steps_a_day = int(RANGE_LEAVES_OUT * steps_a_week) + 2, steps_a_week // 7
    days = np.full((len(load) // steps_a_day + 7, max(steps_a_day, count)), np.nan)
    whole = load[: len(load) // steps_a_day * steps_a_day]
    days[6:-1, :steps_a_day] = whole.reshape(-1, steps_a_day)
    six_before = np.arange(len(days) - 6) + np.arange(6)[:, None]
    low, minus_high = (
        np.fmin.reduce(np.sort(signed)[six_before, count - 1]).repeat(steps_a_day)[: len(load)]
        for signed in (days, -days)
    )
    is_within = (load >= low - margin) & (load <= margin - minus_high)
    is_within &= (np.abs(load) >= ABOUT_ZERO * low) | (not has_base_load)
    is_within[:steps_a_day] = True
    return np.flatnonzero(~is_within & np.isfinite(load))


def _clock_change_faults(panel: Panel, steps_a_day: int) -> Flags:
    """Files with 24 hours every day leave the skipped hour empty and put two hours' load in the repeated one.

    That is told from real behaviour by its date, and by the same hour having been steady all the week before.
    """
    faults = np.zeros(panel.load.shape, dtype=bool)
    steps_an_hour = steps_a_day // 24
    steps = _nights_of_clock_changes(to_wall(panel.times, panel.clock.timezone).to_numpy())
    steps = steps[steps >= 7 * steps_a_day + steps_an_hour]
    if not len(steps):
        return faults
    same_time = steps[:, None] - steps_a_day * np.arange(8)
    with np.errstate(divide="ignore", invalid="ignore"):
        change = panel.load[:, same_time] / panel.load[:, same_time - steps_an_hour]
    tonight, earlier = change[..., 0], change[..., 1:]
    steady = (np.abs(earlier - 1) < 0.25).all(axis=-1)
    faults[:, steps] = steady & ((np.abs(tonight) < 0.2) | (np.abs(tonight - 2) < 0.5))
    return faults


def _nights_of_clock_changes(wall: NDArray[np.datetime64]) -> Integers:
    """The steps before 04:00 on the Sundays on which some country changes its clocks."""
    hours_of_week = (wall - FIRST_SUNDAY_OF_1970) // np.timedelta64(1, "h") % (7 * 24)
    steps = np.flatnonzero(hours_of_week <= 3)
    days = wall[steps].astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    month, day = months.astype(int) % 12 + 1, (days - months).astype(int) + 1
    is_last_week = (days + np.timedelta64(7, "D")).astype("datetime64[M]") != months
    return steps.compress(CLOCKS_CHANGE_IN[month] & ((day <= np.where(month == 3, 14, 7)) | is_last_week))


def _last_seen(values: Floats) -> tuple[Integers, Integers]:
    """For each step, the last one up to it that has a value, and how many steps ago that was."""
    steps = np.arange(values.shape[1]).reshape(1, -1, *[1] * (values.ndim - 2))
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, steps), axis=1)
    return last, steps - last


def _carry_forward(values: Floats, max_gap: int) -> Floats:
    if not np.isnan(values).any():
        return values
    last, age = _last_seen(values)
    return np.where(age <= max_gap, np.take_along_axis(values, last, axis=1), np.nan)


def _fill_load(load: Floats, max_gap: int, steps_a_day: int) -> Floats:
    """The last reading, moved as the load moved at that time the day before.

    It goes below zero only if that reading or the day before did, so a series that never exports is not made to.
    """
    if not np.isnan(load).any():
        return load
    day_before = np.full_like(load, np.nan)
    day_before[:, steps_a_day:] = load[:, :-steps_a_day]
    last, _ = _last_seen(load)
    movement = day_before - np.take_along_axis(day_before, last, axis=1)
    carried = _carry_forward(load, max_gap)
    floor = np.where((carried < 0) | (day_before < 0), -np.inf, 0)
    return np.maximum(carried + np.where(np.isnan(movement), 0, movement), floor)
