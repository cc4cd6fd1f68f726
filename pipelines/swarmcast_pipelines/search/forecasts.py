"""The validation forecasts of a search's best candidates, from which finalists are chosen and calibrated."""

import io
import shutil
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from swarmcast.arrays import Floats
from swarmcast.errors import SwarmcastError
from swarmcast_pipelines.settings.results import CandidateResult, SearchResult

KEPT_CANDIDATES = 64
KEPT_STUDIES = 12


def forecasts_file(search: Path) -> Path:
    """The file of forecasts next to the search's result, searches/NAME.json."""
    return search.with_suffix(".npz")


def read_forecasts(search: Path) -> dict[str, Floats]:
    """Arrays by candidate name, best first. Each is window by step by quantile, for `validation_origins`."""
    try:
        with np.load(forecasts_file(search)) as archive:
            return dict(archive)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        raise SwarmcastError(f"{forecasts_file(search)} is missing or damaged. Run `dvc repro`.") from None


class ForecastCache:
    """Keeps validation forecasts outside DVC's outputs, so that a search can resume. Retraining restores lost ones."""

    def __init__(self, root: Path, study: str) -> None:
        self._folder = root / study
        self._folder.mkdir(parents=True, exist_ok=True)
        self._folder.touch()
        for stale in sorted(root.iterdir(), key=lambda folder: folder.stat().st_mtime)[:-KEPT_STUDIES]:
            shutil.rmtree(stale, ignore_errors=True)

    def add(self, result: CandidateResult, forecasts: Floats) -> None:
        partial = self._folder / "partial.npy"
        # Through a buffer, because NumPy's own error on writing a file does not say that the disk is full.
        np.save(content := io.BytesIO(), forecasts)
        partial.write_bytes(content.getbuffer())
        partial.replace(self._file(result))

    def read(self, results: Iterable[CandidateResult]) -> dict[str, Floats]:
        """By name, of those that it holds."""
        return {result.name: np.load(self._file(result)) for result in results if self._file(result).is_file()}

    def keep_only_best(self, search_result: SearchResult) -> None:
        for result in search_result.ranked()[KEPT_CANDIDATES:]:
            self._file(result).unlink(missing_ok=True)

    def missing(self, search_result: SearchResult) -> Sequence[CandidateResult]:
        return [result for result in search_result.ranked()[:KEPT_CANDIDATES] if not self._file(result).is_file()]

    def write(self, search_result: SearchResult, path: Path) -> None:
        """An .npz file with the same bytes every time, written one candidate at a time."""
        with zipfile.ZipFile(path, "w") as archive:
            for result in search_result.ranked()[:KEPT_CANDIDATES]:
                archive.writestr(zipfile.ZipInfo(f"{result.name}.npy"), self._file(result).read_bytes())

    def _file(self, result: CandidateResult) -> Path:
        return self._folder / f"{result.name}.npy"
