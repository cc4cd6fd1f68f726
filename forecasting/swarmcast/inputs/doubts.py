"""What the sender of a request should know about it."""

from collections.abc import Collection, Iterator

import numpy as np

from swarmcast.errors import listed
from swarmcast.inputs.quoting import labelled
from swarmcast.inputs.request import Request
from swarmcast.preparing.filtering import WEEKDAYS
from swarmcast.preparing.panel import Status
from swarmcast.zones import to_wall

USUAL_MAGNITUDES = (0.1, 5.0)
USUAL_DEVIATIONS = 4.0


def doubts(request: Request, fallen_back: Collection[int]) -> Iterator[str]:
    """Gaps are not counted for a series that falls back, whose label says what it lacks."""
    yield from request.doubts
    yield from _odd_days(request)
    for series in range(len(request.raw.series)):
        if series not in fallen_back:
            yield from _gaps(request, series)
        if request.layout.reads_past:
            yield from _odd_load(request, series)
        yield from _odd_covariates(request, series)


def _odd_days(request: Request) -> Iterator[str]:
    kept = request.preparation.filter
    if len(kept.days) < len(WEEKDAYS):
        wall = to_wall(request.raw.times[request.start :], request.raw.clock.timezone)
        if len(others := wall[~kept.keeps(wall)]):
            yield f"day: {others[0]:%Y-%m-%d} is a {others[0]:%A}, and the forecaster learnt from {listed(kept.days)}."


def _gaps(request: Request, series: int) -> Iterator[str]:
    history, future = (labelled(field, request.raw.series[series]) for field in ("history", "future"))
    load, status = request.cleaned.load[series, request.read], request.cleaned.status[series, request.read]
    if untrusted := np.count_nonzero(status != int(Status.MEASURED)):
        missing, masked = np.count_nonzero(status == int(Status.MISSING)), np.count_nonzero(np.isnan(load))
        yield (
            f"{history}: {missing} readings are missing and {untrusted - missing} are implausible; "
            f"{untrusted - masked} of them were filled in and {masked} masked."
        )
    covariates = request.preparation.covariates
    for column, covariate in enumerate(covariates.names):
        absent = np.isnan(request.raw.covariates[series, :, column])
        if count := np.count_nonzero(absent[request.read]):
            yield f"{history}: {count} values of {covariate!r} are missing, and were filled in or masked."
        if covariate in covariates.known and (count := np.count_nonzero(absent[request.start :])):
            yield f"{future}: {count} values of {covariate!r} are missing, and were filled in."


def _odd_load(request: Request, series: int) -> Iterator[str]:
    name = request.raw.series[series]
    history, usual = labelled("history", name), request.preparation.scaling.series.get(name)
    if usual is None:
        yield f"{history}: this series was not in the training data, so its band is not calibrated to it."
        return
    # Raw and recent, because cleaning would hide a unit that changed a few days ago.
    load = request.raw.load[series]
    load = load[np.isfinite(load)]
    lowest, highest = (share * usual.magnitude for share in USUAL_MAGNITUDES)
    for part in (load, load[-request.layout.short_season :]):
        is_inside = part is not load and usual.lowest <= part.mean() <= usual.highest
        if not is_inside and not lowest <= np.abs(part).mean() <= highest:
            yield (
                f"{history}: the load is around {part.mean():.4g}, but in training it lay between {usual.lowest:.4g} "
                f"and {usual.highest:.4g}. Check the unit."
            )
            return


def _odd_covariates(request: Request, series: int) -> Iterator[str]:
    preparation = request.preparation
    for column, (covariate, usual) in enumerate(
        zip(preparation.covariates.names, preparation.scaling.covariates, strict=True)
    ):
        for field, steps in (("history", request.recent), ("future", slice(request.start, None))):
            values = request.raw.covariates[series, steps, column]
            values = values[np.isfinite(values)]
            if len(values) and abs(values.mean() - usual.mean) > USUAL_DEVIATIONS * usual.deviation:
                yield (
                    f"{labelled(field, request.raw.series[series])}: {covariate!r} is around {values.mean():.4g}, but "
                    f"in training it was {usual.mean:.4g} give or take {usual.deviation:.3g}. Check the unit."
                )
