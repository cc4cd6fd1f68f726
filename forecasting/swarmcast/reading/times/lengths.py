"""Infers the length of each row's interval from the gaps between a series' times."""

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Integers
from swarmcast.reading.time_formats.fields import DAY, HOUR, MINUTE, SECOND

USUAL_STEPS = np.array(
    [count * SECOND for count in (1, 2, 5, 10, 15, 20, 30)]
    + [count * MINUTE for count in (1, 2, 3, 5, 6, 10, 12, 15, 20, 30)]
    + [count * HOUR for count in (1, 2, 3, 4, 6, 8, 12, 24)]
)
STEPS_THAT_SHOW_A_RESOLUTION = 24


def tolerance(step: int | Integers) -> Integers:
    """How far a logger's clock may be off the step that it means."""
    return np.asarray(np.minimum(step // 5, 2 * MINUTE))


def by_series_and_time(series: Integers, times: Integers) -> Integers | slice:
    if _are_in_order(series, times):
        return slice(None)
    # Each series' rows are mostly in order already, and sorting by one key takes less time and memory.
    order = np.argsort(series, kind="stable")
    return order if _are_in_order(series[order], times[order]) else np.lexsort((times, series))


def _are_in_order(series: Integers, times: Integers) -> bool:
    return bool(((series[1:] > series[:-1]) | (are_as_before(series) & (times[1:] >= times[:-1]))).all())


def _in_order(series: Integers, times: Integers) -> tuple[Integers, Integers]:
    order = by_series_and_time(series, times)
    return series[order], times[order]


def are_as_before(values: Integers) -> Flags:
    """For each value but the first. It takes an eighth of the memory of their differences."""
    return np.asarray(values[1:] == values[:-1])


def time_gaps(series: Integers, times: Integers) -> Integers:
    """The gaps between each series' consecutive distinct times."""
    series, times = _in_order(series, times)
    gaps = np.diff(times)
    del times
    return gaps[are_as_before(series) & (gaps > 0)]


def commonest(values: Integers) -> int:
    """The most common value; the smallest, if several are as common."""
    counts = pd.Series(values, copy=False).value_counts(sort=False)
    return int(counts.index[counts == counts.max()].min())


def are_uneven(gaps: Integers) -> bool:
    return bool(np.mean(gaps == commonest(gaps)) < 0.5)


def usual_step(gaps: Integers) -> int:
    step = commonest(gaps)
    if step >= DAY or np.mean(gaps == step) > 0.9:
        return step
    rounded = _rounded(gaps)
    step = commonest(rounded)
    if np.mean(rounded == step) < 0.25 and np.median(gaps) < DAY:
        return int(USUAL_STEPS[np.searchsorted(USUAL_STEPS, np.median(gaps))])
    return step


def empty_rows_between_loads(series: Integers, times: Integers, has_load: Flags, step: int) -> Flags:
    """Flags the empty rows of a file that has, say, a row every quarter of an hour but a load every half hour."""
    gaps = time_gaps(series[has_load], times[has_load]) if has_load.mean() < 0.7 else times[:0]
    if len(gaps) < STEPS_THAT_SHOW_A_RESOLUTION or (coarser := commonest(gaps)) <= step or coarser > DAY:
        return np.zeros(len(times), dtype=bool)
    is_between: Flags = ~has_load & ((times - times[has_load][0]) % coarser != 0)
    return is_between & bool(np.mean(gaps < coarser) < 0.01)


def lengths_from_starts(series: Integers, starts: Integers, step: int) -> Integers:
    """Each row's length: `step`, except in a run of other equal gaps, where the resolution has changed."""
    series_of_rows = series
    is_new, series, gaps = _gaps_to_next(series, starts)
    run_starts = np.flatnonzero(np.r_[True, gaps[1:] != gaps[:-1]])
    run_sizes = np.diff(np.r_[run_starts, len(gaps)])
    enough = min(STEPS_THAT_SHOW_A_RESOLUTION, max(4, len(gaps) // 6))
    shows_a_step = (run_sizes >= enough) & np.isin(gaps[run_starts], [step, *USUAL_STEPS])
    shown = pd.unique(gaps[run_starts[shows_a_step]])
    if not (shown != step).any():
        return np.broadcast_to(np.int64(step), len(starts))

    is_shown, order = np.repeat(shows_a_step, run_sizes), by_series_and_time(series_of_rows, starts)
    known = pd.Series(np.where(is_shown, gaps, np.nan)).groupby(series)
    inherited = known.ffill().fillna(known.bfill()).fillna(step).to_numpy(dtype=np.int64)
    own = np.where(np.isin(gaps, [step, *shown]) & (gaps < inherited), gaps, inherited)
    # After a short row the next is short too, until a run shows otherwise.
    follows_short = np.r_[False, (own[:-1] < own[1:]) & (series[:-1] == series[1:])] & ~is_shown
    lengths = np.empty(len(starts), dtype=np.int64)
    lengths[order] = np.where(follows_short, np.roll(own, 1), own)[np.cumsum(is_new) - 1]
    return lengths


def _gaps_to_next(series: Integers, times: Integers) -> tuple[Flags, Integers, Integers]:
    """In order of series and time: which rows repeat no other, their series, and the gap to its next time or 0."""
    series, times = _in_order(series, times)
    is_new = np.r_[True, ~(are_as_before(series) & are_as_before(times))]
    if not is_new.all():
        series, times = series[is_new], times[is_new]
    gaps = np.zeros(len(times), dtype=np.int64)
    np.subtract(times[1:], times[:-1], out=gaps[:-1], where=are_as_before(series))
    return is_new, series, gaps


def _rounded(gaps: Integers) -> Integers:
    nearest = USUAL_STEPS[np.searchsorted((USUAL_STEPS[:-1] + USUAL_STEPS[1:]) // 2, gaps)]
    return np.where(np.abs(gaps - nearest) <= tolerance(nearest), nearest, gaps)
