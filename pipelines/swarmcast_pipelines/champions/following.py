"""Keeps the project's folder of forecasters in step with the alias. Whatever goes wrong, the last good one stays."""

import sys
import threading
import time
from contextlib import nullcontext, suppress

from mlflow.exceptions import MlflowException

from swarmcast.errors import ForecasterError, SwarmcastError
from swarmcast_pipelines.champions.succession import Succession
from swarmcast_pipelines.failures.explaining import explain
from swarmcast_pipelines.failures.secrets import without_secrets
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.tracking.patience import asking_once
from swarmcast_pipelines.tracking.registry import Registry, identify
from swarmcast_pipelines.tracking.tracker import Tracker
from swarmcast_serving.folder import Version, load_champion, read_pointer, read_refusal, refuse

POLL_SECONDS = 1.0
RETRY_SECONDS = 15.0
"""Between downloads of a version that did not load."""
REFUSAL_TAG = "serving_error"


def publish_champion(project: Project) -> Version:
    """Bring `project.served` up to date. If that fails, say so, and make do with the version that is there."""
    return Follower(project).start()


class Follower:
    def __init__(self, project: Project) -> None:
        self._project, self._folder = project, project.served
        self._asked: Version | None = None
        """What the alias named at the last look."""
        self._retry_at: float | None = None
        self._complaint: str | None = None
        self._registry: Registry | None = None

    def start(self) -> Version:
        try:
            # The registry is worth waiting for only if there is no version to make do with.
            with asking_once() if self._pointer() else nullcontext():
                self._catch_up()
        except Exception as error:  # A forecast is due, whatever is wrong with the registry.
            if self._served() is None:
                raise
            self._complain(error)
        return read_pointer(self._folder)

    def follow(self, stop: threading.Event) -> None:
        # This loop is the retry. MLflow's own would back off for minutes, and see a new champion that late.
        with asking_once():
            while not stop.wait(POLL_SECONDS):
                try:
                    self._catch_up()
                except Exception as error:  # The service must outlive any trouble with the registry.
                    self._complain(error)

    def _catch_up(self) -> None:
        self._registry = registry = self._registry or Registry(Tracker(self._project))
        champion = registry.require_champion()
        wanted = identify(champion)
        if wanted == self._asked:
            # Others write to the folder too, such as `swarmcast predict` and `git clean`.
            if self._retry_at is None and self._pointer() == wanted:
                self._complaint = None
                return
            if self._retry_at is not None and time.monotonic() < self._retry_at:
                return
        self._asked, self._retry_at = wanted, time.monotonic() + RETRY_SECONDS
        # The notes in the registry are a courtesy: whoever serves may have no right to write there.
        try:
            if self._served() != wanted or read_refusal(self._folder):
                registry.copy_to(self._folder, wanted)
        except ForecasterError as error:
            refuse(self._folder, wanted, str(error))
            with suppress(MlflowException):
                registry.tag(champion, {REFUSAL_TAG: str(error)})
            raise
        self._retry_at = self._complaint = None
        with suppress(MlflowException):
            Succession(registry).acknowledge()
            if REFUSAL_TAG in champion.tags:
                registry.client.delete_model_version_tag(registry.name, wanted.version, REFUSAL_TAG)

    def _pointer(self) -> Version | None:
        try:
            return read_pointer(self._folder)
        except ForecasterError:
            return None

    def _served(self) -> Version | None:
        """What the pointer names, if that loads."""
        try:
            return load_champion(self._folder)[0]
        except ForecasterError:
            return None

    def _complain(self, error: Exception) -> None:
        """Once for each trouble, however long it lasts."""
        is_ours = isinstance(error, SwarmcastError)
        complaint = str(error) if is_ours else type(error).__name__
        if complaint != self._complaint:
            cause = explain(error) or without_secrets(f"The registry cannot be read: {error!r}.")
            print(f"{cause} The version that was served last goes on answering.", file=sys.stderr, flush=True)
        self._complaint = complaint
