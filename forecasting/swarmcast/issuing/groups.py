"""The groups of a request: their reconciled forecast, and what its sender should know of them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.data.hierarchy import Hierarchy
from swarmcast.errors import listed
from swarmcast.issuing.forecast import Forecast
from swarmcast.reading.readings import NO_GROUP, TOTAL_SERIES
from swarmcast.reconciling.groups import Unreconciled, absent_from, reconcile
from swarmcast.windows.windows import Windows


def with_groups_reconciled(
    forecast: Forecast, windows: Windows, origins: Integers, errors: Floats, *, total: bool
) -> Forecast:
    """With `total`, the series of the whole is also given as the total."""
    hierarchy, trained, days = windows.panel.hierarchy, windows.preparation.hierarchy, forecast.daily_inputs
    assert hierarchy is not None
    assert trained is not None
    fallen_back = {label.series for label in forecast.fallback}
    is_fallback = np.array([name in fallen_back for name in forecast.series])
    result = reconcile(windows, Unreconciled(origins, days.quantiles, days.means, errors, is_fallback))
    values = windows.task.by_name(result.quantiles, result.means)
    # The days' intervals were learnt from the errors of a group's own forecasts.
    factors = np.where(result.is_plain_sum[:, None], np.nan, days.factors)
    days = replace(days, quantiles=result.quantiles, means=result.means, factors=factors)
    summed = [name for name, is_sum in zip(forecast.series, result.is_plain_sum, strict=True) if is_sum]
    warnings = (*_about_groups(hierarchy, trained, summed), *forecast.warnings)
    forecast = replace(forecast, values=values, daily_inputs=days, groups=hierarchy.members, warnings=warnings)
    if not total:
        return forecast
    row = forecast.series.index(TOTAL_SERIES)
    return replace(
        forecast, total_values={name: each[row] for name, each in values.items()}, total_daily_inputs=days.of_row(row)
    )


def _about_groups(hierarchy: Hierarchy, trained: Hierarchy, summed: list[str]) -> Iterator[str]:
    if absent := absent_from(TOTAL_SERIES, trained, hierarchy):
        share = sum(map(trained.sizes.__getitem__, absent)) / sum(
            size for name, size in trained.sizes.items() if name not in trained.left
        )
        yield (
            f"history lacks {listed(absent, 5)}, with {share:.1%} of the load in training. The groups and "
            f"{TOTAL_SERIES} add up only the meters that were sent. Send them all or, if they have left, retrain."
        )
    if new := [name for name in hierarchy.sizes if name not in trained.sizes]:
        yield f"{TOTAL_SERIES} and the groups include {listed(new, 5)}, which were not in the training data."
    for column, values in hierarchy.values.items():
        if unplaced := [name for name in new if values[name] == NO_GROUP]:
            yield (
                f"history has no {column!r} for {listed(unplaced, 5)}, which are counted under {column}={NO_GROUP}. "
                "Send it in their rows."
            )
        if moved := [name for name, value in values.items() if trained.values[column].get(name, value) != value]:
            yield f"history gives {listed(moved, 5)} another {column!r} than in training, and the groups follow it."
    if summed:
        yield (
            f"For {listed(summed, 5)}, meters have joined, left or lack inputs, so the group's own history is not "
            "used. Its mean is the plain sum of its meters', and its prediction interval is less well calibrated."
        )
