"""Simpler forecasts, for a series whose usual one lacks an input."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal, Self

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.data.panel import Panel
from swarmcast.intervals.recent_errors import recent_origins
from swarmcast.issuing.checks import MissingInput
from swarmcast.issuing.request import Request
from swarmcast.tasks import Task
from swarmcast.windows.layout import SHORT_LAGS
from swarmcast.windows.windows import Windows

SCENARIOS = 14


@dataclass(frozen=True)
class Fallback:
    """The label of a simpler forecast."""

    series: str | None
    method: Literal["covariates_repeated", "load_repeated"]
    reason: str

    @classmethod
    def of(cls, series: str, missing: MissingInput) -> Self:
        if missing.field == "future":
            return cls(series or None, "covariates_repeated", missing.cause)
        return cls(series or None, "load_repeated", missing.cause)

    def __str__(self) -> str:
        repeated = "the last known covariates" if self.method == "covariates_repeated" else "earlier load"
        return f"{self.reason} This is a fallback forecast, which repeats {repeated}."


def with_covariates_repeated(request: Request, series: Integers, task: Task, run: Callable[[Panel], Floats]) -> Floats:
    """The members' forecast if each missing known covariate is as it last was at that time of day.

    The interval is widened by how much that forecast moves when they change as they did on each of the last days.
    """
    own, season = request.cleaned.only(series), request.layout.short_season
    known = len(request.preparation.covariates.known)
    given = own.covariates[..., :known].copy()
    is_unsent = np.isnan(request.raw.covariates[series, request.start :, :known]).all(axis=1, keepdims=True)
    given[:, request.start :] = np.where(is_unsent, np.nan, given[:, request.start :])
    steps = np.arange(given.shape[1])[:, None]
    sources = _last_at_that_time(given, season)

    def forecast(back: int) -> Floats:
        """With the change that came about `back` steps earlier over the same distance."""
        then, before = (
            np.take_along_axis(given, np.maximum(np.broadcast_to(each, given.shape) - back, 0), axis=1)
            for each in (steps, sources)
        )
        filled = np.take_along_axis(given, sources, axis=1) + np.nan_to_num(then - before)
        return run(replace(own, covariates=np.concatenate([filled, own.covariates[..., known:]], axis=-1)))

    quantiles = forecast(0)
    median = quantiles[..., task.median, None]
    nearest = -(-int((steps - sources)[:, request.start :].max()) // season)
    moved = [forecast(season * (nearest + each))[..., task.median, None] - median for each in range(SCENARIOS)]
    added = np.sqrt(np.mean(np.square(moved), axis=0)) * [NormalDist().inv_cdf(level) for level in task.quantiles]
    widened: Floats = median + np.sign(np.array(task.quantiles) - 0.5) * np.hypot(quantiles - median, added)
    return widened


def with_load_repeated(windows: Windows, origins: Integers) -> Floats:
    """The load of a long season earlier, in an interval made of the errors that this made lately."""
    recent = recent_origins(windows, origins)
    forecasts = []
    for origin, earlier, load in zip(origins, recent, windows.panel.load[origins[:, 0]], strict=True):
        present = load[np.isfinite(load)] if np.isfinite(load).any() else np.zeros(1)
        repeated = windows.lags(np.vstack([origin, earlier]))[..., SHORT_LAGS]
        errors = windows.actual(earlier) - repeated[1:]
        errors = errors[np.isfinite(errors)]
        if len(errors) < max(windows.layout.long_season // 2, 2):
            errors = present - present.mean()
        # A few weeks' errors lean to one side by chance, so each counts both ways.
        distances = np.quantile(np.concatenate([errors, -errors]), windows.task.quantiles)
        distances[windows.task.median] = 0
        forecasts.append(np.where(np.isnan(repeated[0]), present.mean(), repeated[0])[:, None] + distances)
    return np.array(forecasts)


def _last_at_that_time(values: Floats, season: int) -> Integers:
    """For each value, the latest step with one that is a whole number of seasons back; or else its own step."""
    count = values.shape[1]
    steps = np.arange(count)[:, None]
    last = np.where(np.isnan(values), -1, steps)
    for start in range(season, count, season):
        stop = min(start + season, count)
        last[:, start:stop] = np.maximum(last[:, start:stop], last[:, start - season : stop - season])
    return np.where(last < 0, steps, last)
