"""Combines the members' forecasts of windows, and calibrates the prediction interval."""

from collections.abc import Sequence

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.data.panel import Panel
from swarmcast.formats import cut_windows
from swarmcast.intervals.recent_errors import RecentErrors
from swarmcast.manifest import Manifest
from swarmcast.members.member import Member
from swarmcast.windows.batch import Batch
from swarmcast.windows.windows import Windows

STEPS_AT_ONCE = 3000
"""ONNX Runtime keeps the memory of its largest batch, for each network."""
RESCALED_AT_ONCE = 4000
"""Bounds the memory of the recent days' errors."""


class Ensemble:
    """The mean of its members."""

    def __init__(self, manifest: Manifest, members: Sequence[Member]) -> None:
        self.manifest, self.members = manifest, tuple(members)
        self.lookback = max(member.lookback for member in members)

    def windows(self, panel: Panel) -> Windows:
        return cut_windows(panel, self.manifest.preparation, self.manifest.task, self.lookback)

    def quantiles(self, windows: Windows, origins: Integers) -> Floats:
        """Window by step by quantile, calibrated and in the load's unit."""
        pieces, days, fitted_until = [], self.manifest.calibration.band_days, self.manifest.fitted_on.end
        for at in range(0, len(origins), RESCALED_AT_ONCE):
            wanted = origins[at : at + RESCALED_AT_ONCE]
            recent = RecentErrors.before(wanted, windows, days, fitted_until)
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
            mean = gathered.to_load(self._mean_of_members(gathered.batch, is_replayed, days))
            pieces.append(self.manifest.calibration.apply(mean, gathered.scale, self.manifest.task))
        return np.concatenate(pieces)

    def _mean_of_members(self, batch: Batch[Floats], replayed: Flags, days: Integers) -> Floats:
        """The members take turns at the replayed days. One errs about as much as their mean, at a part of the cost."""
        count = len(self.members)
        total = np.zeros((*batch.future.shape[:2], len(self.manifest.task.quantiles)))
        for turn, member in enumerate(self.members):
            if len(rows := np.flatnonzero(~replayed | (days % count == turn))):
                own = batch._replace(
                    past=batch.past[:, -member.lookback :], past_mask=batch.past_mask[:, -member.lookback :]
                )
                total[rows] += member.forecast(Batch(*(values[rows] for values in own)))
        return total / np.where(replayed, 1, count)[:, None, None]
