"""Whether a request holds enough to forecast from, and what its sender should know about it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from swarmcast.errors import InputError
from swarmcast.inputs.needs import Needs
from swarmcast.preparing.panel import Panel, Status
from swarmcast.preparing.prepared import Preparation
from swarmcast.windows.layout import Layout


@dataclass(frozen=True)
class Request:
    raw: Panel
    cleaned: Panel
    issue: int
    """The first step that has not ended by the issue time."""
    start: int
    """The first step to forecast."""
    layout: Layout
    preparation: Preparation
    needs: Needs

    @property
    def read(self) -> slice:
        """The past steps that reach the networks."""
        return slice(self.start - self.needs.min_history_steps, self.issue)

    def show(self, step: int) -> str:
        return self.raw.clock.show(self.raw.times[step])


def refuse_if_lacking(request: Request) -> None:
    for series, name in enumerate(request.raw.series):
        _check_load(request, series, _label("history", name))
        for column, covariate in enumerate(request.preparation.covariates.known):
            ahead = (series, slice(request.start, None), column)
            lacking = np.isnan(request.cleaned.covariates[ahead]) | np.isnan(request.raw.covariates[ahead]).all()
            if lacking.any():
                raise InputError(
                    f"{_label('future', name)} has no {covariate!r} at "
                    f"{request.show(request.start + int(np.argmax(lacking)))}. "
                    f"Send it for every step from {request.show(request.start)} to {request.show(-1)}."
                )


def doubts(request: Request) -> Iterator[str]:
    for series, name in enumerate(request.raw.series):
        history = _label("history", name)
        load, status = request.cleaned.load[series, request.read], request.cleaned.status[series, request.read]
        missing, masked = int((status == Status.MISSING).sum()), int(np.isnan(load).sum())
        if untrusted := int((status != Status.MEASURED).sum()):
            yield (
                f"{history}: {missing} readings are missing and {untrusted - missing} are implausible; "
                f"{untrusted - masked} of them were filled in and {masked} masked."
            )
        usual, typical = request.preparation.scaling.series[name], np.nanmedian(load)
        if usual and (not 0.1 * usual.magnitude <= np.nanmean(np.abs(load)) <= 5 * usual.magnitude):
            yield (
                f"{history}: the load is around {typical:.4g}, but in training it lay between {usual.lowest:.4g} and "
                f"{usual.highest:.4g}. Check the unit."
            )
        covariates = request.preparation.covariates
        for column, covariate in enumerate(covariates.names):
            absent = np.isnan(request.raw.covariates[series, :, column])
            if count := int(absent[request.read].sum()):
                yield f"{history}: {count} values of {covariate!r} are missing, and were filled in or masked."
            if covariate in covariates.known and (count := int(absent[request.start :].sum())):
                yield f"{_label('future', name)}: {count} values of {covariate!r} are missing, and were filled in."


def _check_load(request: Request, series: int, history: str) -> None:
    given = np.flatnonzero(np.isfinite(request.raw.load[series]))
    resolution, issue_time = request.needs.resolution, request.show(request.issue)
    if len(given) > 1 and np.diff(given).min() > 1:
        raise InputError(f"{history}: the readings lie more than {resolution} apart. Send one every {resolution}.")
    # A clock change moves the same wall-clock time by an hour, which must not make a whole number of days too short.
    slack = request.layout.short_season // 24
    if not len(given) or given[0] > request.read.start + slack:
        raise InputError(
            f"{history} is too short. Send every reading from {request.show(request.read.start)} to the issue time, "
            f"{issue_time}."
        )
    if given[-1] < request.issue - 1 and np.isnan(request.cleaned.load[series, request.issue - 1]):
        raise InputError(
            f"{history} is stale: its last reading starts at {request.show(given[-1])}, and the issue time is "
            f"{issue_time}. Send the readings up to then, or ask for another day."
        )
    recent = request.cleaned.load[series, request.issue - request.layout.long_season : request.issue]
    if np.isnan(recent).mean() > 0.5:
        raise InputError(
            f"{history}: most readings from {request.show(request.issue - len(recent))} to {issue_time} are missing "
            "or implausible. Send more of them."
        )


def _label(field: str, series: str) -> str:
    return f"{field} of {series!r}" if series else field
