"""Reconciles one forecast of meters and their groups, for a request and for the backtest alike.

A group's own forecast follows its history. Where that is no longer the history of the meters that are forecast, it is
set aside, and the group is the plain sum of their means.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.data.hierarchy import Hierarchy
from swarmcast.reconciling.mint import mint
from swarmcast.tasks import Task
from swarmcast.windows.windows import Windows

LARGEST_CHANGE = 0.02
"""The share of a group's load that may have joined, left or got a fallback, for its own forecast to count."""
FEWEST_DAYS = 7
"""Of errors, to learn the interval of a sum from."""
PLAIN_ERROR = 0.1
"""As a share of the load, for a series that has neither errors nor an interval."""


@dataclass(frozen=True)
class Unreconciled:
    """The forecasts of some series from one issue time. Each array is by series."""

    origins: Integers
    quantiles: Floats
    means: Floats
    errors: Floats
    """By day and step: those of the last days' forecasts."""
    is_fallback: Flags


@dataclass(frozen=True)
class Reconciled:
    quantiles: Floats
    means: Floats
    is_plain_sum: Flags
    """The groups whose own forecast was set aside."""


def reconcile(windows: Windows, own: Unreconciled) -> Reconciled:
    """Quantiles stay as they are, except those of a plain sum."""
    hierarchy, names = windows.panel.hierarchy, np.array(windows.series, dtype=object)[own.origins[:, 0]]
    assert hierarchy is not None
    is_group, floor = hierarchy.are_groups(names), windows.floor(own.origins)
    groups, meters = np.flatnonzero(is_group), np.flatnonzero(~is_group)
    matrix = hierarchy.matrix(list(names[groups]), list(names[meters]))
    counts = _is_dependable(windows, hierarchy, own, groups, meters)

    means, quantiles, used = own.means.copy(), own.quantiles.copy(), np.concatenate([groups[counts], meters])
    errors = np.where(own.is_fallback[:, None, None], np.nan, own.errors)
    if counts.any():
        level_of = {name: level for level, each in enumerate(hierarchy.levels.values()) for name in each}
        levels = np.array([level_of[name] for name in names[used]])
        reconciled = mint(means[used], matrix[counts], errors[used], _deviations(own, windows.task)[used], levels)
        means[meters] = np.maximum(reconciled, floor[meters, None])
    means[groups] = matrix @ means[meters]
    for group, is_member in zip(groups[~counts], matrix[~counts] > 0, strict=True):
        if len(parts := meters[is_member]):
            # The gap from the median to the mean of a sum is about that of one of its parts.
            median = means[group] - (own.means[parts] - own.quantiles[parts, :, windows.task.median]).mean(axis=0)
            distances = _interval_of_sum(own.quantiles[parts], errors[parts], windows)
            quantiles[group] = np.maximum(median[:, None] + distances, floor[parts].sum())
    return Reconciled(quantiles, means, np.isin(np.arange(len(names)), groups[~counts]))


def _is_dependable(
    windows: Windows, hierarchy: Hierarchy, own: Unreconciled, groups: Integers, meters: Integers
) -> Flags:
    """By group: whether it has recent readings, of the meters that it was trained with and that are forecast now."""
    trained, season = windows.preparation.hierarchy, windows.layout.long_season
    assert trained is not None
    rows, start, series = own.origins[:, 0], own.origins[0, 1], windows.series
    names = [series[row] for row in rows[groups]]
    everyone = np.column_stack([np.arange(len(series)), np.full(len(series), start)])
    earlier = np.maximum(everyone - [0, season], [0, windows.layout.gap_steps + season])
    now, before = (windows.recent_load(each)[1] for each in (everyone, earlier))

    sizes = np.nan_to_num(np.fmax(now, before))
    sizes[rows[meters]] = np.fmax(sizes[rows[meters]], np.abs(own.means[meters]).mean(axis=1))
    is_steady = np.isin(np.arange(len(series)), rows[~own.is_fallback]) & np.isfinite(now + before)
    present = hierarchy.matrix(names, series)
    changed = (present * ~(is_steady & (trained.matrix(names, series) > 0))) @ sizes
    for place, name in enumerate(names):
        changed[place] += sum(trained.sizes[meter] for meter in absent_from(name, trained, hierarchy))

    is_read = np.isfinite(windows.past(windows.load, everyone, season))
    is_behind = ~is_read[rows[groups], -1] & (present @ is_read[:, -1] > 0)
    has_forecast = np.isfinite(own.quantiles[groups]).all(axis=(1, 2)) & (is_read[rows[groups]].mean(axis=1) > 0.5)
    dependable: Flags = has_forecast & ~is_behind & (changed <= LARGEST_CHANGE * (present @ sizes))
    return dependable


def absent_from(group: str, trained: Hierarchy, present: Hierarchy) -> list[str]:
    """The meters that a group had at the end of its training data, and has no longer."""
    return sorted({*trained.members.get(group, ())}.difference(present.members.get(group, ()), trained.left))


def _deviations(own: Unreconciled, task: Task) -> Floats:
    """By series: the standard deviation that its interval suggests."""
    if not task.interval_columns:
        return np.asarray(PLAIN_ERROR * np.abs(own.means).mean(axis=1))
    low, high = (NormalDist().inv_cdf(level) for level in (task.quantiles[0], task.quantiles[-1]))
    deviations: Floats = np.ptp(own.quantiles, axis=-1).mean(axis=1) / (high - low)
    return deviations


def _interval_of_sum(quantiles: Floats, errors: Floats, windows: Windows) -> Floats:
    """Step by quantile: the distance from the median, from the parts' summed errors.

    The intervals of parts with too few errors are simply added, which is too wide.
    """
    task = windows.task
    distances = quantiles - quantiles[..., task.median, None]
    is_scored = np.isfinite(errors).any(axis=2)
    has_errors = is_scored.sum(axis=1) >= FEWEST_DAYS
    added: Floats = distances[~has_errors].sum(axis=0)
    if not has_errors.any():
        return added
    errors, widths = errors[has_errors], np.ptp(quantiles[has_errors], axis=-1).sum(axis=0)
    summed = np.nansum(errors, axis=0)[np.isfinite(errors).any(axis=0)]
    usual = widths[: windows.layout.horizon].mean()
    # The errors of one day go together, so a few days show less spread than the next will have.
    spread = (1 + 2 / is_scored.any(axis=0).sum()) * (np.quantile(summed, task.quantiles) - np.median(summed))
    learnt: Floats = np.outer(widths / usual if usual > 0 else np.ones(len(widths)), spread)
    return added + learnt
