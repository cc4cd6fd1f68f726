"""The validation forecasts of a search's best candidates, from which finalists are chosen and calibrated."""

import io
import shutil
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from swarmcast.arrays import Floats
from swarmcast.errors import SwarmcastError
from swarmcast_pipelines.results import SearchResult, Tried

KEPT_CANDIDATES = 64
KEPT_STUDIES = 12


def forecasts_file(search: Path) -> Path:
    """Beside the search's result, searches/NAME.json."""
    return search.with_suffix(".npz")


def read_forecasts(search: Path) -> dict[str, Floats]:
    """By candidate's name, best first: window by step by quantile, for the windows of `validation_origins`."""
    try:
        with np.load(forecasts_file(search)) as archive:
            return dict(archive)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        raise SwarmcastError(f"{forecasts_file(search)} is missing or damaged. Run `dvc repro`.") from None


class KeptForecasts:
    """Holds them outside DVC's reach while a search may still resume. What is lost here can be trained again."""

    def __init__(self, cache: Path, study: str) -> None:
        self._folder = cache / study
        self._folder.mkdir(parents=True, exist_ok=True)
        self._folder.touch()
        for stale in sorted(cache.iterdir(), key=lambda folder: folder.stat().st_mtime)[:-KEPT_STUDIES]:
            shutil.rmtree(stale, ignore_errors=True)

    def add(self, tried: Tried, forecasts: Floats) -> None:
        partial = self._folder / "partial.npy"
        # Writing a file itself, NumPy would not say that the disk is full.
        np.save(content := io.BytesIO(), forecasts)
        partial.write_bytes(content.getbuffer())
        partial.replace(self._file(tried))

    def keep_only_best(self, result: SearchResult) -> None:
        for tried in result.ranked()[KEPT_CANDIDATES:]:
            self._file(tried).unlink(missing_ok=True)

    def missing(self, result: SearchResult) -> Sequence[Tried]:
        return [tried for tried in result.ranked()[:KEPT_CANDIDATES] if not self._file(tried).is_file()]

    def write(self, result: SearchResult, path: Path) -> None:
        """An .npz file with the same bytes every time, written one candidate at a time."""
        with zipfile.ZipFile(path, "w") as archive:
            for tried in result.ranked()[:KEPT_CANDIDATES]:
                archive.writestr(zipfile.ZipInfo(f"{tried.name}.npy"), self._file(tried).read_bytes())

    def _file(self, tried: Tried) -> Path:
        return self._folder / f"{tried.name}.npy"
