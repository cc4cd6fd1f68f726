"""Whether a request holds enough to forecast from."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from swarmcast.errors import InputError
from swarmcast.inputs.quoting import labelled
from swarmcast.inputs.request import Request


@dataclass(frozen=True)
class Lack:
    """What keeps one series from its usual forecast."""

    field: Literal["history", "future"]
    cause: str
    remedy: str


def find_lacks(request: Request) -> dict[int, Lack]:
    """By position of the series. A fault that no simpler forecast gets round is raised."""
    lacks = {}
    for series, name in enumerate(request.raw.series):
        history = labelled("history", name)
        lack = None
        if request.layout.reads_past:
            lack = _lack_of_load(request, series, history) or _lack_of_recent_covariates(request, series, history)
        lack = lack or _lack_of_future(request, series, labelled("future", name))
        if lack:
            lacks[series] = lack
    return lacks


def _lack_of_load(request: Request, series: int, history: str) -> Lack | None:
    given, load = np.flatnonzero(np.isfinite(request.raw.load[series])), request.cleaned.load[series]
    resolution, show = request.needs.resolution, request.show
    if len(given) > 1 and np.diff(given).min() > 1:
        raise InputError(
            f"{history} has the wrong resolution: the readings lie more than {resolution} apart. "
            f"Send one every {resolution}."
        )
    if given[-1] < request.issue - 1 and np.isnan(load[request.issue - 1]):
        return Lack(
            "history",
            f"{history} is stale: its last reading starts at {show(given[-1])}, and the issue time is "
            f"{show(request.issue)}.",
            "Send the readings up to then, or ask for another day.",
        )
    # A clock change moves the same wall-clock time by an hour, which must not make a whole number of days too short.
    if given[0] > request.read.start + request.layout.short_season // 24:
        return Lack(
            "history",
            f"{history} is too short.",
            f"Send every reading from {show(request.read.start)} to the issue time, {show(request.issue)}.",
        )
    if np.isnan(load[request.recent]).mean() > 0.5:
        return Lack(
            "history",
            f"{history}: most readings from {show(request.recent.start)} to {show(request.issue)} are missing or "
            "implausible.",
            "Send more of them.",
        )
    return None


def _lack_of_recent_covariates(request: Request, series: int, history: str) -> Lack | None:
    for column, covariate in enumerate(request.preparation.covariates.known):
        if np.isnan(request.raw.covariates[series, request.recent, column]).all():
            return Lack(
                "history",
                f"{history} has no {covariate!r} since {request.show(request.recent.start)}.",
                "Send it in every row.",
            )
    return None


def _lack_of_future(request: Request, series: int, future: str) -> Lack | None:
    for column, covariate in enumerate(request.preparation.covariates.known):
        ahead = (series, slice(request.start, None), column)
        lacking = np.isnan(request.cleaned.covariates[ahead]) | np.isnan(request.raw.covariates[ahead]).all()
        if lacking.any():
            return Lack(
                "future",
                f"{future} has no {covariate!r} at {request.show(request.start + int(np.argmax(lacking)))}.",
                f"Send it for every step from {request.show(request.start)} to {request.show(-1)}.",
            )
    return None
