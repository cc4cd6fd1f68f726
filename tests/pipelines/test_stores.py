"""What is assumed of MLflow and Optuna, against the real ones."""

import os
import shutil
import sqlite3
from contextlib import closing
from functools import partial

import pytest
from mlflow.exceptions import MlflowException

from swarmcast_models.candidate import Candidate
from swarmcast_pipelines.project import Project, ProjectError
from swarmcast_pipelines.search.storage import storage_for
from swarmcast_pipelines.tracking.registry import Registry
from swarmcast_pipelines.tracking.search_log import with_candidate
from swarmcast_pipelines.tracking.timeouts import NO_RETRY_ENVIRONMENT, ending_run
from swarmcast_pipelines.tracking.tracker import Tracker


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    """MLflow takes seconds to make its tables, so that is done once."""
    project = Project(tmp_path_factory.mktemp("empty"))
    project.params.write_text("name: grid")
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        Tracker(project)
    return project.root


@pytest.fixture
def project(empty, tmp_path, monkeypatch):
    for name in ("MLFLOW_TRACKING_URI", "OPTUNA_STORAGE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    return Project(shutil.copytree(empty, tmp_path / "grid"))


def set_schema(database, revision):
    with closing(sqlite3.connect(database)) as store, store:
        store.execute("UPDATE alembic_version SET version_num = ?", [revision])


def test_the_champion_is_found_without_loading_every_version(project, monkeypatch):
    registry = Registry(Tracker(project))
    assert registry.champion() is None
    for _ in range(2):
        registry.create_model()
        registry.client.create_model_version("grid", "source")
    assert registry.champion() is None
    registry.client.set_registered_model_alias("grid", "champion", "2")
    monkeypatch.delattr(type(registry.client), "get_registered_model")
    assert str(registry.champion().version) == "2"


def test_a_model_that_another_process_has_just_created_is_taken_as_it_is(project, monkeypatch):
    registry = Registry(Tracker(project))
    monkeypatch.setattr(registry, "model", lambda: registry.client.create_registered_model("grid") and None)
    registry.create_model()
    assert [model.name for model in registry.client.search_registered_models()] == ["grid"]


def test_runs_are_found_beyond_the_first_page(project, monkeypatch):
    tracker = Tracker(project)
    started = {tracker.start_run("run", {}, {"kind": "candidate"}) for _ in range(5)}
    monkeypatch.setattr(tracker.client, "search_runs", partial(tracker.client.search_runs, max_results=2))
    assert {run.info.run_id for run in tracker.find_runs("tags.kind = 'candidate'")} == started


def test_more_is_logged_than_fits_into_one_batch(project):
    tracker = Tracker(project)
    run_id = tracker.start_run("run", {f"parameter_{number}": number for number in range(101)}, {})
    tracker.log_metrics(run_id, [("loss", 1.0, step) for step in range(1001)], {"state": "complete"})
    assert len(tracker.client.get_run(run_id).data.params) == 101
    assert len(tracker.client.get_metric_history(run_id, "loss")) == 1001


@pytest.mark.parametrize("address", ["./mlruns", "localhost:5000"])
def test_an_address_that_mlflow_refuses_is_named_with_a_remedy(project, monkeypatch, address):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", address)
    with pytest.raises(ProjectError, match=f"{address}'. Set MLFLOW_TRACKING_URI to a server"):
        Tracker(project)


def test_a_store_of_another_mlflow_is_named_with_the_command_that_upgrades_it(project):
    set_schema(project.tracking_database, "451aebb31d03")
    with pytest.raises(ProjectError, match=r"`mlflow db upgrade sqlite:///.*/grid/mlflow\.db`"):
        Tracker(project)


def test_studies_of_another_optuna_are_named_with_the_command_that_upgrades_them(project):
    with storage_for(project, "study"):
        set_schema(project.study_database, "v2.6.0.a")
    refusal = pytest.raises(ProjectError, match=r"`optuna storage upgrade --storage sqlite:///.*/grid/optuna\.db`")
    with refusal, storage_for(project, "study"):
        pass


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, "KILLED"), (OSError, "FAILED")])
def test_a_run_that_is_broken_off_is_ended_without_waiting_and_keeps_its_first_error(error, status):
    calls, before = [], dict(os.environ)

    def end(status):
        calls.append((status, {name: os.environ[name] for name in NO_RETRY_ENVIRONMENT}))
        raise MlflowException("The store is gone too.")

    with pytest.raises(error), ending_run(end):
        raise error
    assert (calls, dict(os.environ)) == ([(status, NO_RETRY_ENVIRONMENT)], before)


def test_a_hyperparameter_does_not_replace_a_parameter_of_the_same_name():
    candidate = Candidate(network="own", parameters={"member": "wide", "units": 8}, seed=3)
    expected = {"member": 2, "network": "own", "seed": 3, "own.member": "wide", "units": 8}
    assert with_candidate({"member": 2}, candidate).items() >= expected.items()
