"""A folder of forecasters: one subfolder a state of a version, and `champion.json`, which names the one to serve.

`refused.json` is there while the version that was last asked for cannot be served.
"""

import re
import shutil
import tempfile
from pathlib import Path

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from swarmcast.errors import ForecasterError
from swarmcast.forecaster import Forecaster
from swarmcast.frozen import Frozen

FOLDER_VARIABLE = "SWARMCAST_FORECASTERS"
FOLDER_IN_BENTO = "forecasters"
POINTER = "champion.json"
REFUSAL = "refused.json"
VERSIONS_KEPT = 3
STATE_NAME = r"^\d{8}-[0-9a-f]{12}$"


class Version(Frozen):
    """A version in the MLflow registry."""

    version: str = Field(pattern=r"^\d+$")
    run_id: str = Field(pattern=r"^[\w-]+$")
    state: SkipJsonSchema[str | None] = Field(default=None, pattern=STATE_NAME, exclude_if=lambda name: name is None)
    """Which update of it. None for the forecaster as it was registered. Replies leave it out."""

    @property
    def identity(self) -> dict[str, str]:
        """What all its states share."""
        return {"version": self.version, "run_id": self.run_id}

    @property
    def subfolder(self) -> str:
        """With the run, because a registry that was filled again reuses version numbers."""
        return "-".join(filter(None, (self.version, self.run_id, self.state)))


class Refusal(Frozen):
    """Why the version that should answer does not."""

    version: str | None
    """Null if not even its number could be read."""
    reason: str


def publish(folder: Path, version: Version, forecaster: Path) -> None:
    """Make the version the one that services on this folder answer with. The pointer moves last.

    A forecaster that does not load raises ForecasterError, leaves the champion unchanged, and writes refused.json.
    """
    try:
        Forecaster.load(forecaster)
    except ForecasterError as error:
        refuse(folder, version, str(error))
        raise
    folder.mkdir(parents=True, exist_ok=True)
    target = folder / version.subfolder
    target.mkdir(exist_ok=True)
    for file in filter(Path.is_file, forecaster.iterdir()):
        write_atomically(target / file.name, file.read_bytes())
    write_atomically(folder / POINTER, version.model_dump_json().encode())
    (folder / REFUSAL).unlink(missing_ok=True)
    _remove_old_versions(folder, target)


def refuse(folder: Path, version: Version, reason: str) -> None:
    """Have services on this folder say why the version does not answer, until the next `publish`."""
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / REFUSAL, Refusal(version=version.version, reason=reason).model_dump_json().encode())


def read_pointer(folder: Path) -> Version:
    try:
        return Version.read_json(folder / POINTER)
    except OSError:
        raise ForecasterError(
            f"{folder} has no {POINTER}. Start the service with `swarmcast serve`, or from a Bento."
        ) from None
    except ValueError:
        raise ForecasterError(f"{folder / POINTER} is damaged. Start `swarmcast serve` again to rewrite it.") from None


def read_refusal(folder: Path) -> Refusal | None:
    try:
        return Refusal.read_json(folder / REFUSAL)
    except (OSError, ValueError):
        return None


def load_champion(folder: Path) -> tuple[Version, Forecaster]:
    version = read_pointer(folder)
    return version, Forecaster.load(folder / version.subfolder)


def write_atomically(path: Path, content: bytes) -> None:
    """A reader sees the old content or the new, never a part."""
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".") as scratch:
        pending = Path(scratch, path.name)
        pending.write_bytes(content)
        pending.replace(path)


def _remove_old_versions(folder: Path, current: Path) -> None:
    """The last few stay, as a worker may still be reading one."""
    others = [path for path in folder.iterdir() if re.fullmatch(r"\d+-[\w-]+", path.name) and path != current]
    for path in sorted(others, key=lambda path: path.stat().st_mtime_ns, reverse=True)[VERSIONS_KEPT - 1 :]:
        shutil.rmtree(path, ignore_errors=True)
