"""Syncs the project's served forecasters with the champion's latest state. After any error, the last good one stays."""

import sys
import threading
import time
from contextlib import nullcontext, suppress

from mlflow.exceptions import MlflowException

from swarmcast.errors import ForecasterError, SwarmcastError
from swarmcast_pipelines.champions.history import ChampionHistory
from swarmcast_pipelines.failures.explaining import explain
from swarmcast_pipelines.failures.secrets import without_secrets
from swarmcast_pipelines.project import Project, ProjectError
from swarmcast_pipelines.tracking.overview import Overview
from swarmcast_pipelines.tracking.registry import Registry, latest_state
from swarmcast_pipelines.tracking.timeouts import without_retries
from swarmcast_pipelines.tracking.tracker import Tracker
from swarmcast_serving.folder import Version, load_champion, read_pointer, read_refusal, refuse

POLL_SECONDS = 1.0
RETRY_SECONDS = 15.0
"""Between downloads of a version that did not load."""
REFUSAL_TAG = "serving_error"


def publish_champion(project: Project) -> Version:
    """Bring `project.served` up to date. If that fails, print why, and use the version that is already there."""
    return ChampionFollower(project).start()


class ChampionFollower:
    def __init__(self, project: Project) -> None:
        self._project, self._folder = project, project.served
        self._last_seen: Version | None = None
        """The state that was to answer at the last poll."""
        self._retry_at: float | None = None
        self._last_error: str | None = None
        self._registry: Registry | None = None

    def start(self) -> Version:
        try:
            # The registry is worth waiting for only if there is no local version to fall back on.
            with without_retries() if self._pointer() else nullcontext():
                self._sync()
        except Exception as error:  # A forecast is due, whatever is wrong with the registry.
            if self._served() is None:
                raise
            self._report_once(error)
        return read_pointer(self._folder)

    def follow(self, stop: threading.Event) -> None:
        # This loop is the retry. MLflow's own would back off for minutes, and see a new champion that late.
        with without_retries():
            while not stop.wait(POLL_SECONDS):
                try:
                    self._sync()
                except Exception as error:  # The service must outlive any failure of the registry.
                    self._report_once(error)

    def _sync(self) -> None:
        self._registry = registry = self._registry or Registry(Tracker(self._project))
        try:
            champion = registry.require_champion()
        except ProjectError:
            if self._last_seen:
                self._last_seen = None
                Overview(registry).refresh()
            raise
        wanted = latest_state(champion)
        if wanted == self._last_seen:
            # Others write to the folder too, such as `swarmcast predict` and `git clean`.
            if self._retry_at is None and self._pointer() == wanted:
                self._last_error = None
                return
            if self._retry_at is not None and time.monotonic() < self._retry_at:
                return
        self._last_seen, self._retry_at = wanted, time.monotonic() + RETRY_SECONDS
        # Writing tags to the registry is best effort: the user who serves may have no write permission.
        try:
            if self._served() != (wanted, self._project.settings.data.unit) or read_refusal(self._folder):
                registry.copy_to(self._folder, wanted)
        except ForecasterError as error:
            refuse(self._folder, wanted, str(error))
            with suppress(MlflowException):
                registry.tag(champion, {REFUSAL_TAG: str(error)})
                Overview(registry).refresh()
            raise
        self._retry_at = self._last_error = None
        with suppress(MlflowException):
            ChampionHistory(registry).reconcile()
            if REFUSAL_TAG in champion.tags:
                registry.client.delete_model_version_tag(registry.name, wanted.version, REFUSAL_TAG)
            Overview(registry).refresh()

    def _pointer(self) -> Version | None:
        try:
            return read_pointer(self._folder)
        except ForecasterError:
            return None

    def _served(self) -> tuple[Version, str | None] | None:
        """The version that champion.json names, and the `data.unit` that it was given, if it loads."""
        try:
            version, forecaster = load_champion(self._folder)
        except ForecasterError:
            return None
        return version, forecaster.manifest.given_unit

    def _report_once(self, error: Exception) -> None:
        """Print an error when it first occurs, and not again at every poll while it lasts."""
        is_ours = isinstance(error, SwarmcastError)
        kind = str(error) if is_ours else type(error).__name__
        if kind != self._last_error:
            cause = explain(error) or without_secrets(f"The registry cannot be read: {error!r}.")
            print(f"{cause} The version that was served last goes on answering.", file=sys.stderr, flush=True)
        self._last_error = kind
