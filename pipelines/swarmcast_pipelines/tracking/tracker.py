"""A project's MLflow experiment."""

import os
import shlex
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property

import mlflow
from mlflow.entities import Experiment, Metric, Param, Run, RunTag
from mlflow.exceptions import MlflowException
from mlflow.store.artifact.artifact_repo import ArtifactRepository
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from swarmcast_pipelines.databases import create_atomically
from swarmcast_pipelines.project import Project, ProjectError, sqlite_url
from swarmcast_pipelines.tracking.location import is_server, tracking_uri
from swarmcast_pipelines.tracking.owners import OWNER, is_dead, this_owner


class Tracker:
    def __init__(self, project: Project) -> None:
        self.project, self._uri = project, tracking_uri(project)
        self._embedded = self._uri == sqlite_url(project.tracking_database)
        if self._embedded:
            create_atomically(project, project.tracking_database, _open)
        self.client = _open(self._uri)

    @cached_property
    def experiment_id(self) -> str:
        name = self.project.settings.name
        experiment = self.client.get_experiment_by_name(name) or self._create_experiment(name)
        if experiment.lifecycle_stage != "active":
            raise ProjectError(
                f"The MLflow experiment {name!r} was deleted. Restore it with `mlflow experiments restore`, "
                "or change `name` in params.yaml."
            )
        return str(experiment.experiment_id)

    @contextmanager
    def as_default(self) -> Iterator[None]:
        """Logging, registering and fetching a model use MLflow's global address, whatever the client's is."""
        before = os.environ.get("MLFLOW_TRACKING_URI")
        mlflow.set_tracking_uri(self._uri)
        try:
            yield
        finally:
            mlflow.set_tracking_uri(before)  # type: ignore[arg-type]

    def start_run(self, name: str, parameters: Mapping[str, object], tags: Mapping[str, str]) -> str:
        commit = self.project.git_commit
        source = {"git_commit": commit, "mlflow.source.git.commit": commit, "mlflow.source.name": "dvc repro"}
        tags = {**source, OWNER: this_owner(self.project), **tags}
        run_id: str = self.client.create_run(self.experiment_id, tags=tags, run_name=name).info.run_id
        self.client.log_batch(run_id, params=[Param(key, str(value)) for key, value in parameters.items()])
        return run_id

    def reopen_run(self, run_id: str) -> None:
        self.client.set_tag(run_id, OWNER, this_owner(self.project))
        self.client.update_run(run_id, status="RUNNING")

    def log_metrics(
        self, run_id: str, points: Iterable[tuple[str, float, int]], tags: Mapping[str, str] | None = None
    ) -> None:
        """Each point is a name, a value and a step."""
        now = round(1000 * time.time())
        self.client.log_batch(
            run_id,
            metrics=[Metric(name, value, now, step) for name, value, step in points],
            tags=[RunTag(key, value) for key, value in (tags or {}).items()],
        )

    def run(self, run_id: str) -> Run | None:
        """Also one that was deleted, until `mlflow gc` removes it with its files."""
        try:
            return self.client.get_run(run_id)
        except MlflowException as error:
            if error.error_code == "RESOURCE_DOES_NOT_EXIST":
                return None
            raise

    def artifacts(self, run_id: str) -> ArtifactRepository:
        """A run's files, which the client itself cannot delete."""
        return get_artifact_repository(self.client.get_run(run_id).info.artifact_uri, self._uri)

    def find_runs(self, query: str) -> list[Run]:
        page = self.client.search_runs([self.experiment_id], query)
        runs = list(page)
        while page.token:
            page = self.client.search_runs([self.experiment_id], query, page_token=page.token)
            runs += page
        return runs

    def end_abandoned_runs(self) -> None:
        """End the runs that a killed process left running. Those of live processes, and of other people, stay."""
        for run in self.find_runs("attributes.status = 'RUNNING'"):
            if is_dead(self.project, run.data.tags.get(OWNER, ""), shared=not self._embedded):
                # Its process may have finished it, and ended, since the list was made.
                run = self.client.get_run(run.info.run_id)
                if run.info.status == "RUNNING":
                    self.mark_interrupted(run)

    def mark_interrupted(self, run: Run) -> None:
        if run.data.tags.get("kind") == "candidate":
            self.client.set_tag(run.info.run_id, "state", "interrupted")
        self.client.set_terminated(run.info.run_id, "KILLED")

    def _create_experiment(self, name: str) -> Experiment:
        artifacts = None if is_server(self._uri) else self.project.artifacts.as_uri()
        try:
            # The tag tells the UI that this experiment is about training, and not about language models.
            self.client.create_experiment(name, artifacts, {"mlflow.experimentKind": "custom_model_development"})
        except MlflowException as error:
            # Another process was quicker.
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
        experiment = self.client.get_experiment_by_name(name)
        assert experiment is not None
        return experiment


def _open(uri: str) -> mlflow.MlflowClient:
    """A database is opened at once, but a server is not contacted yet."""
    try:
        with warnings.catch_warnings():
            # It is about one of MLflow's own tables.
            warnings.filterwarnings("ignore", message="The ``noload`` loader strategy is deprecated")
            return mlflow.MlflowClient(uri, uri)
    except MlflowException as error:
        if "database schema" in error.message:
            raise ProjectError(
                f"{uri} was written by another release of MLflow than {mlflow.__version__}. If by an older one, back "
                f"it up and run `mlflow db upgrade {shlex.quote(uri)}`. If by a newer one, install that."
            ) from None
        if error.error_code == "INVALID_PARAMETER_VALUE":
            raise ProjectError(
                f"MLflow cannot keep runs and versions in {uri!r}. Set MLFLOW_TRACKING_URI to a server, as in "
                "http://HOST:5000, or to a database, as in sqlite:////PATH/mlflow.db. Or unset it."
            ) from None
        raise
