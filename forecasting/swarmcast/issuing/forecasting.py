"""Gives each series of a request the ensemble's forecast or a fallback, and adds up their total."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.data.panel import Panel
from swarmcast.ensemble import Ensemble, EnsembleForecast
from swarmcast.errors import InputError
from swarmcast.intervals.daily_errors import no_factors
from swarmcast.intervals.recent_errors import recent_origins
from swarmcast.intervals.total import add_up, daily_factors_of_total
from swarmcast.issuing.checks import MissingInput
from swarmcast.issuing.days import DailyInputs
from swarmcast.issuing.fallback import Fallback, with_covariates_repeated, with_load_repeated
from swarmcast.issuing.forecast import Forecast
from swarmcast.issuing.groups import with_groups_reconciled
from swarmcast.issuing.named_days import with_named_days
from swarmcast.issuing.request import Request
from swarmcast.outlook import Outlook
from swarmcast.windows.windows import Windows
from swarmcast.zones import to_local, to_wall


def make_forecast(
    ensemble: Ensemble, request: Request, missing: Mapping[int, MissingInput], *, total: bool
) -> Forecast:
    """Its warnings are the labels of fallbacks, the members that were left out, and those about groups."""
    panel = request.cleaned
    if total and len(panel.series) > 1 and (own_total := request.preparation.reading.total) in panel.series:
        raise InputError(
            f"total: the series {own_total!r} is already the sum of the others, and would count twice. "
            "Leave its rows out, or do not ask for the total."
        )
    windows, issue = ensemble.windows(panel), request.timing.issue
    task, origin = windows.task, windows.slots.starting_at(issue.origin)
    positions = windows.slots.slot_of_step[request.start :] - origin
    count = int(positions.max()) // request.layout.horizon + 1
    origins = _origins(panel, [origin])
    until = windows.slots.starting_at(request.timing.readings_end)

    def forecast(of: Windows, *, with_slow: bool) -> EnsembleForecast:
        if task.reads_past:
            own = _origins(of.panel, [origin])
            return Outlook(ensemble, of, count, with_slow).forecast(own, np.full(len(own), until))
        # With no past to bridge, each window stands by itself.
        starts = origin + request.layout.horizon * np.arange(count)
        each, rows = _origins(of.panel, starts.tolist()), len(of.series)
        by_window = ensemble.forecast(of, each)
        return replace(
            by_window,
            quantiles=by_window.quantiles.reshape(rows, -1, len(task.quantiles)),
            mean_gaps=by_window.mean_gaps.reshape(rows, -1).mean(axis=1),
        )

    def run(changed: Panel) -> Floats:
        return forecast(ensemble.windows(changed), with_slow=False).quantiles

    usual = forecast(windows, with_slow=True)
    quantiles = usual.quantiles
    if len(series := _missing_from(missing, "future")):
        quantiles[series] = with_covariates_repeated(request, series, task, run)
    if len(series := _missing_from(missing, "history")):
        repeated = [with_load_repeated(windows, windows.shifted(origins[series], later)) for later in range(count)]
        # Repeated load holds the spikes that a median lacks.
        quantiles[series], usual.mean_gaps[series] = np.concatenate(repeated, axis=1), 0
    if missing:
        quantiles = windows.floored(origins, quantiles)
    factors = ensemble.daily_factors(windows, origins)
    # Repeated load errs in other ways than the members do.
    factors[_missing_from(missing, "history")] = np.nan
    means = replace(usual, quantiles=quantiles).means(windows, origins)[:, positions]
    days, total_values, total_days = DailyInputs(quantiles[:, positions], means, factors, task, panel.clock), None, None
    if total and not panel.hierarchy:
        simply_added = quantiles, quantiles.sum(axis=0), (factors if len(factors) == 1 else no_factors(1))[0]
        quantiles, summed, total_factors = _with_total(ensemble, windows, origins, quantiles, missing) or simply_added
        total_values, total_days = task.by_name(summed[positions], means.sum(axis=0)), days.added_up(total_factors)
    if not np.isfinite(quantiles[request.meters]).all():
        raise InputError("history: no forecast can be computed from these values. Check their unit.")

    labels = tuple(Fallback.of(panel.series[series], found) for series, found in missing.items())
    made = Forecast(
        issue_time=issue.step if request.timing.is_assumed else issue.time,
        is_issue_time_assumed=request.timing.is_assumed,
        readings_until=_readings_until(request),
        readings_until_by_series=panel.times[request.read_until] if task.reads_past else None,
        lead_days=_lead_days(request),
        unit=ensemble.manifest.unit,
        learnt_until=pd.Timestamp(ensemble.manifest.learnt_until),
        times=to_local(panel.times[request.start :], panel.clock.timezone),
        series=panel.series,
        values=task.by_name(quantiles[:, positions], means),
        total_values=total_values,
        known={
            name: request.raw.covariates[:, request.start :, column]
            for column, name in enumerate(request.preparation.covariates.known)
        },
        daily_inputs=days,
        total_daily_inputs=total_days,
        fallback=labels,
        warnings=(*map(str, labels), *usual.warnings),
    )
    made = with_named_days(made, request, task)
    return with_groups_reconciled(made, windows, origins, usual.errors, total=total) if panel.hierarchy else made


def _readings_until(request: Request) -> pd.Timestamp | None:
    if not request.layout.reads_past:
        return None
    return request.raw.clock.shift(request.raw.times[0], int(request.read_until[request.meters].min()))


def _lead_days(request: Request) -> Integers | None:
    if (tomorrow := request.layout.schedule.tomorrow_at(request.timing.issue.time)) is None:
        return None
    days = to_wall(request.raw.times[request.start :], request.raw.clock.timezone).to_numpy().astype("datetime64[D]")
    leads: Integers = (days - np.datetime64(tomorrow)).astype(int) + 1
    return leads


def _origins(panel: Panel, starts: list[int]) -> Integers:
    return np.array([[series, start] for series in range(len(panel.series)) for start in starts])


def _missing_from(missing: Mapping[int, MissingInput], field: str) -> Integers:
    return np.array([series for series, found in missing.items() if found.field == field], dtype=int)


def _with_total(
    ensemble: Ensemble, windows: Windows, origins: Integers, quantiles: Floats, missing: Mapping[int, MissingInput]
) -> tuple[Floats, Floats, Floats] | None:
    """The parts, their total and its daily factors, if there are errors to learn them from.

    Series whose load is repeated have no members' errors, so their intervals are simply added.
    """
    if not windows.task.reads_past:
        return None
    usual = np.setdiff1d(origins[:, 0], _missing_from(missing, "history"))
    recent = recent_origins(windows, origins)[usual]
    if len(usual) < 2 or not recent.size:
        return None
    flat, shape = recent.reshape(-1, 2), (*recent.shape[:2], windows.layout.horizon)
    earlier, is_unseen = ensemble.earlier(windows, flat)
    earlier, actual = earlier.reshape(*shape, -1), windows.actual(flat).reshape(shape)
    unseen = is_unseen.reshape(shape[:2]).max(axis=0)
    parts = quantiles.copy()
    parts[usual], summed = add_up(quantiles[usual], earlier, actual, windows.task, unseen=unseen)
    floor = windows.floor(origins)
    floored = np.maximum(parts, floor[:, None, None])
    raised = (floored - parts)[..., windows.task.median, None].sum(axis=0)
    summed = np.maximum(summed + raised + np.delete(quantiles, usual, axis=0).sum(axis=0), floor.sum())
    if not windows.schedule.is_daily:
        return floored, summed, no_factors(1)[0]
    return floored, summed, daily_factors_of_total(earlier, actual, windows.task, unseen=unseen)
