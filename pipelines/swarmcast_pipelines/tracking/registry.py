"""The project's registered model: its versions, their files, and which of them is champion."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import mlflow
from mlflow.entities.model_registry import ModelVersion, RegisteredModel
from mlflow.exceptions import MlflowException

from swarmcast.data.leaks import describe
from swarmcast.errors import ForecasterError
from swarmcast.forecaster import Forecaster
from swarmcast.stored import MANIFEST
from swarmcast_pipelines.failures.explaining import DISK_FULL_ERRNOS, explain
from swarmcast_pipelines.failures.secrets import without_secrets
from swarmcast_pipelines.project import ProjectError
from swarmcast_pipelines.tracking.states import State, states_of
from swarmcast_pipelines.tracking.tracker import Tracker
from swarmcast_serving.folder import Version, publish

CHAMPION = "champion"
PRUNED_TAG = "pruned"
"""On a version or a run: the day on which `swarmcast prune` deleted its files."""
NOT_FOUND = "RESOURCE_DOES_NOT_EXIST"
NO_SUCH_ALIAS = "INVALID_PARAMETER_VALUE"


class Registry:
    def __init__(self, tracker: Tracker) -> None:
        self.tracker, self.client, self.name = tracker, tracker.client, tracker.project.settings.name

    def model(self) -> RegisteredModel | None:
        try:
            return self.client.get_registered_model(self.name)
        except MlflowException as error:
            if error.error_code == NOT_FOUND:
                return None
            raise

    def create_model(self) -> None:
        """Create the registered model unless it exists. A user who may add versions may have no right to create it."""
        try:
            if self.model() is None:
                self.client.create_registered_model(self.name)
        except MlflowException as error:
            # Another process was quicker.
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise

    def version(self, number: str) -> ModelVersion | None:
        try:
            return self.client.get_model_version(self.name, number)
        except MlflowException as error:
            if error.error_code == NOT_FOUND:
                return None
            raise

    def versions(self) -> list[ModelVersion]:
        query, order = f"name = '{self.name}'", ["version_number ASC"]
        page = self.client.search_model_versions(query, order_by=order)
        versions = list(page)
        while page.token:
            page = self.client.search_model_versions(query, order_by=order, page_token=page.token)
            versions += page
        return versions

    def find(self, attributes: Mapping[str, str]) -> ModelVersion | None:
        """The oldest version that has these values, such as {"run_id": ...} or {"tags.finalist": ...}.

        One that was pruned counts only if there is no other.
        """
        query = " and ".join(f"{key} = '{value}'" for key, value in {"name": self.name, **attributes}.items())
        found = self.client.search_model_versions(query)
        return min(found, key=lambda each: (PRUNED_TAG in each.tags, int(each.version)), default=None)

    def champion(self) -> ModelVersion | None:
        """Avoids `model`, for which MLflow loads every version, because a service calls this every second."""
        try:
            return self.client.get_model_version_by_alias(self.name, CHAMPION)
        except MlflowException as error:
            if error.error_code in (NOT_FOUND, NO_SUCH_ALIAS):
                return None
            raise

    def require_champion(self) -> ModelVersion:
        champion = self.champion()
        if champion is None:
            raise ProjectError(
                f"The model {self.name!r} has no champion yet. Run `dvc repro`, or `swarmcast promote VERSION`."
            )
        return champion

    def tag(self, version: ModelVersion, tags: Mapping[str, str]) -> None:
        for key, value in tags.items():
            if version.tags.get(key) != value:
                self.client.set_model_version_tag(self.name, str(version.version), key, value)

    def require_unpruned(self, number: str) -> None:
        if (version := self.version(number)) and PRUNED_TAG in version.tags:
            raise ForecasterError(
                f"Version {number} has no files: `swarmcast prune` deleted them on {version.tags[PRUNED_TAG]}. Choose "
                "a later version, or train one of its candidates again with `swarmcast promote RUN_ID`. To keep a "
                "version for good, give it an alias."
            )

    def load(self, version: Version) -> Forecaster:
        """Raises ForecasterError unless the version is fit to be champion."""
        with self.fetched(version) as (_, forecaster):
            return forecaster

    def copy_to(self, folder: Path, version: Version) -> None:
        """Make the version the one that a service on this folder of forecasters answers with."""
        with self.fetched(version) as (files, _):
            publish(folder, version, files)

    @contextmanager
    def fetched(self, version: Version) -> Iterator[tuple[Path, Forecaster]]:
        """A temporary copy of the folder of this state of the version, and the forecaster in it.

        It has the project's `data.unit`, so that this setting reaches any version with no training.
        """
        with self.tracker.project.scratch() as scratch:
            try:
                files = self._download(version, scratch)
                forecaster = Forecaster.load(files)
            except ForecasterError as error:
                self.require_unpruned(version.version)
                # The scratch folder is gone by the time anyone reads this.
                reason = str(error).replace(f"{scratch}/", "")
                remedy = " That is one of its updates, which `swarmcast update` makes again." * bool(version.state)
                raise ForecasterError(f"Version {version.version} cannot be loaded. {reason}{remedy}") from None
            if leaks := forecaster.manifest.preparation.leaks:
                raise ForecasterError(f"Version {version.version} is refused. {describe(leaks)}")
            labelled = forecaster.with_unit(self.tracker.project.settings.data.unit)
            if labelled is not forecaster:
                labelled.save(files)
            yield files, labelled

    def _download(self, version: Version, folder: Path) -> Path:
        uri = self._address(version)
        try:
            mlflow.artifacts.download_artifacts(uri, dst_path=str(folder), tracking_uri=self.client.tracking_uri)
        except Exception as error:  # Each kind of artifact store raises its own library's errors.
            # MLflow keeps only the text of a file's error. A full disk must not pass for a damaged version.
            for number in DISK_FULL_ERRNOS:
                if f"[Errno {number}]" in str(error):
                    raise OSError(number, os.strerror(number)) from None
            cause = explain(error) or without_secrets(str(error))
            raise ForecasterError(f"Its files cannot be fetched: {cause.rstrip('.')}.") from None
        manifest = next(folder.rglob(MANIFEST), None)
        if manifest is None:
            raise ForecasterError(f"It has no {MANIFEST}: its files are lost, or Swarmcast did not register it.")
        return manifest.parent

    def _address(self, version: Version) -> str:
        if version.state is None:
            return self.client.get_model_version_download_uri(self.name, version.version)
        found = self.version(version.version)
        for state in states_of(found) if found else ():
            if state.name == version.state and (run := self.tracker.run(state.run_id)):
                return f"{run.info.artifact_uri}/{state.path}"
        raise ForecasterError(f"Its state {version.state} is no longer kept.")


def identify(version: ModelVersion, state: State | None = None) -> Version:
    """Without a state, the version as it was registered."""
    return Version(version=str(version.version), run_id=version.run_id or "none", state=state and state.name)


def latest_state(version: ModelVersion) -> Version:
    """The state that answers."""
    return identify(version, *states_of(version)[-1:])
