"""The project's registered model: its versions, and which of them is champion."""

import importlib.metadata
import warnings
from collections.abc import Mapping
from pathlib import Path

import mlflow
from mlflow.entities.model_registry import ModelVersion
from mlflow.exceptions import MlflowException

from swarmcast.forecaster import Forecaster
from swarmcast_pipelines.fingerprints import content_hash
from swarmcast_pipelines.project import ProjectError
from swarmcast_pipelines.results import Finalist, Metrics
from swarmcast_pipelines.tracking.pyfunc import signature
from swarmcast_pipelines.tracking.tracker import Tracker
from swarmcast_serving.folder import Version, publish

CHAMPION = "champion"


class Registry:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self._client, self.name = tracker, tracker.client, tracker.project.settings.name

    def champion(self) -> ModelVersion | None:
        try:
            version = self._client.get_registered_model(self.name).aliases.get(CHAMPION)
        except MlflowException as error:
            if error.error_code == "RESOURCE_DOES_NOT_EXIST":
                return None
            raise
        return None if version is None else self._client.get_model_version(self.name, str(version))

    def require_champion(self) -> ModelVersion:
        champion = self.champion()
        if champion is None:
            raise ProjectError(f"The model {self.name!r} has no champion yet. Run `dvc repro` first.")
        return champion

    def crown(self, version: ModelVersion, reason: str) -> None:
        self._client.set_model_version_tag(self.name, version.version, "decision", reason)
        self._client.set_registered_model_alias(self.name, CHAMPION, version.version)

    def version_of(self, finalist: Finalist, folder: Path, metrics: Metrics, data_hash: str) -> ModelVersion:
        """The finalist's version, which is registered first if the registry lacks it."""
        identity = {"finalist": finalist.name, "forecaster_hash": content_hash(folder), "data_hash": data_hash}
        query = " and ".join([f"name = '{self.name}'", *(f"tags.{key} = '{value}'" for key, value in identity.items())])
        if found := self._client.search_model_versions(query):
            return found[0]

        scored, naive = metrics.finalists[finalist.name], metrics.best_baseline
        scores = scored.validation.named("validation_") | scored.test.named("test_")
        run_id, model_uri = self._log_finalist(finalist, folder, identity, scores)
        tags = {
            **identity,
            "git_commit": self._tracker.project.git_commit,
            "validation_mae": str(scored.validation.mae),
            "test_mae": str(scored.test.mae),
            "naive": naive,
            "naive_test_mae": str(metrics.baselines[naive].test.mae),
        }
        if not self._client.search_registered_models(f"name = '{self.name}'"):
            self._client.create_registered_model(self.name)
        with self._tracker.as_default():
            model_id = model_uri.rpartition("/")[2]
            return self._client.create_model_version(self.name, model_uri, run_id, tags, model_id=model_id)

    def copy_to(self, folder: Path, version: Version) -> None:
        """Make the version the one that a service on this folder of forecasters answers with."""
        with self._tracker.as_default(), self._tracker.project.scratch() as scratch:
            try:
                uri = f"models:/{self.name}/{version.version}"
                model = Path(mlflow.artifacts.download_artifacts(uri, dst_path=str(scratch)))
            except MlflowException as error:
                raise ProjectError(
                    f"The files of version {version.version} cannot be fetched: {error.message} If the project was "
                    "moved, move it back; or move mlflow.db away and run `dvc repro` to register the finalists anew."
                ) from None
            data = mlflow.models.Model.load(model).flavors["python_function"]["data"]
            publish(folder, version, model / data)

    def _log_finalist(
        self, finalist: Finalist, folder: Path, tags: Mapping[str, str], scores: Mapping[str, float]
    ) -> tuple[str, str]:
        parameters: dict[str, object] = {"members": " ".join(member.name for member in finalist.members)}
        if len(finalist.members) == 1:
            candidate = finalist.members[0].candidate
            parameters |= {"network": candidate.network, "seed": candidate.seed, **candidate.parameters}
        members = " ".join(member.run_id for member in finalist.members)
        run_id = self._tracker.start_run(
            f"finalist {finalist.name}", parameters, {**tags, "kind": "finalist", "member_runs": members}
        )
        with self._tracker.as_default(), mlflow.start_run(run_id), warnings.catch_warnings():
            # An example would copy weeks of the user's readings into every version.
            warnings.filterwarnings("ignore", message=".*An input example was not provided")
            self._tracker.log_metrics(run_id, [(name, value, 0) for name, value in scores.items()])
            logged = mlflow.pyfunc.log_model(
                name="forecaster",
                loader_module=signature.__module__,
                data_path=str(folder),
                signature=signature(Forecaster.load(folder)),
                pip_requirements=[f"swarmcast=={importlib.metadata.version('swarmcast')}"],
            )
        return run_id, logged.model_uri


def identify(version: ModelVersion) -> Version:
    return Version(version=str(version.version), run_id=version.run_id or "none")
