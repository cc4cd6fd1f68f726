"""Adds up the readings of meters to those of their groups."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats
from swarmcast.clock import DAY
from swarmcast.data.hierarchy import Hierarchy
from swarmcast.data.panel import Panel, Status
from swarmcast.data.run_covariates import RunCovariates
from swarmcast.errors import DataError
from swarmcast.reading.runs import ISSUED, SHARED

LARGEST_ESTIMATE = 0.05
"""Of a thousand meters one is always missing. Up to this share of a group's load is estimated from the rest."""
SILENCE = 7 * DAY
"""A meter counts as missing for so long after its last reading, and then as having left."""
METERS_AT_ONCE = 200
"""Bounds the memory."""


def with_groups(raw: Panel, cleaned: Panel, hierarchy: Hierarchy, covariates: Sequence[str]) -> Panel:
    """`raw` holds the hierarchy's meters, and gains its groups. They add up the readings that `cleaned` trusts."""
    groups = tuple(hierarchy.members)
    if taken := sorted({*groups}.intersection(raw.series)):
        raise DataError(f"{taken[0]!r} is a group, which is added up from its meters. Leave out its own rows.")
    matrix, sizes = hierarchy.matrix(groups, raw.series), np.array([hierarchy.sizes[name] for name in raw.series])
    in_service = meters_in_service(raw)
    load = _summed_load(cleaned, in_service, matrix)
    values = np.empty((*load.shape, len(covariates)))
    for column, name in enumerate(covariates):
        own, is_summed = raw.covariates[..., column], name in hierarchy.summed
        values[..., column] = summed(own, in_service, matrix) if is_summed else _weighted_mean(own, matrix * sizes)
    status = np.where(np.isnan(load), np.int8(Status.MISSING), np.int8(Status.MEASURED))
    joined = replace(
        raw,
        series=(*raw.series, *groups),
        load=np.concatenate([raw.load, load]),
        status=np.concatenate([raw.status, status]),
        covariates=np.concatenate([raw.covariates, values]),
        runs=raw.runs and _with_runs_of_groups(raw.runs, hierarchy),
        hierarchy=hierarchy,
    )
    # A stored panel comes back in this order.
    return joined.only(np.array(sorted(range(len(joined.series)), key=joined.series.__getitem__)))


def meters_in_service(raw: Panel) -> Flags:
    """Meter by step: from its first reading until it counts as having left."""
    in_service, silence = raw.in_service(), _week(raw)
    steps = np.arange(len(raw.times))
    ends = np.where(in_service.any(axis=1), len(steps) - in_service[:, ::-1].argmax(axis=1), -silence)
    return in_service | ((steps >= ends[:, None]) & (steps < ends[:, None] + silence))


def summed(values: Floats, in_service: Flags, matrix: Floats) -> Floats:
    """Group by step, from meter by step. NaN where a meter in service has no value, or no meter has one."""
    is_given = np.isfinite(values)
    is_whole = (matrix @ (in_service & ~is_given) == 0) & (matrix @ is_given > 0)
    return np.where(is_whole, matrix @ np.where(is_given, values, 0), np.nan)


def _summed_load(cleaned: Panel, in_service: Flags, matrix: Floats) -> Floats:
    """A missing meter is taken to have the share of its group that it had in its last week."""
    total, counted, read, missing = np.zeros((4, len(matrix), len(cleaned.times)))
    trusted = cleaned.trusted_load()
    for first in range(0, len(trusted), METERS_AT_ONCE):
        block = slice(first, first + METERS_AT_ONCE)
        load, members, is_read = trusted[block], matrix[:, block], np.isfinite(trusted[block])
        by_step = pd.DataFrame(np.abs(load).T).rolling(_week(cleaned), min_periods=1).mean()
        sizes = by_step.ffill().fillna(0).to_numpy().T
        total += members @ np.where(is_read, load, 0)
        counted += members @ is_read
        read += members @ (sizes * is_read)
        missing += members @ (sizes * (in_service[block] & ~is_read))
    is_trusted = (counted > 0) & (missing <= LARGEST_ESTIMATE * (read + missing))
    return np.where(is_trusted, total * (1 + np.divide(missing, read, out=np.zeros_like(read), where=read > 0)), np.nan)


def _week(panel: Panel) -> int:
    return max(panel.clock.steps_in(SILENCE), 1)


def _weighted_mean(values: Floats, weights: Floats) -> Floats:
    is_given = np.isfinite(values)
    total = weights @ is_given
    mean: Floats = weights @ np.where(is_given, values, 0) / np.where(total > 0, total, np.nan)
    return mean


def _with_runs_of_groups(runs: RunCovariates, hierarchy: Hierarchy) -> RunCovariates:
    """Where meters have weather runs of their own, each group's run is made of theirs."""
    starts = {group: np.min([runs.starts[name] for name in own], axis=0) for group, own in hierarchy.members.items()}
    archive = runs.archive
    if set(archive.series) != {SHARED}:
        table, names = archive.table(), list(archive.names)
        tables = [table]
        for group, meters in hierarchy.members.items():
            rows = table[table["series"].isin(meters)]
            weights = rows[names].notna().mul(rows["series"].map(hierarchy.sizes), axis=0)
            keys, added = [rows["time"], rows[ISSUED]], [name for name in names if name in hierarchy.summed]
            means = (rows[names] * weights).groupby(keys).sum() / weights.groupby(keys).sum()
            means[added] = rows[added].groupby(keys).sum(min_count=1)
            tables.append(means.reset_index().assign(series=group))
        archive = archive.from_table(pd.concat(tables, ignore_index=True), archive.span)
    return replace(runs, archive=archive, starts={**runs.starts, **starts})
