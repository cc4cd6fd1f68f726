"""Chronos-2, a pretrained model, as a member. The forecaster holds its name and its revision, and not its weights."""

import hashlib
import os
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from swarmcast.arrays import Floats, pack_arrays, unpack_array
from swarmcast.errors import ForecasterError
from swarmcast.formats.v2.calendar_features import days_off
from swarmcast.frozen import Frozen
from swarmcast.members.member import Inputs, Member

FOLDER_VARIABLE = "SWARMCAST_CHRONOS2"
"""Names a folder with the same weights, on a machine that cannot reach them where they were in training."""
WEIGHTS = "model.safetensors"
REMEMBERED_FORECASTS = 1024


class PretrainedSource(Frozen):
    model: str
    """A name on the Hugging Face Hub, or a folder."""
    revision: str | None = None
    """The commit on the Hub."""
    sha256: str | None = None
    """Of the weights."""

    def resolved(self) -> "PretrainedSource":
        """With the revision and the checksum of the weights that it names. They are fetched if need be."""
        folder, is_local = _fetch(self), Path(self.model).is_dir()
        return PretrainedSource(
            model=str(Path(self.model).resolve()) if is_local else self.model,
            revision=None if is_local or os.environ.get(FOLDER_VARIABLE) else folder.name,
            sha256=_checksum(folder),
        )


class Chronos2(Member):
    kind = "chronos2"
    suffix = ".json"
    has_interval = True
    is_slow = True
    context_steps = 2048
    requirements = ("chronos-forecasting", "torch")

    def forecast(self, inputs: Inputs) -> Floats:
        if self._failure:
            raise ForecasterError(self._failure)
        windows, layout = inputs.windows, inputs.windows.layout
        day_off = days_off(windows.slots.days, windows.preparation)

        quantiles = np.full((len(inputs.origins), layout.horizon, len(windows.task.quantiles)), np.nan)
        for window, (row, start) in enumerate(inputs.origins):
            arrived = windows.schedule.arrived_before(start)
            first = max(arrived - self.context_steps, 0)
            if len(measured := first + np.flatnonzero(np.isfinite(windows.load[row, first:arrived]))):
                steps = slice(measured[0], start + layout.horizon)
                request = pack_arrays(
                    load=windows.load[row, measured[0] : arrived].astype(np.float32),
                    covariates=np.vstack([windows.known[row, steps].T, day_off[steps]], dtype=np.float32),
                )
                quantiles[window] = _forecast(self.source, request, windows.task.quantiles)[-layout.horizon :]
        scaled: Floats = (quantiles - inputs.scaled.centre[:, None, None]) / inputs.scaled.scale[:, None, None]
        return scaled

    @cached_property
    def source(self) -> PretrainedSource:
        return PretrainedSource.model_validate_json(self.content)

    @cached_property
    def _failure(self) -> str | None:
        """Kept, so that a service does not wait for the Hub in every request."""
        try:
            _pipeline(self.source)
        except ForecasterError as error:
            return str(error)
        return None


@lru_cache(maxsize=REMEMBERED_FORECASTS)
def _forecast(source: PretrainedSource, request: bytes, levels: tuple[float, ...]) -> Floats:
    """One window a call, as a batch's shape changes the rounding. A backtest asks for each again when it learns."""
    load, covariates = (unpack_array(request, name) for name in ("load", "covariates"))
    task = {
        "target": load,
        "past_covariates": {str(number): each[: len(load)] for number, each in enumerate(covariates)},
        "future_covariates": {str(number): each[len(load) :] for number, each in enumerate(covariates)},
    }
    (quantiles,), _ = _pipeline(source).predict_quantiles([task], covariates.shape[1] - len(load), list(levels))
    return np.sort(quantiles[0].float().numpy(), axis=-1)


@cache
def _pipeline(source: PretrainedSource) -> Any:
    folder = _fetch(source)
    if _checksum(folder) != source.sha256:
        raise ForecasterError(
            f"{folder / WEIGHTS} is not the file that the forecaster was trained with. Restore that, or retrain."
        )
    import torch
    from chronos import Chronos2Pipeline

    # Where the processor has bfloat16 it is three times as fast, and as accurate. Elsewhere it is emulated, and slow.
    has_bfloat16 = torch.cpu.get_capabilities().get("avx512_bf16")
    return Chronos2Pipeline.from_pretrained(
        str(folder), device_map="cpu", dtype=torch.bfloat16 if has_bfloat16 else torch.float32
    )


def _fetch(source: PretrainedSource) -> Path:
    try:
        import chronos  # noqa: F401
        from huggingface_hub import snapshot_download
    except ImportError:
        raise ForecasterError(
            "Chronos-2 is not installed. Install Swarmcast's extra `pretrained`, or take chronos2 out of "
            "ensemble.members."
        ) from None
    if given := os.environ.get(FOLDER_VARIABLE):
        return Path(given)
    if Path(source.model).is_dir():
        return Path(source.model)
    try:
        return Path(snapshot_download(source.model, revision=source.revision, allow_patterns=["config.json", WEIGHTS]))
    except Exception as error:  # The Hub's client raises errors of its own, of its HTTP library and of the system.
        raise ForecasterError(
            f"{source.model!r} is no folder, and cannot be fetched from the Hugging Face Hub ({type(error).__name__}). "
            f"Check ensemble.chronos2, or copy the model to a folder and name that in {FOLDER_VARIABLE}."
        ) from None


def _checksum(folder: Path) -> str:
    try:
        with (folder / WEIGHTS).open("rb") as weights:
            return hashlib.file_digest(weights, "sha256").hexdigest()
    except OSError as error:
        raise ForecasterError(f"{folder / WEIGHTS}: {error.strerror}. Give the folder of a Chronos-2 model.") from None
