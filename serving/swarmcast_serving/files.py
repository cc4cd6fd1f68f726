"""History and future from files, for uploads and for `swarmcast predict` alike."""

from collections.abc import Mapping
from dataclasses import replace

from swarmcast import Forecast, Forecaster
from swarmcast.issuing.files import Reader, read_as_trained
from swarmcast_serving.schemas import ForecastOptions


def issue_from_files(
    forecaster: Forecaster,
    history: Reader,
    future: Reader | None,
    reading: Mapping[str, object],
    options: ForecastOptions,
) -> Forecast:
    """`reading` holds the caller's reading options. Without a future, the history's own rows may hold one."""
    manifest, needs = forecaster.manifest, forecaster.needs
    past, warnings = read_as_trained("history", history, manifest, needs, reading)
    ahead = past
    if future and needs.future_columns:
        ahead, future_warnings = read_as_trained("future", future, manifest, needs, reading)
        warnings += future_warnings
    forecast = forecaster.issue(past, ahead, **options.keywords())
    return replace(forecast, warnings=(*forecast.warnings, *warnings))
