"""The times of a caller's rows, as moments in UTC."""

from collections import Counter
from datetime import datetime
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow

from swarmcast.arrays import Integers
from swarmcast.errors import DataError, InputError
from swarmcast.inputs.quoting import LONGEST_QUOTE, quoted
from swarmcast.reading.stamps import YEARS, parse_stamps

Moments: TypeAlias = npt.NDArray[np.datetime64]

FIRST, END = (np.datetime64(str(year), "us") for year in (YEARS.start, YEARS.stop))


def as_moments(column: Any, series: Integers, field: str, zone: str | None) -> tuple[Moments, tuple[str, ...]]:
    """The moments, and doubts about them. `column` is a pandas series or a list."""
    times, has_offset = _read_quickly(column) or _read_as_in_a_file(column, field)
    if has_offset and zone is None:
        raise InputError(
            f"{field}[0].time: {quoted(next(iter(column)))} has an offset, but the forecaster was trained on a clock "
            "with no zone. Send times as its data had them, without an offset."
        )
    if has_offset or zone is None:
        return times, ()
    moments = pd.DatetimeIndex(times).tz_localize(zone, ambiguous="NaT", nonexistent="NaT").to_numpy("datetime64[us]")
    unsettled = np.flatnonzero(np.isnat(moments))
    if not len(unsettled):
        return moments, ()
    moments = moments.copy()
    moments[unsettled] = _at_clock_change(times, series, unsettled, zone)
    repeated = unsettled[~np.isnat(moments[unsettled])]
    if not len(repeated) or _is_in_order(times, series):
        return moments, ()
    doubt = (
        f"{field}: the clocks show {pd.Timestamp(times[repeated[0]]):%Y-%m-%d %H:%M} twice, and the rows are not in "
        "order, so the two may be swapped. Give the times their offset."
    )
    return moments, (doubt,)


def _at_clock_change(wall: Moments, series: Integers, rows: Integers, zone: str) -> Moments:
    """NaT where the clocks skip a time. Where they show it twice, a series' rows take turns, oldest first."""
    is_newest_first = np.sign(np.diff(wall).astype(np.int64)).sum() < 0
    seen, is_earlier = Counter[tuple[int, np.datetime64]](), np.empty(len(wall), dtype=bool)
    for row in rows[::-1] if is_newest_first else rows:
        is_earlier[row] = seen[series[row], wall[row]] % 2 == 0
        seen[series[row], wall[row]] += 1
    moments = pd.DatetimeIndex(wall[rows]).tz_localize(zone, ambiguous=is_earlier[rows], nonexistent="NaT")
    return moments.to_numpy("datetime64[us]")


def _read_quickly(column: Any) -> tuple[Moments, bool] | None:
    """Typed times and plain ISO 8601, with whether they state an offset. None for anything else."""
    if isinstance(column, pd.Series) and column.dtype.kind == "M":
        index = pd.DatetimeIndex(column)
        times, has_offset = index.to_numpy("datetime64[us]"), index.tz is not None
    else:
        texts = column.tolist() if isinstance(column, pd.Series) else column
        try:
            has_offset = datetime.fromisoformat(texts[0]).tzinfo is not None
            parsed = pyarrow.array(texts, pyarrow.string()).cast(pyarrow.timestamp("us", "UTC" if has_offset else None))
        except (TypeError, ValueError):
            return None
        times = parsed.to_numpy(zero_copy_only=False)
    return (times, has_offset) if ((times >= FIRST) & (times < END)).all() else None


def _read_as_in_a_file(column: Any, field: str) -> tuple[Moments, bool]:
    text = pd.Series(["" if cell is None else str(cell)[:LONGEST_QUOTE] for cell in column], dtype="str")
    try:
        stamps = parse_stamps(text, lambda row: f"{field}[{row}].time")
    except DataError as error:
        raise InputError(str(error)) from None
    times = stamps.wall if stamps.offsets is None else stamps.wall - stamps.offsets
    return times.to_numpy("datetime64[us]"), stamps.offsets is not None


def _is_in_order(wall: Moments, series: Integers) -> bool:
    """Oldest or newest first within each series, but for the clocks going back."""
    order = np.argsort(series, kind="stable")
    moves = np.diff(wall[order])[np.diff(series[order]) == 0]
    hour = np.timedelta64(1, "h")
    return bool((moves > -hour).all() or (moves < hour).all())
