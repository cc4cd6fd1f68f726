"""The real `dvc repro`, MLflow and service, on the sample with a tiny budget."""

import json
import re
import shutil
import sys
import tarfile

import mlflow
import pandas as pd
import pytest

from swarmcast import read
from swarmcast_pipelines.project import Project, sqlite_url
from tests.processes import run, server

TINY = ["search.population=4", "search.generations=2", "training.epochs=5"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("end to end") / "grid")
    run("swarmcast", "init", project.root, *(f"--set={setting}" for setting in TINY), cwd=project.root.parent)
    run("dvc", "repro", cwd=project.root)
    return project


@pytest.fixture(scope="module")
def client(project):
    uri = sqlite_url(project.tracking_database)
    return mlflow.MlflowClient(uri, uri)


@pytest.fixture
def copy(project, tmp_path):
    """For a test that changes the project."""
    return Project(shutil.copytree(project.root, tmp_path / "copy"))


def stages_run(printed):
    return set(re.findall(r"Running stage '(.*?)'", printed))


def assert_equals_backtest(forecast, project, day):
    tested = pd.read_csv(project.backtest).loc[lambda table: table["time"].str.startswith(day)]
    assert list(forecast["time"]) == list(tested["time"])
    assert forecast[["load", "q10", "q90"]].to_numpy() == pytest.approx(
        tested[["forecast", "q10", "q90"]].to_numpy(), rel=1e-5
    )


def test_every_candidate_is_a_run_nested_under_its_search(project, client):
    runs = client.search_runs([client.get_experiment_by_name("grid").experiment_id])
    searches = {run.info.run_id: run.info.run_name for run in runs if run.data.tags["kind"] == "search"}
    candidates = [run for run in runs if run.data.tags["kind"] == "candidate"]
    commit = run("git", "rev-parse", "HEAD", cwd=project.root).strip()
    assert sorted(searches.values()) == ["search@de", "search@ga", "search@pso"]
    assert len({each.info.run_name for each in candidates}) == len(candidates) == 24
    assert {each.info.status for each in runs} == {"FINISHED"}
    assert len({each.data.tags["data_hash"] for each in runs}) == 1
    for each in candidates:
        assert searches[each.data.tags["mlflow.parentRunId"]] == f"search@{each.data.params['sampler']}"
        assert {"generation", "seed", "learning_rate", "width"} <= set(each.data.params)
        assert {"validation_mae", "validation_mape", "training_loss"} <= set(each.data.metrics)
        assert each.data.tags["git_commit"] == commit
        assert len(client.get_metric_history(each.info.run_id, "validation_mae")) > 1


def test_the_winner_on_validation_is_champion_and_beats_the_naive_forecasts(project, client):
    metrics, tested = json.loads(project.metrics.read_text()), pd.read_csv(project.backtest)
    finalists = metrics["finalists"]
    assert metrics["winner"] == min(finalists, key=lambda name: finalists[name]["validation"]["mae"])
    assert client.get_model_version_by_alias("grid", "champion").tags["finalist"] == metrics["winner"]
    assert {version.tags["finalist"] for version in client.search_model_versions()} == {"pso", "ga", "de", "ensemble"}
    assert list(tested) == ["time", "actual", "forecast", "q10", "q90"]
    assert metrics["test"]["mae"] == pytest.approx((tested["actual"] - tested["forecast"]).abs().mean())
    assert metrics["test"]["mae"] < min(naive["test"]["mae"] for naive in metrics["baselines"].values())
    assert "less error" in run("swarmcast", "status", cwd=project.root)


def test_the_services_answer_equals_the_backtests(project, client):
    raw = pd.read_csv(project.raw / "portugal.csv.gz")
    champion = client.get_model_version_by_alias("grid", "champion")
    with server("swarmcast", "serve", cwd=project.root, ready="/readyz") as service:
        # The day on which the clocks go back, and one whose history holds that night's doubled reading.
        for day in ("2014-10-26", "2014-10-27"):
            history = raw[raw["time"] < day].tail(6 * 7 * 24).to_dict("records")
            reply = service.post("/forecast", json={"history": history}).json()
            assert (reply["day"], reply["model"]) == (
                day,
                {"version": str(champion.version), "run_id": champion.run_id},
            )
            assert_equals_backtest(pd.DataFrame(reply["forecast"]), project, day)


def test_the_bento_answers_the_example_request_from_its_own_files(project, tmp_path):
    with tarfile.open(project.bento) as archive:
        assert not re.search(b"torch|mlflow", archive.extractfile("./env/python/requirements.txt").read())
    run("bentoml", "import", project.bento, cwd=tmp_path, BENTOML_HOME=str(tmp_path))
    with server(
        "bentoml", "serve", "swarmcast:latest", cwd=tmp_path, ready="/readyz", BENTOML_HOME=str(tmp_path)
    ) as service:
        reply = service.post("/forecast", json=json.loads(project.request.read_text())).json()
    assert_equals_backtest(pd.DataFrame(reply["forecast"]), project, "2014-12-31")


def test_a_version_loads_as_an_mlflow_model(project):
    read(project.raw).tail(1100).astype({"time": "str"}).to_parquet(project.root.parent / "history.parquet")
    program = (
        "import mlflow, pandas; model = mlflow.pyfunc.load_model('models:/grid@champion');"
        "forecast = model.predict(pandas.read_parquet('history.parquet'), params={'day': '2014-12-31'});"
        "forecast.to_parquet('forecast.parquet')"
    )
    run(
        sys.executable,
        "-c",
        program,
        cwd=project.root.parent,
        MLFLOW_TRACKING_URI=sqlite_url(project.tracking_database),
    )
    assert_equals_backtest(pd.read_parquet(project.root.parent / "forecast.parquet"), project, "2014-12-31")


def test_the_ui_shows_the_projects_champion(project):
    with server("swarmcast", "ui", cwd=project.root, ready="/health") as ui:
        reply = ui.get("/api/2.0/mlflow/registered-models/alias", params={"name": "grid", "alias": "champion"})
    assert reply.json()["model_version"]["version"] == json.loads(project.champion.read_text())["version"]


def test_a_second_run_trains_nothing(project):
    lock = (project.root / "dvc.lock").read_text()
    assert stages_run(run("dvc", "repro", cwd=project.root)) == {"fingerprint", "register"}
    assert (project.root / "dvc.lock").read_text() == lock


def test_a_search_setting_redoes_no_preprocessing_and_new_data_does(copy):
    copy.params.write_text(copy.params.read_text().replace("generations: 2", "generations: 1"))
    assert stages_run(run("dvc", "repro", "search@de", cwd=copy.root)) == {"fingerprint", "search@de"}
    (copy.raw / "later.csv").write_text("time,load\n2015-01-01 00:00,1400\n")
    assert stages_run(run("dvc", "repro", "preprocess", cwd=copy.root)) == {
        "fingerprint",
        "ingest",
        "validate",
        "preprocess",
    }
    assert "nfiles: 2" in (copy.root / "data/raw.dvc").read_text()


def test_a_misspelt_setting_stops_the_run_before_any_work(copy):
    copy.params.write_text(copy.params.read_text().replace("generations:", "generatons:"))
    printed = run("dvc", "repro", cwd=copy.root, succeeds=False)
    assert "search.generatons is not a setting. The nearest is search.generations." in printed
    assert stages_run(printed) == {"fingerprint"}


def test_a_lost_registry_is_filled_again_and_a_persons_champion_is_packaged(copy):
    copy.tracking_database.unlink()
    shutil.rmtree(copy.artifacts)
    assert stages_run(run("dvc", "repro", cwd=copy.root)) == {"fingerprint", "register", "package"}

    uri = sqlite_url(copy.tracking_database)
    mlflow.MlflowClient(uri, uri).set_registered_model_alias("grid", "champion", "3")
    assert stages_run(run("dvc", "repro", cwd=copy.root)) == {"fingerprint", "register", "package"}
    with tarfile.open(copy.bento) as archive:
        assert json.load(archive.extractfile("./src/forecasters/champion.json"))["version"] == "3"


def test_an_experiment_registers_in_the_project_but_crowns_no_champion(copy):
    copy.tracking_database.unlink()
    identity = {f"GIT_{role}_{part}": "test" for role in ("AUTHOR", "COMMITTER") for part in ("NAME", "EMAIL")}
    run("git", "add", "--all", cwd=copy.root)
    run("git", "commit", "--message", "Run", cwd=copy.root, **identity)
    run("dvc", "exp", "run", "--temp", "register", cwd=copy.root, **identity)
    uri = sqlite_url(copy.tracking_database)
    assert len(mlflow.MlflowClient(uri, uri).search_model_versions()) == 4
    assert "no champion yet" in run("swarmcast", "status", cwd=copy.root, succeeds=False)
