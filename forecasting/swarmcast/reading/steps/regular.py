"""Puts rows on a regular grid of time steps."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.clock import Clock, Duration
from swarmcast.errors import DataError, TooLargeError
from swarmcast.reading.columns.units import quantity_by_unit
from swarmcast.reading.options import Limits, ReadingOptions
from swarmcast.reading.sheets import Part
from swarmcast.reading.stamps import as_moments
from swarmcast.reading.steps.resampling import resample, step_ends, steps_holding
from swarmcast.reading.steps.rows import LENGTH, LINE, PART, length_of, series_numbers, step_of, value_columns
from swarmcast.reading.time_formats.fields import DAY
from swarmcast.reading.times.lengths import are_as_before, commonest, tolerance
from swarmcast.zones import microseconds

RARE_SHARE = 0.05
"""Longer intervals that cover less of the time than this are left out, rather than made the step of all."""
MOST_STEPS_PER_ROW = 100
"""The most steps for each row. A grid that is emptier comes from a stray date."""


def common_step(frame: pd.DataFrame) -> Duration:
    counts = frame[LENGTH].value_counts(sort=False)
    time_covered = counts * counts.index.to_numpy(dtype=float)
    lengths = [int(length) for length in time_covered.index[time_covered >= RARE_SHARE * time_covered.sum()]]
    return step_of(max(lengths) if max(lengths) >= DAY else math.lcm(*lengths))


def refuse_oversized_grid(frame: pd.DataFrame, parts: Sequence[Part], clock: Clock, limits: Limits) -> None:
    times = microseconds(frame["time"])
    steps, series = int(np.ptp(times)) // length_of(clock.resolution) + 1, int(series_numbers(frame).max()) + 1
    is_sparse = steps > max(MOST_STEPS_PER_ROW * len(frame), 100_000)
    if not is_sparse and max(steps * series, len(frame)) <= limits.steps:
        return
    farthest = frame.iloc[int(np.argmax(np.abs(times - np.median(times))))]
    place, span = parts[farthest[PART]].at(farthest[LINE]), f"{steps:,} steps of {clock.resolution}"
    if is_sparse:
        raise DataError(
            f"{place}: {clock.show(farthest['time'])} lies so far from the other times that {len(frame):,} rows would "
            f"span {span}. Correct or delete that row."
        )
    raise TooLargeError(
        f"{place}: with {clock.show(farthest['time'])}, {series:,} series span {span}, which is more than "
        f"{limits.steps:,} in all. Look for a stray date, or pass --keep or a longer --resolution."
    )


def on_steps(frame: pd.DataFrame, clock: Clock, options: ReadingOptions, name: str) -> tuple[pd.DataFrame, list[str]]:
    """Aligns or resamples rows that are ordered by series and time. `name` is the place for messages."""
    step = length_of(clock.resolution)
    frame, notes = _without_longer_rows(frame, clock, name)
    if clock.within_day:
        frame = _snapped(frame, clock, notes)
    times, lengths = microseconds(frame["time"]), frame[LENGTH].to_numpy()
    is_shorter = lengths < step
    phases = times % lengths
    off_grid = int(np.count_nonzero(phases != commonest(phases))) if clock.within_day and not is_shorter.any() else 0
    del phases
    if not is_shorter.any() and not off_grid:
        return frame, notes
    if is_shorter.any() and options.quantity is None and "load" in frame:
        raise DataError(
            f"{name}: readings of {step_of(lengths.min())} are to become steps of {clock.resolution}, but no unit says "
            "whether they are power or energy. Pass --quantity power to average them, or --quantity energy to sum them."
        )
    summed = summed_columns(frame, options)
    table = frame[[name for name in frame.columns if name not in (LENGTH, PART, LINE)]]
    steps = resample(table, _covered(frame, clock), clock, summed=summed, min_coverage=options.min_coverage)
    verb = "summed" if "load" in summed else "averaged"
    if off_grid:
        notes.append(f"{off_grid:,} readings lie between steps, and are {verb} into the step in which they start.")
    else:
        kinds = " and ".join(str(step_of(length)) for length in np.unique(lengths[is_shorter]))
        notes.append(f"{int(is_shorter.sum()):,} readings of {kinds} are {verb} into steps of {clock.resolution}.")
    return steps.assign(**{LENGTH: step}), notes


def summed_columns(frame: pd.DataFrame, options: ReadingOptions) -> list[str]:
    others = [name for name in value_columns(frame) if quantity_by_unit(name) == "energy"]
    return [*others, *(["load"] if options.quantity in ("energy", "running-total") else [])]


def _without_longer_rows(frame: pd.DataFrame, clock: Clock, name: str) -> tuple[pd.DataFrame, list[str]]:
    step, lengths = length_of(clock.resolution), frame[LENGTH].to_numpy()
    misfits = [length for length in pd.unique(lengths) if not _divides(step_of(length), clock.resolution)]
    is_misfit = np.isin(lengths, misfits)
    if not is_misfit.any():
        return frame, []
    if is_misfit.all() or min(misfits) < step:
        raise cannot_split_error(min(misfits), clock, name)
    count = int(is_misfit.sum())
    note = f"{count:,} readings of {step_of(max(misfits))} are left out, being longer than a step. See --resolution."
    return frame[~is_misfit].reset_index(drop=True), [note]


def cannot_split_error(length: int, clock: Clock, name: str) -> DataError:
    return DataError(
        f"{name}: readings of {step_of(length)} cannot be made into steps of {clock.resolution}, because a reading is "
        "never split. Pass a --resolution that holds a whole number of them."
    )


def _divides(part: Duration, whole: Duration) -> bool:
    if whole.unit == "mo" and part.unit != "mo":
        return DAY % length_of(part) == 0
    return length_of(whole) % length_of(part) == 0


def _snapped(frame: pd.DataFrame, clock: Clock, notes: list[str]) -> pd.DataFrame:
    """A reading that a logger stamped a little early or late is moved to its step, unless one is there already."""
    times, lengths = microseconds(frame["time"]), frame[LENGTH].to_numpy()
    origin = steps_holding(pd.DatetimeIndex(frame["time"][:1]), clock)[0][0]
    if not ((times - origin) % lengths).any():
        return frame
    late_by = (times - origin + lengths // 2) % lengths - lengths // 2
    moved = np.where(np.abs(late_by) <= tolerance(lengths), times - late_by, times)
    collides = (np.diff(moved) <= 0) & (np.diff(series_numbers(frame)) == 0)
    moved = np.where(np.r_[collides, False] | np.r_[False, collides], times, moved)
    if count := np.count_nonzero(moved != times):
        notes.append(f"{count:,} times are a little off their step, and are moved to it.")
    return frame.assign(time=as_moments(moved))


def ends_of_rows(frame: pd.DataFrame, clock: Clock) -> Integers:
    """In microseconds. Days and months differ in length."""
    lengths = frame[LENGTH].to_numpy()
    ends = microseconds(frame["time"]) + lengths
    for length in (length for length in pd.unique(lengths) if length >= DAY):
        own = Clock(resolution=step_of(length), timezone=clock.timezone)
        ends[lengths == length] = step_ends(pd.DatetimeIndex(frame["time"][lengths == length]), own)
    return np.asarray(ends)


def _covered(frame: pd.DataFrame, clock: Clock) -> Integers:
    """How long each row holds: its length, or until the next row if that comes sooner."""
    times = microseconds(frame["time"])
    ends = ends_of_rows(frame, clock)
    np.minimum(ends[:-1], times[1:], out=ends[:-1], where=are_as_before(series_numbers(frame)))
    ends -= times
    return ends
