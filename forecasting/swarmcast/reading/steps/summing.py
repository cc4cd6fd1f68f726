"""Adds series up to a total. Tariff registers that are blank in turn count as idle, not as missing."""

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags
from swarmcast.errors import DataError, listed
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.stamps import microseconds
from swarmcast.reading.steps.regular import summed_columns
from swarmcast.reading.steps.rows import LENGTH, value_columns


def with_total(frame: pd.DataFrame, name: str, options: ReadingOptions, place: str) -> pd.DataFrame:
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
    total["load"] = total["load"].where(groups["load"].count() == in_service)
    total = total.reset_index().assign(series=name, **{LENGTH: frame[LENGTH].max()})
    return pd.concat([frame, total]).sort_values("series", kind="stable", ignore_index=True)


def with_idle_registers_filled(frame: pd.DataFrame, options: ReadingOptions) -> tuple[pd.DataFrame, list[str]]:
    """While another register counts, a blank one uses nothing. Without a total to make, that is only pointed out."""
    registers, times = _registers_in_turn(frame)
    if not registers:
        return frame, []
    if options.total is None:
        remedy = "To add them up to one load, pass --total all --keep series=all."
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


def _registers_in_turn(frame: pd.DataFrame) -> tuple[list[str], pd.DatetimeIndex]:
    """The series of which a steady number is read at a time, each in its turn; and the times at which that holds."""
    none: tuple[list[str], pd.DatetimeIndex] = ([], pd.DatetimeIndex([]))
    if "series" not in frame:
        return none
    is_read = frame["load"].notna().to_numpy()
    (series, labels), (steps, times) = (pd.factorize(frame[key][is_read], sort=True) for key in ("series", "time"))
    counts = np.bincount(series)
    is_partial: Flags = counts < 0.98 * len(times)
    series, steps = series[is_partial[series]], steps[is_partial[series]]
    at_once = np.bincount(steps, minlength=len(times))
    usual = int(np.argmax(np.bincount(at_once)))
    if not 0 < 2 * usual <= is_partial.sum() or np.mean(at_once >= usual) < 0.9:
        return none
    has_its_turns = np.bincount(series, at_once[steps] == usual, len(labels)) > counts / 2
    # A meter that takes over from another never hands back.
    turns_so_far = np.cumsum(at_once >= usual)[steps]
    resumes = ((np.diff(series) == 0) & (np.diff(turns_so_far) > 1)).any()
    if not resumes or not has_its_turns[is_partial].all():
        return none
    return list(labels[is_partial]), pd.DatetimeIndex(times[at_once >= usual])
