"""Checks the champion's health, and writes the result to reports/ and to MLflow."""

from functools import partial
from pathlib import Path

from swarmcast.data.splits import Period
from swarmcast.reading.reader import read_readings
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.champions.out_of_sample import Registered
from swarmcast_pipelines.operations.monitoring.health import Health, check_health
from swarmcast_pipelines.operations.monitoring.plot import draw
from swarmcast_pipelines.operations.monitoring.summary import headline
from swarmcast_pipelines.settings.params import Monitoring
from swarmcast_pipelines.tracking.finalist_log import FinalistLog
from swarmcast_pipelines.tracking.registry import Registry, identify, latest_state
from swarmcast_pipelines.tracking.states import states_of
from swarmcast_pipelines.tracking.timeouts import ending_run
from swarmcast_pipelines.tracking.tracker import Tracker


def monitor(registry: Registry, issued: Path, settings: Monitoring, readings: Readings | None = None) -> Health:
    """Without `readings`, it reads data/raw/ itself, so that new files count before any `dvc repro`."""
    project, champion = registry.tracker.project, registry.require_champion()
    registered, record = Registered.load(registry, identify(champion))
    forecaster = registry.load(latest_state(champion)) if states_of(champion) else registered
    readings = readings or read_readings(project.raw, project.settings.data)
    tested = record.forecasts if record else readings.table
    # Later lead days run on beyond the test period.
    last_tested = (tested[tested["lead_day"] == 1] if record and "lead_day" in tested else tested)["time"].max()
    # The first backtest stays the reference. A later one would grow worse together with the champion.
    test_period = FinalistLog(registry).first_test_period(champion) or Period(
        start=forecaster.manifest.fitted_on.end, end=readings.source.clock.shift(last_tested, 1)
    )
    health_check = check_health(identify(champion), forecaster, test_period, readings, issued, settings, record)
    health = health_check.health
    with project.writing(project.monitoring) as path:
        health.write_json(path)
    with project.writing(project.monitoring_plot) as path:
        draw(health_check, forecaster.manifest, path)
    _log(registry.tracker, health, settings)
    registry.tag(champion, {"monitored": " ".join([f"{health.readings_until}:", headline(health), *health.reasons])})
    return health


def _log(tracker: Tracker, health: Health, settings: Monitoring) -> None:
    tags = {
        "kind": "monitor",
        "version": health.champion.version,
        "retrain": str(health.retrain).lower(),
        "mlflow.source.name": "swarmcast monitor",
        "mlflow.note.content": headline(health),
    }
    metrics = {"unfamiliar_inputs": max((each.unfamiliar for each in health.drift), default=0.0)}
    if accuracy := health.accuracy:
        for name, each in {"mae": accuracy.mae, "bias": accuracy.bias, "coverage": accuracy.coverage}.items():
            metrics |= {f"issued_{name}": each.value, f"backtest_{name}": each.backtest} if each else {}
    run_id = tracker.start_run(f"monitor {health.readings_until}", settings.model_dump(), tags)
    with ending_run(partial(tracker.client.set_terminated, run_id)):
        tracker.log_metrics(run_id, [(name, value, 0) for name, value in metrics.items()])
        by_lead = [("issued_mae_by_lead_day", each.mae, each.lead_day) for each in health.leads if not each.late]
        if len(by_lead) > 1:
            tracker.log_metrics(run_id, by_lead)
        for file in (tracker.project.monitoring, tracker.project.monitoring_plot):
            tracker.client.log_artifact(run_id, str(file))
