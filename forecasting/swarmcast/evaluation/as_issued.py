"""Finishes a backtest's forecasts as a request's are finished: with named days, means, and groups that add up."""

from collections.abc import Iterator

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.ensemble import EnsembleForecast
from swarmcast.formats.v2.named_days.forecasts import on_named_days
from swarmcast.reconciling.groups import Unreconciled, reconcile
from swarmcast.windows.windows import Windows

OWN_MEAN = "own_mean"
"""A series' mean before it was reconciled. Empty for a group whose own forecast was set aside."""


def issued_columns(windows: Windows) -> list[str]:
    return [*windows.task.quantile_columns, "mean", *([OWN_MEAN] if windows.panel.hierarchy else [])]


def as_issued(windows: Windows, origins: Integers, forecast: EnsembleForecast) -> Floats:
    """Origin by step by `issued_columns`. With groups, `origins` must hold all series of each of its starts."""
    quantiles, means = (
        _on_named_days(windows, origins, each)
        for each in (forecast.quantiles, forecast.means(windows, origins)[..., None])
    )
    if not windows.panel.hierarchy:
        return np.dstack([quantiles, means])
    issued = np.dstack([quantiles, means, means])
    for rows in alike(origins[:, 1]):
        is_fallback = np.zeros(len(rows), dtype=bool)
        own = Unreconciled(origins[rows], quantiles[rows], means[rows, :, 0], forecast.errors[rows], is_fallback)
        result = reconcile(windows, own)
        issued[rows, :, :-1] = np.dstack([result.quantiles, result.means])
        issued[rows[result.is_plain_sum], :, -1] = np.nan
    return issued


def alike(keys: Integers) -> Iterator[Integers]:
    """The positions of each key, from the lowest."""
    in_order = np.argsort(keys, kind="stable")
    yield from np.split(in_order, np.flatnonzero(np.diff(keys[in_order])) + 1)


def _on_named_days(windows: Windows, origins: Integers, ordinary: Floats) -> Floats:
    days = enumerate(np.split(ordinary, windows.task.days, axis=1))
    return np.hstack([on_named_days(windows, windows.shifted(origins, later), own, later + 1) for later, own in days])
