"""Tells a fault from a change: a dead meter and garbage are untrusted, while new solar panels and a new car are real.

Stuck meters, clock changes and the filling of gaps are as in format 1. Here too every rule looks backwards only, and no
further than its LOOKS_BACK. What must hold for longer, such as how far from zero a live meter reads, is in the profile.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.clock import DAY
from swarmcast.data.cleaning import Cleaning, SeriesProfile
from swarmcast.data.panel import Panel, Status
from swarmcast.formats.v1 import cleaning as v1
from swarmcast.zones import to_wall

HOUR = timedelta(hours=1)
SUNNY_HOURS = (6, 20)
LONGEST_SUNSHINE = timedelta(hours=16)
"""No solar panels cover a load for longer."""
NEAR_ZERO_OF_BASE, NEAR_ZERO_OF_PEAK = 0.07, 0.01
LARGEST_APPLIANCE = 50
"""In mean loads. A car draws 22 kW at most, and a small home about 0.4."""
SIMILAR_PEAK = 1.3
GARBAGE_STEPS, GARBAGE_REVERSALS, GARBAGE_ENDS_AFTER = 24, 5, 6
"""Garbage has five large reversals in 24 steps, and has ended after six steps without one of half that size."""
GARBAGE_OF_ROUGHNESS, GARBAGE_OF_JUMP = 2.5, 0.4
"""A large reversal exceeds both these multiples of the series' `roughness` and `largest_jump`."""
GARBAGE_LONGEST_STEP = timedelta(hours=2)
ZIGZAG_STRIDE = 6


def profile(load: Floats) -> SeriesProfile:
    load = _without_long_faults(load)
    usual = v1.profile(load)
    if usual.longest_standstill is None:
        return usual
    read = load[np.isfinite(load)]
    base, peak = np.quantile(read, 0.05), np.quantile(np.abs(read), 0.95)
    near_zero = NEAR_ZERO_OF_BASE * base if usual.has_base_load else NEAR_ZERO_OF_PEAK * peak
    idles_near_zero = np.mean((read != 0) & (np.abs(read) <= near_zero)) > 0.05
    return usual.model_copy(
        update={
            "magnitude": float(np.abs(read).mean()) or None,
            "near_zero": None if idles_near_zero else float(near_zero) or None,
            "rests_at_zero": bool(np.mean(read == 0) > 0.005),
            "roughness": float(np.quantile(_zigzags(read), 0.98)),
        }
    )


def clean(panel: Panel, settings: Cleaning, profiles: Mapping[str, SeriesProfile]) -> Panel:
    if panel.clock.within_day and (jumps := settings.outlier_jumps) is not None:
        status, step = panel.status.copy(), panel.clock.resolution.length
        for row, (name, load) in enumerate(zip(panel.series, panel.load, strict=True)):
            usual = profiles.get(name) or SeriesProfile()
            is_quiet = np.abs(load) <= (usual.near_zero or 0)
            is_stuck = v1._repeats(load[None])[0] >= v1._stuck_after(usual, settings, step)
            moving = np.where(is_stuck | (is_quiet & usual.has_base_load), np.nan, load)
            dead = _dead(load, is_quiet, usual, panel)
            if dead.any():
                dead &= ~_keeps_daily_shape(np.where(is_quiet, load, np.nan), panel)
            status[row, dead | _outliers(moving, usual, jumps, panel) | _garbage(load, usual, panel)] = Status.OUTLIER
        panel = replace(panel, status=status)
    return v1.clean(panel, settings.model_copy(update={"outlier_jumps": None}), profiles)


def _without_long_faults(load: Floats) -> Floats:
    """Weeks of a dead meter or of garbage in the training period must not make them look usual."""
    steps = np.flatnonzero(np.isfinite(load))
    if len(steps) < 2 * GARBAGE_STEPS:
        return load
    size, zigzags = np.abs(load[steps]), _zigzags(load[steps])
    is_rough = (zigzags > 4 * np.quantile(zigzags, 0.6)).repeat(ZIGZAG_STRIDE)
    load = load.copy()
    for run in _exceptional_runs(size <= v1.ABOUT_ZERO * np.quantile(size, 0.95), at_least=12):
        load[steps[run]] = np.nan
    for run in _exceptional_runs(is_rough, at_least=3 * GARBAGE_STEPS):
        load[steps[run.start : run.stop + GARBAGE_STEPS]] = np.nan
    return load


def _exceptional_runs(flags: Flags, *, at_least: int) -> list[slice]:
    """The one or two runs of true flags that dwarf all others, if there are such."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    lengths = edges[:, 1] - edges[:, 0]
    usual_length = np.sort(lengths)[:-2].max(initial=0)
    return [slice(start, end) for start, end in edges[lengths > max(3 * usual_length, at_least)]]


def _zigzags(load: Floats) -> Floats:
    """For overlapping stretches as long as garbage is judged by, the size of reversal that is reached often enough."""
    stretches = sliding_window_view(_reversals(load), GARBAGE_STEPS)[::ZIGZAG_STRIDE]
    sizes: Floats = np.sort(stretches)[:, -GARBAGE_REVERSALS]
    return sizes


def _outliers(load: Floats, usual: SeriesProfile, jumps: float, panel: Panel) -> Flags:
    """A peak beyond the last week's range is a new appliance, such as a car, if that week has had its like.

    In one building any reading is such a precedent. In a smoother series it must have lasted for two steps and lie six
    hours back, so that a fault does not vouch for itself.
    """
    steps_a_week = 7 * _steps(DAY, panel)
    outside = v1._outliers(load, usual, jumps, steps_a_week)
    if not outside.any() or not usual.magnitude:
        return outside
    plausible = np.where(load <= LARGEST_APPLIANCE * usual.magnitude, load, np.nan)
    precedents, wait = plausible, 1
    if not _is_one_building(usual):
        precedents, wait = np.minimum(plausible, np.append(np.nan, plausible[:-1])), _steps(6 * HOUR, panel)
    for step in np.flatnonzero(outside & (plausible > usual.magnitude)):
        week = precedents[max(step - steps_a_week, 0) : max(step + 1 - wait, 0)]
        # Heights are taken from the week's lowest, or else a large base load would make all of them alike.
        low, high = np.fmin.reduce(week, initial=np.inf), np.fmax.reduce(week, initial=-np.inf)
        outside[step] = not 0 < load[step] - low <= SIMILAR_PEAK * (high - low)
    return outside


def _dead(load: Floats, is_quiet: Flags, usual: SeriesProfile, panel: Panel) -> Flags:
    """Readings near zero that the series cannot have drawn, for however long they last."""
    if usual.near_zero is None or not is_quiet.any():
        return is_quiet & usual.has_base_load
    sunshine = _steps(LONGEST_SUNSHINE, panel)
    if usual.has_base_load:
        steps, dead = np.arange(len(load)), is_quiet.copy()
        last_alive = np.maximum.accumulate(np.where(np.abs(load) > usual.near_zero, steps, -1))
        brief = np.flatnonzero(is_quiet & (steps - last_alive <= sunshine) & (last_alive >= 0))
        dead[brief] = ~_is_solar(load, is_quiet, last_alive[brief], usual, panel)
        return dead
    # Noise now and then leaves the narrow band that a series without a base load allows it.
    is_low = np.abs(load) <= 3 * usual.near_zero
    stays_low: Flags = _sum_of_last(~is_low & np.isfinite(load), sunshine + 1) == 0
    # Exact zeros prove nothing in a series that rests at them, nor in a building, which may be switched off.
    signs = is_quiet & (load != 0) if usual.rests_at_zero or _is_one_building(usual) else is_quiet
    return is_low & stays_low & (_sum_of_last(signs, sunshine) > sunshine / 3)


def _keeps_daily_shape(load: Floats, panel: Panel) -> Flags:
    """A tiny load that has followed the time of day for a week is alive, at a new level or in another unit."""
    day = _steps(DAY, panel)
    steps, keeps = 6 * day, np.zeros(len(load), dtype=bool)
    if day >= 12 and np.count_nonzero(np.isfinite(load)) > steps:
        changes = np.abs(load[day:] - [load[:-day], load[day - day // 2 : -(day // 2)]])
        is_known = np.isfinite(changes[0] + changes[1])
        in_a_day, in_half_a_day = (_sum_of_last(np.where(is_known, each, 0), steps) for each in changes)
        keeps[day:] = (_sum_of_last(is_known, steps) > 0.9 * steps) & (in_a_day < 0.6 * in_half_a_day)
    return keeps


def _is_solar(load: Floats, is_quiet: Flags, last_alive: Integers, usual: SeriesProfile, panel: Panel) -> Flags:
    """Whether the fall to zero after each of these steps shows two of three signs.

    The load had sunk to within an ordinary jump of zero; it was daytime; it was also near zero then on a recent day.
    """
    base = (usual.near_zero or 0) / NEAR_ZERO_OF_BASE
    is_gradual = _is_one_building(usual) | (np.abs(load[last_alive]) <= max(usual.largest_jump or 0, 0.8 * base))
    hour, day = _steps(HOUR, panel), _steps(DAY, panel)
    # A meter that drops out for single steps at random must not seem to keep a timetable.
    has_rested = np.append(_sum_of_last(is_quiet, 4 * hour) >= 3 * hour, False)
    is_daily = has_rested[np.maximum(last_alive[:, None] + 4 * hour - day * np.arange(1, 5), -1)].any(axis=1)
    signs: Integers = np.sum([is_gradual, _is_daytime(last_alive + 1, panel), is_daily], axis=0)
    return signs >= 2


def _garbage(load: Floats, usual: SeriesProfile, panel: Panel) -> Flags:
    """Stretches that zigzag far more than the series ever has. A new level or a new appliance jumps only once."""
    garbage = np.zeros(len(load), dtype=bool)
    if not usual.largest_jump or not usual.magnitude or panel.clock.resolution.length > GARBAGE_LONGEST_STEP:
        return garbage
    limit = max(GARBAGE_OF_ROUGHNESS * (usual.roughness or 0), GARBAGE_OF_JUMP * usual.largest_jump)
    reversals = _reversals(load)
    if len(steps := np.flatnonzero(reversals > limit)) < GARBAGE_REVERSALS:
        return garbage
    # A load that has grown zigzags more in proportion.
    recent = np.abs(load[np.maximum(steps[:, None] - np.arange(GARBAGE_STEPS), 0)])
    steps = steps[reversals[steps] > limit * np.nanmean(recent, axis=1) / usual.magnitude]
    is_large, is_at_night = np.zeros((2, len(load)), dtype=bool)
    is_large[steps], is_at_night[steps] = True, ~_is_daytime(steps, panel)
    garbage = _sum_of_last(is_large, GARBAGE_STEPS) >= GARBAGE_REVERSALS
    # Clouds over new solar panels zigzag too, but only by day.
    garbage &= _sum_of_last(is_at_night, _steps(DAY, panel)) >= 2
    goes_on = _sum_of_last(reversals > limit / 2, GARBAGE_ENDS_AFTER) > 0
    return (_sum_of_last(garbage, GARBAGE_STEPS // 2) > 0) & goes_on & np.isfinite(load)


def _is_one_building(usual: SeriesProfile) -> bool:
    """Such a load jumps by about as much as it draws, when an appliance switches. A sum of many does not."""
    return (usual.largest_jump or 0) >= 0.9 * (usual.magnitude or np.inf)


def _reversals(load: Floats) -> Floats:
    """For each step, how much of the jump before it it takes back."""
    jumps, sizes = load[1:] - load[:-1], np.zeros(len(load))
    before, after = jumps[:-1], jumps[1:]
    sizes[2:] = np.maximum(np.minimum(before, -after), np.minimum(-before, after)).clip(min=0)
    return sizes


def _sum_of_last(values: Flags | Floats, steps: int) -> Floats:
    sums: Floats = values.cumsum(dtype=np.float64)
    sums[steps:] -= sums[:-steps].copy()
    return sums


def _is_daytime(steps: Integers, panel: Panel) -> Flags:
    wall = to_wall(panel.times[steps], panel.clock.timezone).to_numpy()
    hours: Integers = wall.astype("datetime64[h]").astype(np.int64) % 24
    return (hours >= SUNNY_HOURS[0]) & (hours < SUNNY_HOURS[1])


def _steps(length: timedelta, panel: Panel) -> int:
    return max(panel.clock.steps_in(length), 1)
