"""A folder of forecasters: one subfolder a version, and `champion.json`, which names the one to serve."""

import shutil
from pathlib import Path

from pydantic import Field

from swarmcast.errors import ForecasterError
from swarmcast.forecaster import Forecaster
from swarmcast.frozen import Frozen

FOLDER_VARIABLE = "SWARMCAST_FORECASTERS"
FOLDER_IN_BENTO = "forecasters"
POINTER = "champion.json"


class Version(Frozen):
    """A version in the MLflow registry."""

    version: str = Field(pattern=r"^\d+$")
    run_id: str = Field(pattern=r"^[\w-]+$")

    @property
    def subfolder(self) -> str:
        """With the run, because a registry that was filled again reuses version numbers."""
        return f"{self.version}-{self.run_id}"


def publish(folder: Path, version: Version, forecaster: Path) -> None:
    """The pointer moves last, and only to a forecaster that loads."""
    Forecaster.load(forecaster)
    shutil.copytree(forecaster, folder / version.subfolder, dirs_exist_ok=True)
    pending = folder / f".{POINTER}"
    version.write_json(pending)
    pending.replace(folder / POINTER)


def load_champion(folder: Path) -> tuple[Version, Forecaster]:
    if not (folder / POINTER).is_file():
        raise ForecasterError(f"{folder} has no {POINTER}. Start the service with `swarmcast serve`, or from a Bento.")
    version = Version.read_json(folder / POINTER)
    return version, Forecaster.load(folder / version.subfolder)
