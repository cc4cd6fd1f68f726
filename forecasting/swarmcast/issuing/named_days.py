"""Puts the effects of the user's kinds of day into the answer to a request."""

from dataclasses import replace

import numpy as np

from swarmcast.arrays import Floats
from swarmcast.formats.v2.named_days.forecasts import Targets, WithEffects, with_effects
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

    def changed(quantiles: Floats) -> WithEffects:
        flat, warnings = with_effects(quantiles[rows, steps], targets, request.cleaned, request.preparation, task)
        return WithEffects(flat.reshape(quantiles.shape), warnings)

    (own, warnings), means = changed(ordinary), changed(forecast.values["mean"][..., None]).quantiles[..., 0]
    days = replace(forecast.daily_inputs, quantiles=own, means=means)
    totals, total_days = forecast.total_values, forecast.total_daily_inputs
    if totals and total_days:
        days = replace(days, quantiles=changed(forecast.daily_inputs.quantiles).quantiles)
        # The total moves with its parts, and its interval grows as the sum of theirs does.
        before, after = (each.sum(axis=0) for each in (ordinary, own))
        old, new = (each - each[:, [task.median]] for each in (before, after))
        growth = np.divide(new, old, out=np.ones_like(new), where=old != 0)
        median = totals["load"] + (after - before)[:, task.median]
        distances = np.column_stack([totals[name] - totals["load"] for name in columns])
        totals = task.by_name(median[:, None] + growth * distances, means.sum(axis=0))
        total_days = days.added_up(total_days.factors)
    return replace(
        forecast,
        values=task.by_name(own, means),
        total_values=totals,
        daily_inputs=days,
        total_daily_inputs=total_days,
        warnings=(*forecast.warnings, *warnings),
    )
