"""One run of `swarmcast prune`: every deletion passes through here, so that a dry run can make none."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from swarmcast.errors import SwarmcastError
from swarmcast_pipelines.databases import one_at_a_time
from swarmcast_pipelines.failures.explaining import explain
from swarmcast_pipelines.failures.secrets import without_secrets
from swarmcast_pipelines.operations.pruning.outcome import Deleted, Kind
from swarmcast_pipelines.project import Project


@dataclass
class Sweep:
    project: Project
    now: datetime
    dry_run: bool
    deleted: dict[Kind, dict[str, int]] = field(default_factory=dict)
    """The bytes under each name."""
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def delete(self, kind: Kind, name: str, size: int, deletion: Callable[[], object]) -> None:
        if not self.dry_run:
            deletion()
        sizes = self.deleted.setdefault(kind, {})
        sizes[name] = sizes.get(name, 0) + size

    def delete_path(self, kind: Kind, path: Path, name: str | None = None) -> None:
        """A file, or a folder with all that is in it. A link in that folder is not followed."""
        if not self.is_direct(path):
            return
        with suppress(FileNotFoundError):
            size = sum(each.lstat().st_size for each in (path, *path.rglob("*")) if not each.is_dir())
            deletion = (lambda: shutil.rmtree(path)) if path.is_dir() else path.unlink
            self.delete(kind, name or self.shown(path), size, deletion)

    def is_direct(self, path: Path) -> bool:
        """Whether no symbolic link leads to it. What lies behind one may be another project's, or an archive."""
        link = next((each for each in (*reversed(path.parents), path) if each.is_symlink()), None)
        if link:
            self.notes.append(f"{self.shown(link)} is a symbolic link, so it is left alone.")
        return link is None

    def shown(self, path: Path) -> str:
        return str(path.relative_to(self.project.root) if path.is_relative_to(self.project.root) else path)

    def of_kind(self, kind: Kind) -> tuple[Deleted, ...]:
        return tuple(Deleted(name=name, bytes=size) for name, size in self.deleted.get(kind, {}).items())

    @contextmanager
    def attempting(self, what: str) -> Iterator[None]:
        """A failure must not keep the rest from being pruned, since the disk may be filling."""
        try:
            yield
        except Exception as error:  # Each kind of artifact store raises its own library's errors.
            cause = explain(error) or without_secrets(str(error) if isinstance(error, SwarmcastError) else repr(error))
            self.failures.append(f"{what} could not be pruned. {cause}")

    def apart_from(self, command: str) -> AbstractContextManager[None]:
        """Waits for that command to finish, and has it wait meanwhile."""
        return nullcontext() if self.dry_run else one_at_a_time(self.project, command)


def written_at(path: Path) -> datetime:
    return datetime.fromtimestamp(path.lstat().st_mtime, UTC)
