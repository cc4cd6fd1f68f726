"""Gives each series of a request the ensemble's forecast or a fallback, and adds up their total."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.data.panel import Panel
from swarmcast.ensemble import Ensemble
from swarmcast.errors import InputError
from swarmcast.intervals.recent_errors import recent_origins
from swarmcast.intervals.total import add_up
from swarmcast.issuing.checks import MissingInput
from swarmcast.issuing.fallback import Fallback, with_covariates_repeated, with_load_repeated
from swarmcast.issuing.forecast import Forecast
from swarmcast.issuing.request import Request
from swarmcast.windows.windows import Windows
from swarmcast.zones import to_local


def make_forecast(
    ensemble: Ensemble, request: Request, missing: Mapping[int, MissingInput], *, total: bool
) -> Forecast:
    """Its warnings are the labels of fallbacks, and the members that were left out."""
    panel = request.cleaned
    if total and len(panel.series) > 1 and (own_total := request.preparation.reading.total) in panel.series:
        raise InputError(
            f"total: the series {own_total!r} is already the sum of the others, and would count twice. "
            "Leave its rows out, or do not ask for the total."
        )
    windows = ensemble.windows(panel)
    task, start = windows.task, windows.slots.starting_at(request.issue.start)
    positions = windows.slots.slot_of_step[request.start :] - start
    # Only a forecaster that reads no past is asked for more than one window of a series.
    starts = range(start, start + positions.max() + 1, request.layout.horizon)
    origins = _origins(panel, starts)
    quantiles, about_members = ensemble.forecast(windows, origins)
    quantiles = quantiles.reshape(len(panel.series), -1, len(task.quantiles))

    def run(changed: Panel) -> Floats:
        return ensemble.forecast(ensemble.windows(changed), _origins(changed, starts), with_slow=False).quantiles

    if len(series := _missing_from(missing, "future")):
        quantiles[series] = with_covariates_repeated(request, series, task, run)
    if len(series := _missing_from(missing, "history")):
        quantiles[series] = with_load_repeated(windows, origins[series])
    if missing:
        quantiles = windows.floored(origins, quantiles)
    summed = quantiles.sum(axis=0) if total else None
    if total and task.reads_past:
        quantiles, summed = _with_total(ensemble, windows, origins, quantiles, missing)
    if not np.isfinite(quantiles).all():
        raise InputError("history: no forecast can be computed from these values. Check their unit.")

    columns = {"load": task.median, **task.interval_columns}
    labels = tuple(Fallback.of(panel.series[series], found) for series, found in missing.items())
    return Forecast(
        issue_time=request.issue.time,
        learnt_until=pd.Timestamp(ensemble.manifest.learnt_until),
        times=to_local(panel.times[request.start :], panel.clock.timezone),
        series=panel.series,
        values={name: quantiles[:, positions, column] for name, column in columns.items()},
        total_values=None if summed is None else {name: summed[positions, column] for name, column in columns.items()},
        known={
            name: request.raw.covariates[:, request.start :, column]
            for column, name in enumerate(request.preparation.covariates.known)
        },
        fallback=labels,
        warnings=(*map(str, labels), *about_members),
    )


def _origins(panel: Panel, starts: range) -> Integers:
    return np.array([[series, start] for series in range(len(panel.series)) for start in starts])


def _missing_from(missing: Mapping[int, MissingInput], field: str) -> Integers:
    return np.array([series for series, found in missing.items() if found.field == field], dtype=int)


def _with_total(
    ensemble: Ensemble, windows: Windows, origins: Integers, quantiles: Floats, missing: Mapping[int, MissingInput]
) -> tuple[Floats, Floats]:
    """Series whose load is repeated have no members' errors to learn from, so their intervals are simply added."""
    usual = np.setdiff1d(origins[:, 0], _missing_from(missing, "history"))
    recent = recent_origins(windows, origins)[usual]
    if len(usual) < 2 or not recent.size:
        return quantiles, quantiles.sum(axis=0)
    flat, shape = recent.reshape(-1, 2), (*recent.shape[:2], quantiles.shape[1])
    earlier, is_unseen = ensemble.earlier(windows, flat)
    earlier, actual = earlier.reshape(*shape, -1), windows.actual(flat).reshape(shape)
    unseen = is_unseen.reshape(shape[:2]).max(axis=0)
    parts = quantiles.copy()
    parts[usual], summed = add_up(quantiles[usual], earlier, actual, windows.task, unseen=unseen)
    floor = windows.floor(origins)
    floored = np.maximum(parts, floor[:, None, None])
    raised = (floored - parts)[..., windows.task.median, None].sum(axis=0)
    return floored, np.maximum(summed + raised + np.delete(quantiles, usual, axis=0).sum(axis=0), floor.sum())
