"""Gives each series of a request its forecast, or a simpler one, or refuses."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.errors import InputError
from swarmcast.inputs.checks import Lack, find_lacks
from swarmcast.inputs.doubts import doubts
from swarmcast.inputs.request import Request
from swarmcast.issuing.fallback import Fallback, with_covariates_repeated, with_load_repeated
from swarmcast.issuing.forecast import Forecast
from swarmcast.issuing.replay import recent_origins, shows_real_errors
from swarmcast.issuing.total import add_up
from swarmcast.preparing.panel import Panel
from swarmcast.stored import Manifest
from swarmcast.windows.windows import Windows
from swarmcast.zones import to_local


class Predictor(Protocol):
    manifest: Manifest

    def windows(self, panel: Panel) -> Windows: ...

    def quantiles(self, windows: Windows, origins: Integers) -> Floats: ...


def issue(predictor: Predictor, request: Request, *, fallback: bool, total: bool) -> Forecast:
    lacks, can_fall_back = find_lacks(request), request.layout.reads_past
    if lacks and not (fallback and can_fall_back):
        first = next(iter(lacks.values()))
        offer = " For a simpler forecast without that, ask for fallback." if can_fall_back else ""
        raise InputError(f"{first.cause} {first.remedy}{offer}")

    panel = request.cleaned
    if total and len(panel.series) > 1 and (own_total := request.preparation.reading.total) in panel.series:
        raise InputError(
            f"total: the series {own_total!r} is already the sum of the others, and would count twice. "
            "Leave its rows out, or do not ask for the total."
        )
    windows = predictor.windows(panel)
    task, start = windows.task, windows.slots.starting_at(request.timing.start)
    positions = windows.slots.slot_of_step[request.start :] - start
    # Only a forecaster that reads no past is asked for more than one window of a series.
    starts = range(start, start + positions.max() + 1, request.layout.horizon)
    origins = _origins(panel, starts)
    quantiles = predictor.quantiles(windows, origins).reshape(len(panel.series), -1, len(task.quantiles))

    def run(changed: Panel) -> Floats:
        return predictor.quantiles(predictor.windows(changed), _origins(changed, starts))

    if len(series := _lacking(lacks, "future")):
        quantiles[series] = with_covariates_repeated(request, series, task, run)
    if len(series := _lacking(lacks, "history")):
        quantiles[series] = with_load_repeated(windows, origins[series])
    if lacks:
        quantiles = np.maximum(quantiles, windows.floor(origins)[:, None, None])
    summed = quantiles.sum(axis=0) if total else None
    if total and task.reads_past:
        quantiles, summed = _with_total(predictor, windows, origins, quantiles, lacks)
    if not np.isfinite(quantiles).all():
        raise InputError("history: no forecast can be computed from these values. Check their unit.")

    columns = {"load": task.median, **task.band}
    labels = tuple(Fallback.of(panel.series[series], lack) for series, lack in lacks.items())
    return Forecast(
        issue_time=request.timing.issue,
        times=to_local(panel.times[request.start :], panel.clock.timezone),
        series=panel.series,
        values={name: quantiles[:, positions, column] for name, column in columns.items()},
        total_values=None if summed is None else {name: summed[positions, column] for name, column in columns.items()},
        known={
            name: request.raw.covariates[:, request.start :, column]
            for column, name in enumerate(request.preparation.covariates.known)
        },
        fallback=labels,
        warnings=(*map(str, labels), *doubts(request, lacks)),
    )


def _origins(panel: Panel, starts: range) -> Integers:
    return np.array([[series, start] for series in range(len(panel.series)) for start in starts])


def _lacking(lacks: Mapping[int, Lack], field: str) -> Integers:
    return np.array([series for series, lack in lacks.items() if lack.field == field], dtype=int)


def _with_total(
    predictor: Predictor, windows: Windows, origins: Integers, quantiles: Floats, lacks: Mapping[int, Lack]
) -> tuple[Floats, Floats]:
    """Series whose load is repeated have no errors of the networks to learn from, so their bands are simply added."""
    usual = np.setdiff1d(origins[:, 0], _lacking(lacks, "history"))
    recent = recent_origins(windows, origins)[usual]
    if len(usual) < 2 or not recent.size:
        return quantiles, quantiles.sum(axis=0)
    flat, shape = recent.reshape(-1, 2), (*recent.shape[:2], quantiles.shape[1])
    earlier, actual = predictor.quantiles(windows, flat).reshape(*shape, -1), windows.actual(flat).reshape(shape)
    unseen = shows_real_errors(recent[0, :, 1], windows, predictor.manifest)
    parts = quantiles.copy()
    parts[usual], summed = add_up(quantiles[usual], earlier, actual, windows.task, unseen=unseen)
    floor = windows.floor(origins)
    floored = np.maximum(parts, floor[:, None, None])
    raised = (floored - parts)[..., windows.task.median, None].sum(axis=0)
    return floored, np.maximum(summed + raised + np.delete(quantiles, usual, axis=0).sum(axis=0), floor.sum())
