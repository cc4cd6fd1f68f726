"""Prometheus metrics, beside BentoML's own of requests and their duration."""

from prometheus_client import Counter

from swarmcast import Forecast
from swarmcast_serving.champion import Champion
from swarmcast_serving.folder import Version

FORECASTS = Counter("swarmcast_forecasts", "Forecasts issued, one for each series.", ["version", "fallback"])
WARNINGS = Counter("swarmcast_warnings", "Warnings given with forecasts.", ["version"])
UNRECORDED = Counter("swarmcast_unrecorded", "Answers that could not be written to the record.", ["version"])


def count(version: Version, forecast: Forecast) -> None:
    FORECASTS.labels(version.version, "false").inc(len(forecast.series) - len(forecast.fallback))
    FORECASTS.labels(version.version, "true").inc(len(forecast.fallback))
    WARNINGS.labels(version.version).inc(len(forecast.warnings))


def model_metrics(champion: Champion) -> str:
    """Written out, because a gauge that workers share can never drop the label of a version that has gone."""
    version = champion.served.version
    return (
        "# HELP swarmcast_model_info The version that answers.\n"
        "# TYPE swarmcast_model_info gauge\n"
        f'swarmcast_model_info{{version="{version.version}",run_id="{version.run_id}"}} 1\n'
        "# HELP swarmcast_champion_refused Whether the champion cannot be loaded, so that an older version answers.\n"
        "# TYPE swarmcast_champion_refused gauge\n"
        f"swarmcast_champion_refused {int(champion.refusal is not None)}\n"
    )
