"""Forecast, add the new readings, monitor, and retrain when told to."""

import json

import numpy as np
import pandas as pd
import pytest

from swarmcast import read
from swarmcast_pipelines.settings.editor import ParamsEditor
from tests.end_to_end.operating import champion, packaged, stages_run, swarmcast
from tests.processes import run

RETRAIN = 3


def add_readings(project, name, table):
    wall = table["time"].dt.tz_localize(None)
    table.assign(time=wall).to_csv(project.raw / f"{name}.csv", index=False)


def next_year(project):
    """The sample's last 52 weeks over again, with a new plant that runs on Tuesdays and Fridays."""
    table = read(project.raw, timezone="Europe/Lisbon").loc[lambda table: table["time"] >= "2014-01-02"]
    time = table["time"] + pd.Timedelta(days=364)
    plant = time.dt.day_of_week.isin([1, 4]) & time.dt.hour.between(6, 20)
    return table.assign(time=time, load=table["load"] * np.where(plant, 1.35, 1))


def test_monitor_finds_the_backtests_own_error_in_forecasts_of_test_days(project, registry):
    assert "No forecast is on record" in swarmcast("monitor")
    for day in ("2014-11-10", "2014-11-11", "2014-11-12"):
        swarmcast("predict", "--day", day)
    elsewhere = project.issued.rename(project.root.parent / "record")
    health = json.loads(swarmcast("monitor", "--days", "2", "--issued", elsewhere, "--json"))

    tested = pd.read_csv(project.backtest).dropna()
    error, last_two = tested["forecast"] - tested["actual"], tested["time"].between("2014-11-11", "2014-11-13")
    inside = tested["actual"].between(tested["q10"], tested["q90"])
    for name, values in {"mae": error.abs(), "bias": error, "coverage": inside}.items():
        found = health["accuracy"][name]
        assert (found["value"], found["backtest"]) == pytest.approx((values[last_two].mean(), values.mean()), abs=0.01)
    assert health == json.loads(project.monitoring.read_text())

    logged, _ = registry.tracker.find_runs("tags.kind = 'monitor' and attributes.status = 'FINISHED'")
    assert logged.data.metrics["issued_mae"] == health["accuracy"]["mae"]["value"]
    assert {file.path for file in registry.client.list_artifacts(logged.info.run_id)} == {"monitor.json", "monitor.png"}


def test_the_daily_routine_yields_a_champion_that_has_learnt_from_newer_data(project, registry):
    first, later = champion(), next_year(project)
    add_readings(project, "2015-first-weeks", later[later["time"] < "2015-01-15"])
    for day in pd.date_range("2015-01-08", periods=7):
        swarmcast("predict", "--day", day.date())
    assert "Retrain. The MAE is" in swarmcast("monitor", status=RETRAIN)

    add_readings(project, "2015-rest", later[later["time"].between("2015-01-15", "2015-11-26 23:00")])
    params = ParamsEditor(project.params)
    for key, value in {"split.test": "28d", "search.samplers": ["de"], "search.generations": 1}.items():
        params.set(key, value)
    params.save(project.params)
    assert stages_run(run("dvc", "repro", cwd=project.root)) >= {"ingest", "search@de", "train", "package"}

    second, before = champion(), registry.version(first["version"]).tags
    assert (first["fitted_on"], second["fitted_on"]) == ("2012-01-01 to 2014-05-25", "2012-01-01 to 2015-10-29")
    assert (second["decision"], before["decision"]) == ("promoted", "replaced")
    assert second["test_period"] == before["test_period"] == "2015-10-30 to 2015-11-26"
    assert second["test_mae"] < 0.8 * float(before["test_mae"])
    assert packaged(project) == second["version"]
    assert "nfiles: 3" in (project.root / "data/raw.dvc").read_text()
    assert "No need to retrain" in swarmcast("monitor")
