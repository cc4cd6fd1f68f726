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
    changes = np.diff(series)
    return (
        slice(None) if ((changes > 0) | ((changes == 0) & (np.diff(times) >= 0))).all() else np.lexsort((times, series))
    )


def time_gaps(series: Integers, times: Integers) -> Integers:
    """The gaps between each series' consecutive distinct times."""
    order = by_series_and_time(series, times)
    gaps = np.diff(times[order])
    return gaps.compress((np.diff(series[order]) == 0) & (gaps > 0))


def commonest(values: Integers) -> int:
    """The most common value; the smallest, if several are as common."""
    counts = pd.Series(values).value_counts(sort=False)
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
    order = by_series_and_time(series, starts)
    series, times = series[order], starts[order]
    is_new = np.r_[True, (np.diff(series) != 0) | (np.diff(times) != 0)]
    series, times = series[is_new], times[is_new]
    gaps = np.r_[np.where(np.diff(series) == 0, np.diff(times), 0), 0]
    run_starts = np.flatnonzero(np.r_[True, gaps[1:] != gaps[:-1]])
    run_sizes = np.diff(np.r_[run_starts, len(gaps)])
    enough = min(STEPS_THAT_SHOW_A_RESOLUTION, max(4, len(gaps) // 6))
    is_shown = np.repeat((run_sizes >= enough) & np.isin(gaps[run_starts], [step, *USUAL_STEPS]), run_sizes)
    shown = pd.unique(gaps[is_shown])
    if not (shown != step).any():
        return np.full(len(starts), step)

    known = pd.Series(np.where(is_shown, gaps, np.nan)).groupby(series)
    inherited = known.ffill().fillna(known.bfill()).fillna(step).to_numpy(dtype=np.int64)
    own = np.where(np.isin(gaps, [step, *shown]) & (gaps < inherited), gaps, inherited)
    # After a short row the next is short too, until a run shows otherwise.
    follows_short = np.r_[False, (own[:-1] < own[1:]) & (series[:-1] == series[1:])] & ~is_shown
    lengths = np.empty(len(starts), dtype=np.int64)
    lengths[order] = np.where(follows_short, np.roll(own, 1), own)[np.cumsum(is_new) - 1]
    return lengths


def _rounded(gaps: Integers) -> Integers:
    nearest = USUAL_STEPS[np.searchsorted((USUAL_STEPS[:-1] + USUAL_STEPS[1:]) // 2, gaps)]
    return np.where(np.abs(gaps - nearest) <= tolerance(nearest), nearest, gaps)
