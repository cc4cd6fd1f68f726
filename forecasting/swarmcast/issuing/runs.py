"""Gives a request's steps the values of the weather runs that were out at its issue time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd

from swarmcast.data.panel import UNNAMED, Covariates, Panel
from swarmcast.errors import InputError, TooLargeError
from swarmcast.issuing.rows import RequestRows
from swarmcast.reading.runs import NEVER, SHARED, WeatherRuns
from swarmcast.reading.steps.rows import LENGTH
from swarmcast.reading.steps.run_steps import runs_on_steps
from swarmcast.schedule import Schedule
from swarmcast.zones import microseconds

MOST_VALUES = 10_000_000
"""Of the runs in a request's rows, once they are on the steps."""


def with_runs(
    raw: Panel,
    rows: RequestRows,
    covariates: Covariates,
    *,
    issue_time: pd.Timestamp,
    start: pd.Timestamp,
    schedule: Schedule,
) -> Panel:
    """`raw` holds the request's plain columns, and `start` is the first step that is wanted.

    From that step's day on, the latest run counts. An earlier step takes the run that training took for it, or else
    the plain value, or else the latest run. No run that is later than `issue_time` counts anywhere.
    """
    runs = archive_for(raw, rows, covariates.names)
    if runs is None:
        return raw
    steps, now = microseconds(raw.times), microseconds(pd.DatetimeIndex([issue_time]))
    usual = microseconds(schedule.issue_times(raw.times))
    is_wanted = usual >= microseconds(schedule.issue_times(pd.DatetimeIndex([start])))
    as_trained = runs.latest(raw.series, steps, np.where(is_wanted, now, np.minimum(usual, now)))
    latest = runs.latest(raw.series, steps, now.repeat(len(steps)))
    in_archive = steps[:, None] >= runs.starts(raw.series, schedule.issue_times)[:, None]

    values = raw.covariates.copy()
    is_ahead = (steps >= now) | is_wanted
    for own, name in enumerate(runs.names):
        plain = values[..., covariates.names.index(name)]
        if name in rows.runs_ahead:
            # Beside runs, a plain column holds observations, which did not exist yet.
            plain[is_ahead & in_archive[..., own]] = np.nan
        # What a caller sends as the future itself goes before runs that merely lie among the history's files.
        is_kept = is_ahead & np.isfinite(plain)
        np.copyto(plain, as_trained[..., own], where=np.isfinite(as_trained[..., own]) & ~is_kept)
        np.copyto(plain, latest[..., own], where=np.isnan(plain))
        if name in covariates.known and not rows.fallback and np.isnan(plain[:, raw.times >= start]).all():
            _refuse_if_too_late(runs, own, raw, issue_time, start)
    return replace(raw, covariates=values)


def _refuse_if_too_late(runs: WeatherRuns, own: int, raw: Panel, issue_time: pd.Timestamp, start: pd.Timestamp) -> None:
    """To be told only that the covariate is missing would puzzle a caller who has sent it."""
    steps = microseconds(raw.times[raw.times >= start])
    if np.isfinite(runs.latest(raw.series, steps, np.full(len(steps), NEVER))[..., own]).any():
        raise InputError(
            f"future: the weather runs that have {runs.names[own]!r} from {raw.clock.show(start)} on were issued after "
            f"the issue time, {raw.clock.show(issue_time)}. Send an earlier run, or give a later issued_at."
        )


def archive_for(raw: Panel, rows: RequestRows, covariates: Sequence[str]) -> WeatherRuns | None:
    """The request's runs of these covariates, with the series named as in `raw`."""
    archives = []
    for given in rows.runs:
        runs = given if isinstance(given, WeatherRuns) else _on_grid(given, raw)
        if runs := runs and runs.of_covariates(covariates):
            is_shared = len(runs.series) == 1 and raw.series == (UNNAMED,)
            archives.append(replace(runs, series=(SHARED,)) if is_shared else runs)
    return reduce(WeatherRuns.joined, archives) if archives else None


def _on_grid(frame: pd.DataFrame, raw: Panel) -> WeatherRuns | None:
    times, edges = microseconds(frame["time"]), [raw.times[0], raw.clock.shift(raw.times[-1], 1)]
    first, end = microseconds(pd.DatetimeIndex(edges))
    # Dropping what lies far from the grid also keeps a stray date from making a huge one.
    lengths = np.minimum(frame[LENGTH].to_numpy(), end - first)
    near = frame.assign(**{LENGTH: lengths})[(times + lengths > first) & (times < end)]
    try:
        return runs_on_steps([near], raw.clock, raw.times[0], MOST_VALUES) if len(near) else None
    except TooLargeError as error:
        raise InputError(f"future: {error}") from None
