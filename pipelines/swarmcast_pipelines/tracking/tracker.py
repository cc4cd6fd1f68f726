"""A project's MLflow experiment."""

import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property

import mlflow
from mlflow.entities import Metric, Param, Run

from swarmcast_pipelines.project import Project, ProjectError
from swarmcast_pipelines.tracking.location import is_server, tracking_uri


class Tracker:
    def __init__(self, project: Project) -> None:
        self.project, self._uri = project, tracking_uri(project)
        self.client = mlflow.MlflowClient(self._uri, self._uri)

    @cached_property
    def experiment_id(self) -> str:
        name = self.project.settings.name
        experiment = self.client.get_experiment_by_name(name)
        if experiment is None:
            artifacts = None if is_server(self._uri) else self.project.artifacts.as_uri()
            # The tag tells the UI that this experiment is about training, and not about language models.
            return self.client.create_experiment(name, artifacts, {"mlflow.experimentKind": "custom_model_development"})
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
        run_id: str = self.client.create_run(self.experiment_id, tags={**source, **tags}, run_name=name).info.run_id
        self.client.log_batch(run_id, params=[Param(key, str(value)) for key, value in parameters.items()])
        return run_id

    def log_metrics(self, run_id: str, points: Iterable[tuple[str, float, int]]) -> None:
        """Each point is a name, a value and a step."""
        now = round(1000 * time.time())
        self.client.log_batch(run_id, metrics=[Metric(name, value, now, step) for name, value, step in points])

    def find_runs(self, query: str) -> list[Run]:
        return list(self.client.search_runs([self.experiment_id], query))
