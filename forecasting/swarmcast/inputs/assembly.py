"""Puts a caller's rows on the grid, drops what is later than the issue time, and cleans the rest as in training."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats
from swarmcast.clock import Clock
from swarmcast.errors import InputError
from swarmcast.inputs.needs import Needs
from swarmcast.inputs.quoting import labelled
from swarmcast.inputs.request import Request
from swarmcast.inputs.tables import Rows, Table, as_rows, is_empty, series_to_forecast
from swarmcast.inputs.timing import Timing
from swarmcast.preparing.cleaning import Habits, clean
from swarmcast.preparing.panel import UNNAMED, Panel, Status
from swarmcast.stored import Manifest
from swarmcast.windows.layout import Layout


def assemble(
    history: Table | None,
    future: Table | None,
    day: date | str | None,
    manifest: Manifest,
    needs: Needs,
    *,
    fallback: bool,
    new_series: bool,
) -> Request:
    """With `fallback`, covariates may be left out altogether."""
    if not needs.history_columns:
        return _without_history(future, day, manifest, needs)
    clock, covariates = manifest.preparation.clock, manifest.preparation.covariates
    optional = ("series", *(covariates.names if fallback else ()))
    past = as_rows(history, "history", needs.history_columns, needs, optional=optional)
    names = series_to_forecast(past, needs, new_series=new_series)
    ahead = None
    if needs.future_columns and not (fallback and is_empty(future)):
        ahead = as_rows(future, "future", needs.future_columns, needs, optional=optional)

    timing, start = Timing.of(past, ahead, day, manifest.task, clock), needs.full_history_steps
    times = clock.grid(timing.start, -start, start + clock.steps_in(timing.end - timing.start))
    is_measured = _between(past, times[0], timing.issue)
    _refuse_scant_series(past, is_measured, times[0], timing, Layout.of(manifest.task, clock), clock)

    grids = _empty_grids(names, times, manifest)
    _place(past, is_measured, past.names, times, clock, grids)
    if ahead is not None:
        # One weather forecast often serves all series.
        is_shared = ahead.names == (UNNAMED,) or (past.names == (UNNAMED,) and len(ahead.names) == 1)
        own = ahead.names if is_shared else names if past.names == (UNNAMED,) else past.names
        _place(ahead, _between(ahead, timing.start, timing.end), own, times, clock, grids)
        for name in covariates.known if is_shared else ():
            grids[name][1:, start:] = grids[name][0, start:]
    return _cleaned(grids, names, times, timing, manifest, needs, past.doubts + (ahead.doubts if ahead else ()))


def _without_history(future: Table | None, day: date | str | None, manifest: Manifest, needs: Needs) -> Request:
    clock = manifest.preparation.clock
    ahead = as_rows(future, "future", needs.future_columns, needs, optional=("series",))
    names = series_to_forecast(ahead, needs, new_series=False)
    timing = Timing.without_history(ahead, day, manifest.task, clock)
    times = clock.grid(timing.start, 0, max(clock.steps_in(timing.end - timing.start), 1))
    grids = _empty_grids(names, times, manifest)
    _place(ahead, _between(ahead, timing.start, timing.end), ahead.names, times, clock, grids)
    return _cleaned(grids, names, times, timing, manifest, needs, ahead.doubts)


def _empty_grids(names: Sequence[str], times: pd.DatetimeIndex, manifest: Manifest) -> dict[str, Floats]:
    columns = ("load", *manifest.preparation.covariates.names)
    return {name: np.full((len(names), len(times)), np.nan) for name in columns}


def _cleaned(
    grids: dict[str, Floats],
    names: tuple[str, ...],
    times: pd.DatetimeIndex,
    timing: Timing,
    manifest: Manifest,
    needs: Needs,
    doubts: tuple[str, ...],
) -> Request:
    preparation, load = manifest.preparation, grids["load"]
    status = np.where(np.isnan(load), np.int8(Status.MISSING), np.int8(Status.MEASURED))
    raw = Panel(preparation.clock, times, names, load, status, np.stack(list(grids.values()), axis=-1)[..., 1:])
    habits = {name: preparation.habits.get(name) or Habits.of(own) for name, own in zip(names, load, strict=True)}
    return Request(
        raw=raw,
        cleaned=clean(raw, preparation.cleaning, habits),
        timing=timing,
        issue=int(times.searchsorted(timing.issue)),
        start=needs.full_history_steps,
        layout=Layout.of(manifest.task, preparation.clock),
        preparation=preparation,
        needs=needs,
        doubts=doubts,
    )


def _between(rows: Rows, start: pd.Timestamp, end: pd.Timestamp) -> Flags:
    return (rows.times >= start.to_datetime64()) & (rows.times < end.to_datetime64())


def _refuse_scant_series(
    history: Rows, is_measured: Flags, first: pd.Timestamp, timing: Timing, layout: Layout, clock: Clock
) -> None:
    """Done before the grid is made, which also bounds its size by the number of rows."""
    has_load = is_measured & np.isfinite(history.values["load"])
    counts = np.bincount(history.series[has_load], minlength=len(history.names))
    if counts.min() < layout.short_season:
        raise InputError(
            f"{labelled('history', history.names[int(counts.argmin())])} is too short or stale: it has "
            f"{counts.min() or 'no'} readings from {clock.show(first)} to the issue time, {clock.show(timing.issue)}. "
            f"Send one every {clock.resolution} in that time, or ask for another day."
        )


def _place(
    rows: Rows, wanted: Flags, names: Sequence[str], times: pd.DatetimeIndex, clock: Clock, grids: dict[str, Floats]
) -> None:
    """Rows of one series and time merge as they do in a file: unless two values differ, and a gap differs from none."""
    positions = {name: position for position, name in enumerate(names)}
    series = np.array([positions.get(name, -1) for name in rows.names])[rows.series]
    chosen = np.flatnonzero(wanted & (series >= 0))
    moments, starts = rows.times[chosen], times.to_numpy("datetime64[us]")
    series, steps = series[chosen], np.searchsorted(starts, moments, side="right") - 1

    def place_of(faulty: Flags) -> str:
        row = int(chosen[np.argmax(faulty)])
        return f"{rows.field}[{row}].time: {clock.show(pd.Timestamp(rows.times[row], tz='UTC'))}"

    if (is_between_steps := starts[steps] != moments).any():
        raise InputError(
            f"{place_of(is_between_steps)} is not on the grid of the forecaster's resolution, {clock.resolution}. "
            f"Send one row every {clock.resolution}, stamped with its start, such as {clock.show(times[-1])}."
        )
    for name, column in rows.values.items():
        values = column[chosen]
        is_given = np.isfinite(values)
        grids[name][series[is_given], steps[is_given]] = values[is_given]
        if (differs := is_given & (grids[name][series, steps] != values)).any():
            raise InputError(
                f"{place_of(differs)} appears twice with different values of {name!r}. Send each time once."
            )
