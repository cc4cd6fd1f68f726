"""Two people share a project through PostgreSQL, a real `mlflow server` and S3."""

import json
import secrets
import shutil
import signal
from collections import Counter
from types import SimpleNamespace

import mlflow
import pytest

from swarmcast_pipelines.operations.pruning.prune import prune
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.tracking.registry import Registry, identify
from swarmcast_pipelines.tracking.tracker import Tracker
from tests.processes import Started, run
from tests.pruning import in_days, names
from tests.team.servers import LOOPBACK, TrackingServer, object_store, postgres
from tests.tiny_project import add_days, candidates, copy_of, edit

pytestmark = pytest.mark.system

SEARCH = ("swarmcast", "stage", "search", "--sampler", "pso")
IDENTITY = {f"GIT_{role}_{part}": "test" for role in ("AUTHOR", "COMMITTER") for part in ("NAME", "EMAIL")}


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    with (
        postgres("mlflow", "optuna") as database,
        object_store("mlflow", "dvc") as store,
        TrackingServer(tmp_path_factory.mktemp("server"), database, store) as tracking,
    ):
        tracking.start()
        # This server asks for no password. One is sent all the same, to see where it ends up.
        password = f"ml-{secrets.token_hex(8)}"
        address = f"{LOOPBACK}:{tracking.port}"
        variables = {
            "MLFLOW_TRACKING_URI": f"http://ann:{password}@{address}",
            "OPTUNA_STORAGE": database.url("optuna"),
        }
        yield SimpleNamespace(
            database=database,
            store=store,
            tracking=tracking,
            client=mlflow.MlflowClient(f"http://{address}", f"http://{address}"),
            variables=variables | store.variables,
            secrets=(password, database.password, store.secret),
            printed=[],
        )


@pytest.fixture(scope="module")
def project(team, tiny, tmp_path_factory):
    """Its first run goes through an outage of the MLflow server. Then it is committed and pushed."""
    project = copy_of(tiny.prepared, tmp_path_factory.mktemp("first"))
    with Started("dvc", "repro", cwd=project.root, **team.variables) as dvc:
        dvc.wait_for("1/8")
        dvc.signal_group(signal.SIGSTOP)
        team.tracking.stop()
        dvc.signal_group(signal.SIGCONT)
        dvc.wait_for("Waiting for the MLflow server")
        team.tracking.start()
        team.printed.append(dvc.finish())
    for command in ("dvc remote add --default team s3://dvc/grid", "dvc push", "git add --all", "git commit -m Run"):
        team.printed.append(run(*command.split(), cwd=project.root, **team.variables, **IDENTITY))
    return project


def clone(project, folder, team):
    run("git", "clone", project.root, "clone", cwd=folder)
    run("dvc", "pull", cwd=folder / "clone", **team.variables)
    return Project(folder / "clone")


def statuses(team):
    runs = team.client.search_runs([team.client.get_experiment_by_name("grid").experiment_id])
    return Counter((each.data.tags["kind"], each.info.status) for each in runs)


def champion(team):
    return team.client.get_model_version_by_alias("grid", "champion").version


def assert_has_no_secret(content, team, place):
    assert not [secret for secret in team.secrets if secret.encode() in content], place


def test_a_run_outlasts_an_outage_and_gives_the_forecasts_of_a_laptop(project, team, tiny):
    assert candidates(project.search("pso")) == candidates(tiny.unbroken.search("pso"))
    assert project.backtest.read_bytes() == tiny.unbroken.backtest.read_bytes()
    assert statuses(team)["candidate", "FINISHED"] == 8
    assert "RUNNING" not in {status for _, status in statuses(team)}
    assert champion(team) == json.loads(project.champion.read_text())["version"]


def test_studies_runs_and_artifacts_are_on_the_servers_and_not_in_the_project(project, team):
    assert not any(path.exists() for path in (project.tracking_database, project.study_database, project.artifacts))
    assert team.database.run("psql", "-At", "-c", "SELECT count(*) > 7 FROM trials", "optuna").strip() == "t"
    assert any(key.endswith(".onnx") for key in team.store.contents("mlflow"))


def test_a_fresh_clone_pulls_everything_and_trains_nothing(project, team, tmp_path):
    second, before = clone(project, tmp_path, team), statuses(team)
    assert second.bento.read_bytes() == project.bento.read_bytes()
    printed = run("dvc", "repro", cwd=second.root, **team.variables)
    assert [line for line in printed.splitlines() if line.startswith("Running stage")] == [
        "Running stage 'fingerprint':",
        "Running stage 'register':",
    ]
    assert statuses(team) == before


def test_a_colleague_serves_and_updates_the_same_state(project, team, tmp_path):
    def reply(project, *words):
        return json.loads(run("swarmcast", *words, "--json", cwd=project.root, **team.variables))

    def stored():
        return [key for key in team.store.contents("mlflow") if "/states/" in key]

    mine, theirs = copy_of(project, tmp_path), clone(project, tmp_path, team)
    add_days(mine.root, 1)
    assert reply(mine, "update")["days"] == 1
    assert "end earlier" in reply(theirs, "update")["notes"][0]
    add_days(theirs.root, 2)
    assert reply(theirs, "update")["days"] == 1
    add_days(mine.root, 2)
    assert reply(mine, "predict") == reply(theirs, "predict")
    assert reply(mine, "predict")["learnt_until"] == "2023-07-03T00:00:00"
    assert stored()
    assert reply(mine, "update", "--back-to=2023-06-30")["states"] == ["2023-06-30"]
    assert not stored()


def test_a_colleague_waits_for_a_search_and_takes_it_over_when_it_is_killed(project, team, tmp_path):
    mine, theirs = copy_of(project, tmp_path), clone(project, tmp_path, team)
    for each in (mine, theirs):
        edit(each.params, "generations: 2", "generations: 3")
    with Started(*SEARCH, cwd=mine.root, **team.variables) as first:
        first.wait_for(" 9/12")
        first.signal_group(signal.SIGSTOP)
        with Started(*SEARCH, cwd=theirs.root, **team.variables) as second:
            second.wait_for("Another process is running this same search")
            assert statuses(team)["search", "RUNNING"] == 1
            first.kill()
            assert "Resuming" in second.finish()
    assert candidates(theirs.search("pso"))[:8] == candidates(project.search("pso"))
    assert statuses(team)["candidate", "FINISHED"] == 12
    assert "RUNNING" not in {status for _, status in statuses(team)}


@pytest.mark.parametrize(
    ("database", "password", "message"),
    [
        ("optuna", "wrong-password", "password authentication failed"),
        ("optuna", "wrong@password", "OPTUNA_STORAGE is not an address"),
        ("mlflow", None, "a database that MLflow uses"),
    ],
)
def test_a_wrong_study_database_is_explained_without_its_password(project, team, database, password, message):
    variables = team.variables | {"OPTUNA_STORAGE": team.database.url(database, password)}
    printed = run(*SEARCH, cwd=project.root, succeeds=False, **variables)
    assert message in printed
    assert (password or team.database.password) not in printed


def test_pruning_deletes_through_the_server_and_leaves_the_dvc_remote(project, team, tmp_path, monkeypatch):
    def forecasters():
        return [key for key in team.store.contents("mlflow") if key.endswith("/forecaster.json")]

    monkeypatch.setenv("MLFLOW_TRACKING_URI", team.variables["MLFLOW_TRACKING_URI"])
    mine, pushed = copy_of(project, tmp_path), team.store.contents("dvc")
    shutil.rmtree(mine.finalists)
    registry, stored = Registry(Tracker(mine)), sum(map(len, team.store.contents("mlflow").values()))
    pruned = prune(registry, dry_run=False, now=in_days(31))
    assert names(pruned, "versions")
    in_mlflow = sum(each.bytes for each in pruned.kinds if each.kind != "dvc_cache")
    assert sum(map(len, team.store.contents("mlflow").values())) == stored - in_mlflow
    assert (len(forecasters()), team.store.contents("dvc")) == (1, pushed)
    with registry.tracker.as_default():
        assert registry.load(identify(registry.champion()))


def test_no_secret_reaches_a_file_a_log_a_database_or_a_bucket(project, team):
    places = {path: path.read_bytes() for path in project.root.rglob("*") if path.is_file()}
    places |= {name: team.database.run("pg_dump", name).encode() for name in ("mlflow", "optuna")}
    places |= team.store.contents("mlflow") | team.store.contents("dvc") | {"log": "".join(team.printed).encode()}
    assert b"Waiting for the MLflow server at http://ann:***@" in places["log"]
    for place, content in places.items():
        assert_has_no_secret(content, team, place)


def test_a_server_that_stays_away_stops_the_run_and_leaves_the_champion(project, team, tmp_path):
    """It comes last, since it leaves the server stopped."""
    copy, query = copy_of(project, tmp_path), ("psql", "-At", "-c", "TABLE registered_model_aliases", "mlflow")
    before = team.database.run(*query)
    edit(copy.params, "seed: 0", "seed: 1")
    with Started("dvc", "repro", cwd=copy.root, MLFLOW_HTTP_REQUEST_MAX_RETRIES="1", **team.variables) as dvc:
        dvc.wait_for("1/8")
        dvc.signal_group(signal.SIGSTOP)
        team.tracking.stop()
        dvc.signal_group(signal.SIGCONT)
        printed = dvc.finish(succeeds=False)
    assert f"Error: The MLflow server at http://ann:***@{LOOPBACK}:{team.tracking.port} cannot be used" in printed
    assert_has_no_secret(printed.encode(), team, "log")
    assert not copy.search("pso").exists()
    assert team.database.run(*query) == before
