"""Prunes the files of the project's own MLflow runs. Every run and version stays, with its scores and tags.

A candidate's one artifact is a few hundred bytes, from which `swarmcast promote RUN_ID` trains it again. It stays too.
"""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from mlflow.entities import Run
from mlflow.entities.model_registry import ModelVersion

from swarmcast.stored import MANIFEST
from swarmcast_pipelines.champions.corrections import CHECKSUMS_FILE, ORIGIN
from swarmcast_pipelines.champions.history import CHAMPIONS_TAG, PENDING_TAG, ChampionList
from swarmcast_pipelines.operations.pruning.stores import Artifact, LinkedError, Stores
from swarmcast_pipelines.operations.pruning.sweep import Sweep
from swarmcast_pipelines.settings.retention import days_before
from swarmcast_pipelines.tracking.finalist_log import FinalistLog
from swarmcast_pipelines.tracking.registry import PRUNED_TAG, Registry
from swarmcast_pipelines.tracking.state_log import UPLOAD_SECONDS, StateLog
from swarmcast_pipelines.tracking.states import STATES_FOLDER, State, has_spoilt_tag, seconds_since_written, states_of
from swarmcast_serving.folder import STATE_NAME


def prune_artifacts(sweep: Sweep, registry: Registry) -> None:
    if registry.client.get_experiment_by_name(registry.name) is None:
        return
    pruner = _Pruner(sweep, registry)
    for kind, prune_run in {"finalist": pruner.finalist, "update": pruner.updates, "monitor": pruner.monitor}.items():
        # A store that refuses one run's files would refuse them all.
        with sweep.attempting(f"The files of {kind} runs"):
            for run in reversed(registry.tracker.find_runs(f"tags.kind = '{kind}'")):
                if PRUNED_TAG not in run.data.tags:
                    with suppress(LinkedError):
                        prune_run(run)


class _Pruner:
    """A run gets the tag `pruned` when its files are gone, and a version before the first of them goes."""

    def __init__(self, sweep: Sweep, registry: Registry) -> None:
        self._sweep, self._registry, self._client = sweep, registry, registry.client
        self._stores, retention = Stores(sweep, registry), sweep.project.settings.retention
        self._versions_until = days_before(sweep.now, retention.versions_days)
        self._reports_until = days_before(sweep.now, retention.reports_days)
        self._today = f"{sweep.now:%Y-%m-%d}"
        self._pruned: set[str] = set()
        """The versions of this sweep, which a dry run does not tag."""
        finalists = (FinalistLog(registry).find(path.parent) for path in sweep.project.finalists.glob(f"*/{MANIFEST}"))
        self._kept = self._reachable() | {str(version.version) for version in finalists if version}

    def finalist(self, run: Run) -> None:
        """One that leaks, or whose version a person has deleted, has files and no version."""
        run_id = run.info.run_id
        if _time(run.info.start_time) >= self._versions_until:
            return
        versions = list(self._client.search_model_versions(f"run_id = '{run_id}'"))
        if not all(map(self._is_outdated, versions)):
            return
        files = self._files_of_finalist(run)
        if not self._sweep.dry_run and not self._claim(versions):
            return
        name = f"version {', '.join(str(each.version) for each in versions)}" if versions else f"run {run_id}"
        try:
            self._stores.delete("versions", name, files)
        except Exception:
            # With no right to delete, the version is still whole.
            if [file.size for file in self._files_of_finalist(run)] == [file.size for file in files]:
                self._release([version for version in versions if PRUNED_TAG not in version.tags])
            raise
        self._pruned |= {str(version.version) for version in versions}
        self._finish(run)

    def updates(self, run: Run) -> None:
        number, uri = run.data.tags.get("version", ""), run.info.artifact_uri
        logs = [file for file in self._stores.listed(uri, "log") if _logged_at(file) < self._reports_until]
        self._stores.delete("logs", f"logs of the updates of version {number}", logs)
        if not number.isdecimal() or not (folders := self._stores.listed(uri, STATES_FOLDER)):
            return
        with self._sweep.apart_from("update"):
            version = self._registry.version(number)
            if version and version.run_id != run.data.tags.get("version_run"):
                # A registry that was filled again reuses numbers.
                version = None
            if version and has_spoilt_tag(version):
                return
            listed = states_of(version) if version else ()
            if version and (PRUNED_TAG in version.tags or number in self._pruned):
                kept: tuple[State, ...] = ()
            elif number in self._aliased():
                kept = listed
            else:
                kept = (*(state for state in listed[:-1] if not self._is_old(state.name)), *listed[-1:])
            if version and kept != listed and not self._sweep.dry_run:
                StateLog(self._registry, version).keep_only(kept)
            names, dropped = {state.name for state in kept}, {state.name for state in listed if state not in kept}
            unused = [each for each in folders if each.name not in names and re.fullmatch(STATE_NAME, each.name)]
            gone = [each for each in unused if each.name in dropped or self._is_left_over(each.name)]
            self._stores.delete("states", f"states of version {number}", gone)

    def monitor(self, run: Run) -> None:
        if _time(run.info.start_time) < self._reports_until:
            ours = (self._sweep.project.monitoring.name, self._sweep.project.monitoring_plot.name)
            files = [file for file in self._stores.listed(run.info.artifact_uri) if file.name in ours]
            self._stores.delete("logs", run.info.run_name, files)
            self._finish(run)

    def _files_of_finalist(self, run: Run) -> list[Artifact]:
        """Its settings and its pointer to the raw data stay, since they tell how to make it again."""
        uri, of_run = run.info.artifact_uri, f"source_run_id = '{run.info.run_id}'"
        models = self._client.search_logged_models([run.info.experiment_id], of_run)
        return [
            *(file for model in models for file in self._stores.listed(model.artifact_location)),
            *self._stores.listed(uri, "plots"),
            *(file for file in self._stores.listed(uri, ORIGIN) if file.name == CHECKSUMS_FILE),
        ]

    def _is_outdated(self, version: ModelVersion) -> bool:
        """A copy under another model's name shares the files. A former champion ages from when it was replaced."""
        if version.name != self._registry.name or str(version.version) in self._kept:
            return False
        if version.current_stage not in (None, "None", "Archived"):
            return False
        last_used = _time(version.creation_timestamp)
        with suppress(KeyError, ValueError):
            last_used = max(last_used, datetime.fromisoformat(version.tags["decided_at"]).astimezone(UTC))
        return last_used < self._versions_until

    def _claim(self, versions: list[ModelVersion]) -> bool:
        """It tags and then looks for a promotion, which does the reverse. So on any machines, one sees the other."""
        for version in versions:
            self._registry.tag(version, {PRUNED_TAG: version.tags.get(PRUNED_TAG, self._today)})
        if self._reachable().isdisjoint(str(version.version) for version in versions):
            return True
        self._release([version for version in versions if PRUNED_TAG not in version.tags])
        return False

    def _release(self, versions: list[ModelVersion]) -> None:
        for version in versions:
            self._client.delete_model_version_tag(version.name, str(version.version), PRUNED_TAG)

    def _finish(self, run: Run) -> None:
        if not self._sweep.dry_run:
            self._client.set_tag(run.info.run_id, PRUNED_TAG, self._today)

    def _aliased(self) -> set[str]:
        model = self._registry.model()
        return set(map(str, model.aliases.values())) if model else set()

    def _reachable(self) -> set[str]:
        """The versions with an alias, those that `rollback` walks through, and one that is being promoted just now."""
        model = self._registry.model()
        if model is None:
            return set()
        lists = (ChampionList.parse(model.tags.get(tag, "")) for tag in (CHAMPIONS_TAG, PENDING_TAG))
        return {*map(str, model.aliases.values()), *(number for each in lists for number in each.versions)}

    def _is_old(self, state: str) -> bool:
        return datetime.now(UTC) - timedelta(seconds=seconds_since_written(state)) < self._versions_until

    def _is_left_over(self, state: str) -> bool:
        return self._is_old(state) and seconds_since_written(state) > UPLOAD_SECONDS


def _time(milliseconds: int) -> datetime:
    return datetime.fromtimestamp(milliseconds / 1000, UTC)


def _logged_at(log: Artifact) -> datetime:
    try:
        return datetime.strptime(log.name, "%Y-%m-%dT%H-%M-%S.%f.txt").replace(tzinfo=UTC)
    except ValueError:
        return datetime.max.replace(tzinfo=UTC)
