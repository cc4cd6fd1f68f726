"""Lists and deletes files in MLflow's artifact stores, whether on this disk, in a bucket or behind a server."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from mlflow.store.artifact.artifact_repo import ArtifactRepository
from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository
from mlflow.store.artifact.local_artifact_repo import LocalArtifactRepository

from swarmcast_pipelines.operations.pruning.outcome import Kind
from swarmcast_pipelines.operations.pruning.sweep import Sweep
from swarmcast_pipelines.tracking.registry import Registry


class Artifact(NamedTuple):
    """A file, or a folder with all that is in it."""

    store: ArtifactRepository
    path: str
    size: int

    @property
    def name(self) -> str:
        return PurePosixPath(self.path).name


class LinkedError(Exception):
    """A symbolic link is in the way. The sweep has a note of it."""


@dataclass(frozen=True)
class Stores:
    sweep: Sweep
    registry: Registry

    def listed(self, uri: str, folder: str | None = None) -> list[Artifact]:
        """What lies directly in this folder of the store. Raises LinkedError."""
        store = get_artifact_repository(uri, self.registry.client.tracking_uri)
        return list(self._listed(store, folder))

    def delete(self, kind: Kind, name: str, artifacts: list[Artifact]) -> None:
        def deletion() -> None:
            for each in artifacts:
                each.store.delete_artifacts(each.path)

        if artifacts:
            self.sweep.delete(kind, name, sum(each.size for each in artifacts), deletion)

    def _listed(self, store: ArtifactRepository, folder: str | None) -> Iterator[Artifact]:
        self._require_direct(store, folder or "")
        for each in store.list_artifacts(folder):
            self._require_direct(store, each.path)
            size = sum(inner.size for inner in self._listed(store, each.path)) if each.is_dir else each.file_size
            yield Artifact(store, each.path, size or 0)

    def _require_direct(self, store: ArtifactRepository, path: str) -> None:
        if isinstance(store, LocalArtifactRepository) and not self.sweep.is_direct(Path(store.artifact_dir, path)):
            raise LinkedError
