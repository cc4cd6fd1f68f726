"""A forecaster on disk: `forecaster.json` and one ONNX file for each network. Nothing in it is code or a pickle."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, Self

from pydantic import Field, ValidationError, model_validator

from swarmcast.calendar_record import YEARS_AHEAD, CalendarChanges, CalendarRecord
from swarmcast.calibration import Calibration
from swarmcast.errors import ForecasterError
from swarmcast.frozen import Frozen
from swarmcast.preparing.prepared import Preparation
from swarmcast.preparing.splits import Period
from swarmcast.tasks import Task

FORMAT_VERSION = 1
MANIFEST = "forecaster.json"


class ExportedNetwork(NamedTuple):
    onnx: bytes
    lookback: int


class NetworkFile(Frozen):
    file: str = Field(pattern=r"^[\w-]+\.onnx$")
    sha256: str
    lookback: int


class Manifest(Frozen):
    format_version: int
    task: Task
    preparation: Preparation
    fitted_on: Period
    networks: tuple[NetworkFile, ...] = Field(min_length=1)
    """The forecast is their mean."""
    calibration: Calibration
    calendar_record: CalendarRecord | None = Field(default=None, exclude_if=lambda record: record is None)
    """Absent if the calendar has no country, and in forecasters of the first release."""

    def calendar_changes(self) -> CalendarChanges:
        calendar = self.preparation.calendar
        if self.calendar_record:
            return CalendarChanges.since(self.calendar_record, calendar)
        return CalendarChanges.without_record((day for day, _ in self.preparation.holiday_effects), calendar)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        preparation = self.preparation
        if len(preparation.scaling.covariates) != len(preparation.covariates.names):
            raise ValueError("each covariate needs its scaling")
        return self


def write_forecaster(
    folder: Path,
    networks: Sequence[ExportedNetwork],
    *,
    task: Task,
    preparation: Preparation,
    fitted_on: Period,
    calibration: Calibration,
) -> None:
    folder.mkdir(parents=True)
    files = []
    for number, network in enumerate(networks):
        name = f"network-{number}.onnx"
        (folder / name).write_bytes(network.onnx)
        files.append(NetworkFile(file=name, sha256=hashlib.sha256(network.onnx).hexdigest(), lookback=network.lookback))
    calendar, years = preparation.calendar, (fitted_on.start.year, fitted_on.end.year + YEARS_AHEAD)
    Manifest(
        format_version=FORMAT_VERSION,
        task=task,
        preparation=preparation,
        fitted_on=fitted_on,
        networks=tuple(files),
        calibration=calibration,
        calendar_record=CalendarRecord.of(calendar, *years) if calendar.country else None,
    ).write_json(folder / MANIFEST)


def read_forecaster(folder: Path) -> tuple[Manifest, list[ExportedNetwork]]:
    manifest = _read_manifest(folder / MANIFEST)
    networks = []
    for entry in manifest.networks:
        onnx = _read(folder / entry.file)
        if hashlib.sha256(onnx).hexdigest() != entry.sha256:
            raise _damaged(folder / entry.file)
        networks.append(ExportedNetwork(onnx, entry.lookback))
    return manifest, networks


def _read_manifest(path: Path) -> Manifest:
    try:
        content = json.loads(_read(path))
        if content["format_version"] > FORMAT_VERSION:
            raise ForecasterError(
                f"{path} has format version {content['format_version']}, and this Swarmcast reads up to "
                f"{FORMAT_VERSION}. Upgrade Swarmcast."
            )
        return Manifest.model_validate(content)
    except ValidationError as error:
        problems = error.errors()
        if any(problem["type"] != "extra_forbidden" for problem in problems):
            raise _damaged(path) from None
        unknown = ".".join(map(str, problems[0]["loc"]))
        raise ForecasterError(f"{path} holds {unknown}, which a newer Swarmcast wrote. Upgrade Swarmcast.") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise _damaged(path) from None


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ForecasterError(
            f"{path}: {error.strerror}. Give the folder of a whole forecaster, such as finalists/ensemble."
        ) from None


def _damaged(path: Path) -> ForecasterError:
    return ForecasterError(f"{path} is damaged. Copy the forecaster again from its project or its registry.")
