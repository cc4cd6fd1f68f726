"""Tells which days' readings have been corrected since a state learnt from them, from a checksum of each day."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np
import numpy.typing as npt
import pandas as pd
from mlflow.entities.model_registry import ModelVersion

from swarmcast.arrays import Floats
from swarmcast.data.panel import Panel
from swarmcast.data.prepared import Prepared
from swarmcast.preparing import panel_of
from swarmcast.reading.readings import Readings
from swarmcast.zones import to_wall
from swarmcast_pipelines.tracking.registry import Registry, identify

CHECKSUMS_FILE = "checksums.npz"
ORIGIN = "origin"
UNKNOWN = 0


@dataclass(frozen=True)
class DayChecksums:
    series: Sequence[str]
    days: npt.NDArray[np.datetime64]
    values: npt.NDArray[np.uint32]
    """Series by local day. UNKNOWN before a series' first whole day, since old files may be dropped."""

    @classmethod
    def of(cls, raw: Panel) -> Self:
        """Of the load and the covariates, before cleaning."""
        step_days = _days(raw.times, raw)
        days, starts = np.unique(step_days, return_index=True)
        day_before = np.concatenate([_days(raw.clock.grid(raw.times[0], -1, 1), raw), step_days[:-1]])
        seconds = raw.times.as_unit("s").to_numpy("datetime64[s]").astype(np.uint64)
        places = _mixed(_mixed(seconds)[:, None] + np.arange(1 + raw.covariates.shape[-1], dtype=np.uint64))
        values = np.zeros((len(raw.series), len(days)), np.uint32)
        for position, (load, covariates) in enumerate(zip(raw.load, raw.covariates, strict=True)):
            columns = np.column_stack([load, covariates])
            sums = np.add.reduceat(_hashes(columns, places).sum(axis=1), starts).astype(np.uint32)
            # The weather may be in files of its own, which are dropped apart from those of the load.
            first = np.isfinite(columns).argmax(axis=0).max()
            values[position] = np.where(days > day_before[first], sums | 1, UNKNOWN)
        return cls(raw.series, days, values)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as stored:
            return cls(stored["series"].tolist(), stored["days"], stored["values"])

    def save(self, path: Path) -> None:
        np.savez(path, series=np.array(self.series, dtype=str), days=self.days, values=self.values)

    def changed_since(self, earlier: Self, *, before: date) -> list[date]:
        """The days, in order, on which a series that both hold differs."""
        days, now, then = np.intersect1d(self.days, earlier.days, return_indices=True)
        rows = pd.Index(earlier.series).get_indexer(pd.Index(self.series))
        new, old = self.values[rows >= 0][:, now], earlier.values[rows[rows >= 0]][:, then]
        differs = ((new != old) & (new != UNKNOWN) & (old != UNKNOWN)).any(axis=0)
        return [day for day in days[differs].tolist() if day < before]


def log_checksums(registry: Registry, versions: Sequence[ModelVersion]) -> None:
    """Keep the checksums of the project's ingested readings with the runs of versions that were made from them."""
    project, tracker = registry.tracker.project, registry.tracker
    stores = [tracker.artifacts(each.run_id) for each in versions if each.run_id and tracker.run(each.run_id)]
    path = f"{ORIGIN}/{CHECKSUMS_FILE}"
    lacking = [store for store in stores if path not in {file.path for file in store.list_artifacts(ORIGIN)}]
    if lacking and project.readings.is_file():
        # The settings may have been edited since the readings were prepared.
        readings, covariates = Readings.load(project.readings), Prepared.load(project.prepared).preparation.covariates
        raw = panel_of(readings, covariates.names, project.settings.task)
        with project.scratch() as scratch:
            DayChecksums.of(raw).save(scratch / CHECKSUMS_FILE)
            for store in lacking:
                store.log_artifact(str(scratch / CHECKSUMS_FILE), ORIGIN)


def registered_checksums(registry: Registry, version: ModelVersion) -> DayChecksums | None:
    """None if they are lost. They only tell of corrections that no state could learn again, so an update goes on."""
    with registry.tracker.project.scratch() as scratch, suppress(Exception):
        store = registry.tracker.artifacts(identify(version).run_id)
        return DayChecksums.load(Path(store.download_artifacts(f"{ORIGIN}/{CHECKSUMS_FILE}", str(scratch))))
    return None


def _days(times: pd.DatetimeIndex, raw: Panel) -> npt.NDArray[np.datetime64]:
    return to_wall(times, raw.clock.timezone).to_numpy("datetime64[D]")


def _hashes(columns: Floats, places: npt.NDArray[np.uint64]) -> npt.NDArray[np.uint64]:
    """In single precision, so that another order of summing in the reader is no correction. 0 for no reading."""
    with np.errstate(over="ignore"):
        bits = (columns + 0.0).astype(np.float32).view(np.uint32)
    hashes: npt.NDArray[np.uint64] = _mixed(places + bits)
    hashes[np.isnan(columns)] = 0
    return hashes


def _mixed(numbers: npt.NDArray[np.uint64]) -> npt.NDArray[np.uint64]:
    """SplitMix64's finaliser. A library's hash of arrays may change between releases, and these are stored."""
    numbers = (numbers ^ (numbers >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    numbers = (numbers ^ (numbers >> 27)) * np.uint64(0x94D049BB133111EB)
    return numbers ^ (numbers >> np.uint64(31))
