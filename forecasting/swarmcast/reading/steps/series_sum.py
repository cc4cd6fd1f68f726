"""Adds series up to a total. Tariff registers that are blank in turn count as idle, not as missing."""

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Integers
from swarmcast.errors import DataError, listed
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.stamps import as_moments
from swarmcast.reading.steps.regular import summed_columns
from swarmcast.reading.steps.rows import LENGTH, value_columns
from swarmcast.reading.time_formats.fields import DAY, HOUR
from swarmcast.reading.times.lengths import are_as_before, are_uneven
from swarmcast.zones import microseconds

MOST_REGISTERS = 500
MOST_OVERLAP = 0.4
"""Two registers both count in a step in which the tariff changes."""
STEPS_TO_COMPARE = 20_000


def with_total(frame: pd.DataFrame, name: str, options: ReadingOptions, place: str) -> tuple[pd.DataFrame, list[str]]:
    """The total is missing wherever a series lacks a reading between its first and its last."""
    if "series" not in frame or (frame["series"] == name).any():
        problem = f"there is a series {name!r} already" if "series" in frame else "there are no series to add up"
        raise DataError(f"{place}: {problem}. Change --total, or pass --series.")
    groups, values, summed = frame.groupby("time"), value_columns(frame), summed_columns(frame, options)
    total = groups[values].mean()
    for column in {"load", *summed}:
        total[column] = groups[column].sum(min_count=1)
    spans = frame.dropna(subset="load").groupby("series")["time"].agg(["min", "max"])
    started, ended = (np.sort(microseconds(spans[side])) for side in ("min", "max"))
    times = microseconds(pd.DatetimeIndex(total.index))
    in_service = np.searchsorted(started, times, "right") - np.searchsorted(ended, times, "left")
    is_whole = groups["load"].count() == in_service
    lost = int((total["load"].notna() & ~is_whole).sum())
    notes = [f"{name!r} is missing at {lost:,} steps, because not every series has a reading there."] if lost else []
    total["load"] = total["load"].where(is_whole)
    total = total.reset_index().assign(series=name, **{LENGTH: frame[LENGTH].max()})
    return pd.concat([frame, total]).sort_values("series", kind="stable", ignore_index=True), notes


def with_idle_registers_filled(frame: pd.DataFrame, options: ReadingOptions) -> tuple[pd.DataFrame, list[str]]:
    """While another register counts, a blank one uses nothing. Without a total to make, that is only pointed out."""
    registers, times = _registers_in_turn(frame)
    if not registers:
        return frame, []
    if options.total is None:
        remedy = "If they are parts of one load, pass --total all --keep series=all."
        return frame, [f"{listed(registers)} are blank in turn, as tariff registers are. {remedy}"]
    is_register = frame["series"].isin(registers)
    at_times = frame[is_register & frame["time"].isin(times) & frame["load"].notna()].drop_duplicates("time")
    blank = at_times.drop(columns=["series", *value_columns(frame)]).merge(pd.Series(registers, name="series"), "cross")
    frame = (
        pd.concat([frame, blank]).drop_duplicates(["series", "time"]).sort_values(["series", "time"], ignore_index=True)
    )
    is_idle = frame["series"].isin(registers) & frame["time"].isin(times) & frame["load"].isna()
    note = f"{listed(registers)} are blank in turn, as tariff registers are, so a blank one is taken to use nothing."
    if options.quantity != "running-total":
        return frame.assign(load=frame["load"].mask(is_idle, 0)), [note]
    totals = frame["load"].mask(is_idle, frame["load"].groupby(frame["series"]).ffill())
    # What a register counted up to its first reading is not known, so the sum starts once all have been read.
    all_are_read = frame["time"][is_idle & totals.isna()].max()
    return frame.assign(load=totals.mask(frame["time"] <= all_are_read)), [note]


def _have_a_counterpart(series: Integers, steps: Integers, is_partial: Flags) -> Flags:
    """Flags series that are seldom read at the same time as some other. A meter that merely has a gap is not."""
    if not 1 < is_partial.sum() <= MOST_REGISTERS:
        return np.zeros_like(is_partial)
    is_read = np.zeros((is_partial.sum(), min(steps.max() + 1, STEPS_TO_COMPARE)), dtype=np.float32)
    compared = is_partial[series] & (steps < STEPS_TO_COMPARE)
    is_read[(np.cumsum(is_partial) - 1)[series[compared]], steps[compared]] = 1
    together = is_read @ is_read.T
    alone = together.diagonal()
    have = is_partial.copy()
    have[is_partial] = (together < MOST_OVERLAP * np.minimum.outer(alone, alone)).any(axis=1)
    return have


def _slots(times: Integers) -> Integers:
    """Numbers the times. Sensors with uneven times are never read at once, so theirs are numbered by the hour."""
    gaps = np.diff(times)
    is_uneven = gaps.min() < DAY and are_uneven(gaps)
    return np.unique(times // HOUR, return_inverse=True)[1] if is_uneven else np.arange(len(times))


def _registers_in_turn(frame: pd.DataFrame) -> tuple[list[str], pd.DatetimeIndex]:
    """The series that take turns, as tariff registers do, and the times at which the usual number is read."""
    none: tuple[list[str], pd.DatetimeIndex] = ([], pd.DatetimeIndex([]))
    if "series" not in frame:
        return none
    is_read = frame["load"].notna().to_numpy()
    ranks, times = pd.factorize(microseconds(frame["time"])[is_read])
    if len(times) < 2:
        return none
    times, positions = np.unique(times, return_inverse=True)
    slots = _slots(times)
    steps, count = slots[positions].astype(np.int32)[ranks], slots[-1] + 1
    del ranks
    named = pd.Categorical(frame["series"])[is_read]
    named = named.set_categories(named.categories[np.sort(pd.unique(named.codes))])
    series, labels = named.codes, named.categories
    is_first = np.r_[True, ~(are_as_before(series) & are_as_before(steps))]
    series, steps = series[is_first], steps[is_first]
    counts = np.bincount(series)
    is_partial = _have_a_counterpart(series, steps, counts < 0.98 * count)
    series, steps = series[is_partial[series]], steps[is_partial[series]]
    at_once = np.bincount(steps, minlength=count)
    usual = int(np.argmax(np.bincount(at_once)))
    if not 0 < 2 * usual <= is_partial.sum() or np.mean(at_once >= usual) < 0.9:
        return none
    has_its_turns = np.bincount(series, at_once[steps] == usual, len(labels)) > counts / 2
    # A meter that takes over from another never hands back.
    turns_so_far = np.cumsum(at_once >= usual)[steps]
    resumes = ((np.diff(series) == 0) & (np.diff(turns_so_far) > 1)).any()
    if not resumes or not has_its_turns[is_partial].all():
        return none
    return list(labels[is_partial]), as_moments(times[(at_once >= usual)[slots]])
