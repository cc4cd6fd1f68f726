"""The stored, self-contained thing that predicts."""

import os
import warnings
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.errors import ForecasterError
from swarmcast.inputs.assembly import assemble
from swarmcast.inputs.needs import Needs
from swarmcast.inputs.tables import Table
from swarmcast.issuing.forecast import Forecast
from swarmcast.issuing.issue import issue
from swarmcast.issuing.recent_days import RecentDays
from swarmcast.preparing.panel import Panel, Status
from swarmcast.stored import ExportedNetwork, Manifest, read_forecaster
from swarmcast.windows.batch import Batch
from swarmcast.windows.windows import Windows

STEPS_AT_ONCE = 3000
"""ONNX Runtime keeps the memory of its largest batch, for each network."""
RESCALED_AT_ONCE = 4000
"""Bounds the memory of the recent days' errors."""


class ForecastWarning(UserWarning):
    """A forecast was made, but from inputs that deserve a look."""


class Forecaster:
    def __init__(self, manifest: Manifest, networks: list[ExportedNetwork]) -> None:
        self.manifest = manifest
        self._networks = [_LoadedNetwork(network) for network in networks]
        self._lookback = max(network.lookback for network in networks)
        self.needs = Needs.of(manifest.preparation, manifest.task, self._lookback)
        self._calendar_changes = manifest.calendar_changes()

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Self:
        manifest, networks = read_forecaster(Path(folder))
        try:
            forecaster = cls(manifest, networks)
            forecaster._try_one_window()
        except Exception as error:
            # ONNX Runtime's errors have no base class of their own.
            raise ForecasterError(
                f"{folder} cannot forecast: {' '.join(str(error).split()).rstrip('.')}. Upgrade Swarmcast, copy the "
                "forecaster again, or retrain."
            ) from None
        return forecaster

    def _try_one_window(self) -> None:
        """Shows that the networks fit the manifest and this code's windows, and warms them up for the first caller."""
        preparation = self.manifest.preparation
        times, load = preparation.clock.grid(self.manifest.fitted_on.end, 0, 1), np.full((1, 1), np.nan)
        covariates = np.zeros((1, 1, len(preparation.covariates.names)))
        series, status = tuple(preparation.scaling.series)[:1], np.full((1, 1), Status.MISSING)
        windows = self.windows(Panel(preparation.clock, times, series, load, status, covariates))
        if not np.isfinite(self.quantiles(windows, np.array([[0, windows.slots.slot_of_step[0]]]))).all():
            raise ForecasterError("its networks give no numbers")

    def predict(
        self,
        history: Table | None,
        future: Table | None = None,
        *,
        day: date | str | None = None,
        fallback: bool = False,
        new_series: bool = False,
    ) -> pd.DataFrame:
        """The forecast as `time`, `series` if any, `load` and a column for each quantile, such as `q10`.

        `history` has `time`, `series` if any, `load` and the covariates, as `swarmcast.read` gives them. `future` has
        `time` and the known covariates of the forecast period. `day` defaults to the day after the last reading.
        With `fallback`, a series that lacks inputs gets a simpler forecast instead of an `InputError`. `new_series`
        allows series that were not in the training data. Doubts and fallbacks are raised as `ForecastWarning`.
        """
        forecast = self.issue(history, future, day=day, fallback=fallback, new_series=new_series)
        for message in forecast.warnings:
            warnings.warn(message, ForecastWarning, stacklevel=2)
        return forecast.table

    def issue(
        self,
        history: Table | None,
        future: Table | None = None,
        *,
        day: date | str | None = None,
        fallback: bool = False,
        new_series: bool = False,
        total: bool = False,
    ) -> Forecast:
        """As `predict`, but with the labels and warnings beside the table, and on request the total of the series."""
        request = assemble(history, future, day, self.manifest, self.needs, fallback=fallback, new_series=new_series)
        forecast = issue(self, request, fallback=fallback, total=total)
        about_calendar = self._calendar_changes.warnings(last_day=forecast.times[-1].date())
        return replace(forecast, warnings=(*forecast.warnings, *about_calendar))

    def windows(self, panel: Panel) -> Windows:
        return Windows(panel, self.manifest.preparation, self.manifest.task, self._lookback)

    def quantiles(self, windows: Windows, origins: Integers) -> Floats:
        """Window by step by quantile, calibrated and in the load's unit."""
        pieces = []
        for at in range(0, len(origins), RESCALED_AT_ONCE):
            wanted = origins[at : at + RESCALED_AT_ONCE]
            recent = RecentDays.before(wanted, windows, self.manifest)
            both = np.concatenate([wanted, recent.origins])
            quantiles = self._run(windows, both, replayed=np.arange(len(both)) >= len(wanted))
            pieces.append(recent.rescale(quantiles[: len(wanted)], earlier=quantiles[len(wanted) :]))
        floored: Floats = np.maximum(np.concatenate(pieces), windows.floor(origins)[:, None, None])
        return floored

    def medians(self, windows: Windows, origins: Integers) -> Floats:
        """Window by step. Quicker than `quantiles`, as no earlier day is replayed."""
        quantiles = self._run(windows, origins, replayed=np.zeros(len(origins), dtype=bool))
        medians: Floats = np.maximum(quantiles[..., windows.task.median], windows.floor(origins)[:, None])
        return medians

    def _run(self, windows: Windows, origins: Integers, *, replayed: Flags) -> Floats:
        pieces = []
        size = min(max(STEPS_AT_ONCE // windows.layout.horizon, 1), windows.block_size)
        for at in range(0, len(origins), size):
            block, is_replayed = origins[at : at + size], replayed[at : at + size]
            gathered, days = windows.gather(block, is_replayed), windows.slots.days[block[:, 1]].astype(int)
            mean = gathered.to_load(self._mean_of_networks(gathered.batch, is_replayed, days))
            pieces.append(self.manifest.calibration.apply(mean, gathered.scale, self.manifest.task))
        return np.concatenate(pieces)

    def _mean_of_networks(self, batch: Batch[Floats], replayed: Flags, days: Integers) -> Floats:
        """The networks take turns at the replayed days. One errs about as much as their mean, at a part of the cost."""
        count = len(self._networks)
        total = np.zeros((*batch.future.shape[:2], len(self.manifest.task.quantiles)))
        for turn, network in enumerate(self._networks):
            if len(rows := np.flatnonzero(~replayed | (days % count == turn))):
                total[rows] += network(batch, rows)
        return total / np.where(replayed, 1, count)[:, None, None]


class _LoadedNetwork:
    def __init__(self, network: ExportedNetwork) -> None:
        # ONNX Runtime sends telemetry unless this is set before it starts.
        os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
        import onnxruntime

        # These networks are so small that waking more threads costs more than it saves.
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(network.onnx, options, providers=["CPUExecutionProvider"])
        self._lookback = network.lookback
        # The exporter drops the inputs that a network does not read.
        self._inputs = [entry.name for entry in self._session.get_inputs()]

    def __call__(self, batch: Batch[Floats], rows: Integers) -> Floats:
        own = batch._replace(past=batch.past[:, -self._lookback :], past_mask=batch.past_mask[:, -self._lookback :])
        quantiles: Floats = self._session.run(None, {name: getattr(own, name)[rows] for name in self._inputs})[0]
        return quantiles
