"""Writes a version's updates to MLflow: one run, which charts them by day and holds the files of the states."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path, PurePosixPath

import pandas as pd
from mlflow.entities import Metric
from mlflow.entities.model_registry import ModelVersion

from swarmcast_pipelines.project import ProjectError
from swarmcast_pipelines.tracking.registry import Registry, identify
from swarmcast_pipelines.tracking.states import (
    STATES_FOLDER,
    STATES_TAG,
    State,
    as_tag,
    last_day,
    seconds_since_written,
    states_of,
)
from swarmcast_serving.folder import STATE_NAME

STATES_KEPT = 14
UPLOAD_SECONDS = 3600
"""For this long, files that no tag names may be those of an update on another machine."""


class StatesChangedError(ProjectError):
    """Another machine has changed the version's states since they were read."""


class StateLog:
    def __init__(self, registry: Registry, version: ModelVersion) -> None:
        self._registry, self._tracker, self._client = registry, registry.tracker, registry.client
        self._version, self._read = identify(version), states_of(version)

    def add(self, earlier: Sequence[State], folder: Path, learnt_until: datetime) -> None:
        """Make the files in this folder the state that answers. It follows `earlier`, and other states are dropped."""
        state = State.new(self._run_id, learnt_until)
        artifacts = self._tracker.artifacts(state.run_id)
        try:
            # One by one, because copying a whole folder hides the cause of a failure, such as a full disk.
            for file in sorted(folder.iterdir()):
                artifacts.log_artifact(str(file), state.path)
            self._require_unchanged()
        except BaseException:
            with suppress(Exception):
                artifacts.delete_artifacts(state.path)
            raise
        self.keep_only((*earlier, state)[-STATES_KEPT:])

    def keep_only(self, states: Sequence[State]) -> None:
        """The last of them answers, or the registered state if there is none."""
        self._require_unchanged()
        self._client.set_model_version_tag(self._registry.name, self._version.version, STATES_TAG, as_tag((*states,)))

    def remove_unused_files(self) -> None:
        """Those of the states that were dropped, and those that a killed update left."""
        kept = {state.name for state in self._now()}
        known = {state.name for state in self._read}
        for run_id in {*self._runs(), *(state.run_id for state in self._read)}:
            if self._tracker.run(run_id) is None:
                continue
            artifacts = self._tracker.artifacts(run_id)
            for folder in artifacts.list_artifacts(STATES_FOLDER):
                name = PurePosixPath(folder.path).name
                is_unused = re.fullmatch(STATE_NAME, name) and name not in kept
                if is_unused and (name in known or seconds_since_written(name) > UPLOAD_SECONDS):
                    artifacts.delete_artifacts(folder.path)

    def log_members(self, members: pd.DataFrame, registered_day: date) -> None:
        """A point's time is the day learnt, and its step counts the days since the registered state's last."""
        metrics = []
        for row in members.to_dict("records"):
            day = pd.Timestamp(row["day"]).date()
            noon = round(1000 * datetime(day.year, day.month, day.day, 12, tzinfo=UTC).timestamp())
            metrics += [
                Metric(f"{name}/{row['member']}", float(row[name]), noon, (day - registered_day).days)
                for name in ("mae", "weight")
                if math.isfinite(row[name])
            ]
        self._client.log_batch(self._run_id, metrics=metrics)

    def log_outcome(self, text: str, learnt_until: datetime, *, refused: bool) -> None:
        """The run's description is the latest outcome, and its artifacts under log/ hold each."""
        tags = {"learnt_to": str(last_day(learnt_until)), "refused": str(refused).lower(), "mlflow.note.content": text}
        self._tracker.log_metrics(self._run_id, [], {key: value[:5000] for key, value in tags.items()})
        with self._tracker.project.scratch() as scratch:
            file = scratch / f"{datetime.now(UTC):%Y-%m-%dT%H-%M-%S.%f}.txt"
            file.write_text(text + "\n", encoding="utf-8")
            self._tracker.artifacts(self._run_id).log_artifact(str(file), "log")

    @cached_property
    def _run_id(self) -> str:
        """A new run takes over from one that a person has deleted."""
        if runs := self._runs():
            return runs[-1]
        tags = {**self._run_tags, "mlflow.source.name": "swarmcast update"}
        run_id = self._tracker.start_run(f"updates of version {self._version.version}", {}, tags)
        self._client.set_terminated(run_id)
        return run_id

    @property
    def _run_tags(self) -> dict[str, str]:
        return {"kind": "update", "version": self._version.version, "version_run": self._version.run_id}

    def _runs(self) -> list[str]:
        """The newest first."""
        query = " and ".join(f"tags.{key} = '{value}'" for key, value in self._run_tags.items())
        return [run.info.run_id for run in self._tracker.find_runs(query)]

    def _now(self) -> tuple[State, ...]:
        version = self._registry.version(self._version.version)
        return states_of(version) if version else ()

    def _require_unchanged(self) -> None:
        if self._now() != self._read:
            raise StatesChangedError(
                f"Another machine is updating version {self._version.version}. Run the command again when it is done."
            )


def trim_other_versions(registry: Registry, champion: ModelVersion) -> None:
    """A former champion keeps only its latest state, so that the store does not grow by all of them each retrain."""
    for version in registry.client.search_model_versions(
        f"name = '{registry.name}' and tags.{STATES_TAG} LIKE '%}},%'"
    ):
        if version.version != champion.version:
            log = StateLog(registry, version)
            log.keep_only(states_of(version)[-1:])
            log.remove_unused_files()
