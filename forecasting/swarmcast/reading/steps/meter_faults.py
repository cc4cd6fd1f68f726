"""Finds the faults in one series' running total, and gives the energy used between the readings that remain."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.reading.stamps import as_times
from swarmcast.reading.time_formats.fields import DAY, MINUTE
from swarmcast.zones import microseconds, to_utc

DIP = 0.25
"""A fall by less than this share of the usual rise is rounding, and does not make the reading wrong."""
LEAP = 10
"""A rise this many times the series' other peaks is a fault, not load."""
LEAP_AFTER_A_STANDSTILL = 3
FEW_READINGS = 5
NEAR_MIDNIGHT = 2 * MINUTE


class RepairedTotal(NamedTuple):
    """A running total without its faults."""

    times: Integers
    """The moments at which the total is known."""
    energy: Floats
    """The energy between each time and the next. NaN across a reset or another fault."""
    runs_backwards: bool
    findings: Counter[str]
    """How often each fault was found, keyed by the note that reports it."""


class _Restarts(NamedTuple):
    """For each interval between two readings, whether the total restarts from zero at midnight."""

    midnight: Integers
    """The last one before the interval ends."""
    is_restart: Flags
    are_daily: bool


def repair_total(times: Integers, totals: Floats, zone: str | None, *, is_on_change: bool) -> RepairedTotal:
    """Removes dropouts, spikes, resets and leaps. `times` rise, there are at least two, and no total is missing."""
    slack, runs_backwards = _tolerated_fall(np.diff(totals))
    findings = Counter({"The total also runs backwards, which is read as negative load.": int(runs_backwards)})
    if _includes_its_own_interval(times, totals, _restarts(times, totals, slack, zone)):
        times = times + int(np.median(np.diff(times)))
        findings["The total is not zero at midnight, so each reading is taken to include the interval it starts."] = 1
    count = len(times)
    while True:
        restarts = _restarts(times, totals, slack, zone)
        is_fall = (np.diff(totals) < -slack) & ~(restarts.is_restart & restarts.are_daily)
        if not (is_wrong := _dropouts_and_spikes(totals, is_fall, slack)).any():
            break
        times, totals = times[~is_wrong], totals[~is_wrong]
    left_out = count - len(times)
    findings["Readings at which the total drops out or spikes, and comes back, are left out: {:,}."] = left_out

    is_restart = restarts.is_restart
    if not restarts.are_daily:
        is_restart = (
            is_restart
            & is_fall
            & (totals[1:] <= 2 * _peak_rate(times, np.diff(totals)) * (times[1:] - restarts.midnight))
        )
    rises = np.where(is_restart, totals[1:], np.diff(totals))
    is_reset, is_leap = is_fall & ~is_restart, _leaps(times, totals, rises)
    findings["Midnights at which the total starts again from zero: {:,}."] = int(is_restart.sum())
    findings["Resets or leaps of the total, whose intervals are missing: {:,}."] = int((is_reset | is_leap).sum())
    is_unknown = is_reset | is_leap | _is_false_standstill(rises, is_reset, is_leap, restarts.are_daily)
    energy = np.where(is_unknown, np.nan, rises)
    times, energy = _split_at_midnight(times, energy, restarts.midnight, is_restart, is_on_change)
    return RepairedTotal(times, energy, runs_backwards, +findings)


def _tolerated_fall(rises: Floats) -> tuple[float, bool]:
    """The largest fall that is no fault, and whether this is a net meter, whose falls come in runs as faults do not."""
    moves = rises[rises != 0]
    if not (moves > 0).any() and len(moves) < FEW_READINGS:
        return 0.0, False
    dip = DIP * float(np.median(np.abs(moves)))
    falls_again = np.count_nonzero((moves[1:] < -dip) & (moves[:-1] < -dip))
    if falls_again >= max(3, len(moves) / 500):
        return 3 * LEAP * float(np.quantile(np.abs(moves), 0.75)), True
    return (DIP * float(np.median(moves[moves > 0])) if (moves > 0).any() else 0.0), False


def _restarts(times: Integers, totals: Floats, slack: float, zone: str | None) -> _Restarts:
    """Where the total goes back towards zero at a midnight: the local one, or failing that the one of UTC."""
    shrinks = np.abs(totals[1:]) < np.abs(totals[:-1]) / 2
    if not shrinks.any():
        return _Restarts(times[:-1], shrinks, False)
    days = as_times(np.arange(times[0] // DAY - 1, times[-1] // DAY + 2) * DAY)
    clocks = (microseconds(to_utc(days, each)) for each in (zone, None))
    lasts = [each[np.searchsorted(each, times[1:] + NEAR_MIDNIGHT, "right") - 1] for each in clocks]
    midnight = max(lasts, key=lambda last: np.count_nonzero(shrinks & (last >= times[:-1] - NEAR_MIDNIGHT)))
    has_midnight = midnight >= times[:-1] - NEAR_MIDNIGHT
    is_restart = shrinks & has_midnight
    # A logger that reboots every night shows a zero too, but its total comes straight back.
    stays_low = is_restart & (_readings_until_return(totals, np.diff(totals) < -slack, slack) > FEW_READINGS)
    are_daily = bool(2 * stays_low.sum() >= max(len(np.unique(midnight[has_midnight])) - 1, 1))
    if are_daily:
        # After a long gap, the new day's total may already have passed the old one's.
        is_inside = (midnight > times[:-1] + NEAR_MIDNIGHT) & (midnight < times[1:] - NEAR_MIDNIGHT)
        is_restart |= is_inside & (totals[:-1] != 0) & ~np.isin(midnight, midnight[is_restart])
    return _Restarts(midnight, is_restart, are_daily)


def _includes_its_own_interval(times: Integers, totals: Floats, restarts: _Restarts) -> bool:
    """Whether a daily total is above zero at 00:00 sharp, as when it was summed from rows stamped by their start."""
    is_ahead = (times[1:] == restarts.midnight) & (totals[1:] != 0)
    return restarts.are_daily and bool(is_ahead[restarts.is_restart].mean() > 0.5)


def _dropouts_and_spikes(totals: Floats, is_fall: Flags, slack: float) -> Flags:
    """Flags wrong readings. A fall starts a dropout or ends a spike, whichever makes fewer readings wrong."""
    after = _readings_until_return(totals, is_fall, slack)
    before = _readings_until_return(-totals[::-1], is_fall[::-1], slack)[::-1]
    before[(before > FEW_READINGS) | (totals[1:] == 0)] = np.inf
    is_wrong = np.zeros(len(totals), dtype=bool)
    for fall in np.flatnonzero(np.isfinite(np.minimum(after, before))):
        if after[fall] <= before[fall]:
            is_wrong[fall + 1 : fall + 1 + int(after[fall])] = True
        if before[fall] <= after[fall]:
            is_wrong[fall + 1 - int(before[fall]) : fall + 1] = True
    return is_wrong


def _readings_until_return(totals: Floats, is_fall: Flags, slack: float) -> Floats:
    """For each fall, the readings until one rise undoes it. Infinite if the total counts on from where it fell to."""
    rises, counts = np.diff(totals), np.full(len(is_fall), np.inf)
    fall = _last_of(is_fall)
    level = totals[fall] - slack
    ends = np.flatnonzero((fall >= 0) & (totals[:-1] < level) & (totals[1:] >= level) & (rises > -rises[fall] / 2))
    if len(ends):
        starts = fall[ends]
        has_stopped = totals[ends] - totals[starts + 1] <= 0.1 * np.median(rises[rises > 0]) * (ends - starts)
        counts[starts] = np.where((ends - starts <= FEW_READINGS) | has_stopped, ends - starts, np.inf)
    return counts


def _last_of(flags: Flags) -> Integers:
    """For each position, the last flagged one up to it, or -1."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags)), -1))


def _rates(times: Integers, rises: Floats) -> Floats:
    """Each rise over its gap, or the median gap if longer, so that close readings do not look like a vast load."""
    gaps = np.diff(times)
    return np.asarray(rises / np.maximum(gaps, np.median(gaps)))


def _peak_rate(times: Integers, rises: Floats) -> float:
    """The highest rate, apart from the few that may be leaps."""
    rates = np.sort(_rates(times, rises)[rises > 0])
    return float(rates[-min(max(3, len(rates) // 1000), len(rates) // 2 + 1)]) if len(rates) > 2 else 1e300


def _leaps(times: Integers, totals: Floats, rises: Floats) -> Flags:
    """Rises that no load explains. That includes a total which was frozen, or read zero, and catches up."""
    rates, is_still = _rates(times, rises), rises == 0
    still_for = np.r_[0, (np.arange(len(rises)) - _last_of(~is_still))[:-1]]
    factor = np.where((still_for > 0) | (totals[:-1] == 0), LEAP_AFTER_A_STANDSTILL, LEAP)
    is_leap: Flags = rates > factor * _peak_rate(times, rises)
    if is_still.mean() > 0.2 or np.count_nonzero(is_still & (still_for == 0)) > max(len(rises) / 100, 1):
        return is_leap
    # This meter hardly ever rests, so a rise that makes up for a rest shows that there was none.
    rate_since = rises / (times[1:] - times[np.arange(len(rises)) - still_for])
    catches_up: Flags = (still_for > 1) & (rate_since > np.median(rates[~is_still]) / 2)
    return is_leap | catches_up


def _is_false_standstill(rises: Floats, is_reset: Flags, is_leap: Flags, restarts_daily: bool) -> Flags:
    """Flags intervals in which a constant total means that the meter was not read.

    That is so if a leap follows, or if the standstill begins and ends with a reset or a leap.
    """
    moves = rises != 0
    last, following = _last_of(moves), len(moves) - 1 - _last_of(moves[::-1])[::-1]
    is_break = is_reset | is_leap
    came_by_break, leaves_by_break = np.r_[is_break, False][last], np.r_[is_break, True][following]
    return np.asarray(
        ~moves & (np.r_[is_leap, False][following] | (came_by_break & (leaves_by_break | restarts_daily)))
    )


def _split_at_midnight(
    times: Integers, energy: Floats, midnight: Integers, is_restart: Flags, is_on_change: bool
) -> tuple[Integers, Floats]:
    """Adds a reading at each restart.

    What was used from a day's last reading until then is unknown, unless a change would have been logged.
    """
    at = np.flatnonzero(is_restart)
    before, after = times[at], times[at + 1]
    midnight = np.clip(midnight[at], before, after)
    was_logging = (after - midnight <= NEAR_MIDNIGHT) | (after - before <= 4 * np.median(np.diff(times)))
    is_nothing = (midnight - before <= NEAR_MIDNIGHT / 100) | (is_on_change & was_logging)
    return np.insert(times, at + 1, midnight), np.insert(energy, at, np.where(is_nothing, 0, np.nan))
