"""Puts the effects of the user's kinds of day into the answer to a request."""

from dataclasses import replace

import numpy as np

from swarmcast.formats.v2.named_days.forecasts import Targets, with_effects
from swarmcast.issuing.forecast import Forecast
from swarmcast.issuing.request import Request
from swarmcast.tasks import Task


def with_named_days(forecast: Forecast, request: Request, task: Task) -> Forecast:
    if not request.preparation.calendar.named_days:
        return forecast
    columns = ["load" if name == "forecast" else name for name in task.quantile_columns]
    ordinary = np.dstack([forecast.values[name] for name in columns])
    rows, steps = np.indices(ordinary.shape[:2]).reshape(2, -1)
    lead_days = np.ones_like(steps) if forecast.lead_days is None else forecast.lead_days[steps]
    targets = Targets(rows, forecast.times.tz_localize(None)[steps], lead_days)
    flat, warnings = with_effects(ordinary[rows, steps], targets, request.cleaned, request.preparation, task)
    own, totals = flat.reshape(ordinary.shape), forecast.total_values
    unmoved = own
    if totals is not None:
        before_total = forecast.daily_inputs.quantiles[rows, steps]
        unmoved = with_effects(before_total, targets, request.cleaned, request.preparation, task).quantiles
        # The total moves with its parts, and its interval grows as the sum of theirs does.
        before, after = (each.sum(axis=0) for each in (ordinary, own))
        old, new = (each - each[:, [task.median]] for each in (before, after))
        growth = np.divide(new, old, out=np.ones_like(new), where=old != 0)
        median = totals["load"] + (after - before)[:, task.median]
        totals = {name: median + growth[:, columns.index(name)] * (totals[name] - totals["load"]) for name in totals}
    return replace(
        forecast,
        values={name: own[..., columns.index(name)] for name in forecast.values},
        total_values=totals,
        daily_inputs=replace(forecast.daily_inputs, quantiles=unmoved.reshape(own.shape)),
        warnings=(*forecast.warnings, *warnings),
    )
