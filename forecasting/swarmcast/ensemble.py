"""The plain mean of members, with a calibrated prediction interval. Format 1 and the papers' protocols have this."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.combining.member_forecasts import SharedRuns, block_size, kinds_of
from swarmcast.data.panel import Panel
from swarmcast.formats import cut_windows
from swarmcast.intervals.daily_errors import no_factors
from swarmcast.intervals.recent_errors import RecentErrors, shows_real_errors
from swarmcast.manifest import Manifest
from swarmcast.members.member import Inputs, Member
from swarmcast.windows.windows import Windows

RESCALED_AT_ONCE = 4000
"""Bounds the memory of the recent days' errors."""


class EnsembleForecast(NamedTuple):
    quantiles: Floats
    """Window by step by quantile, calibrated and in the load's unit."""
    warnings: tuple[str, ...] = ()
    """One for each kind of member that was left out."""


class Ensemble:
    def __init__(self, manifest: Manifest, members: Sequence[Member]) -> None:
        self.manifest, self.members, self.kinds = manifest, tuple(members), kinds_of(members)
        self.lookback = max(member.lookback for member in members)
        self._row_of = {name: row for row, name in enumerate(manifest.preparation.scaling.series)}

    def windows(self, panel: Panel) -> Windows:
        return cut_windows(panel, self.manifest.preparation, self.manifest.task, self.lookback)

    def forecast(
        self, windows: Windows, origins: Integers, *, with_slow: bool = True, shared: SharedRuns | None = None
    ) -> EnsembleForecast:
        """`with_slow` says whether slow members take part. A plain mean has none, and shares no runs."""
        pieces, days = [], self.manifest.calibration.band_days
        for at in range(0, len(origins), RESCALED_AT_ONCE):
            wanted = origins[at : at + RESCALED_AT_ONCE]
            recent = RecentErrors.before(wanted, windows, days, self.manifest.learnt_until)
            both = np.concatenate([wanted, recent.origins])
            quantiles = self._run(windows, both, replayed=np.arange(len(both)) >= len(wanted))
            pieces.append(recent.rescale(quantiles[: len(wanted)], earlier=quantiles[len(wanted) :]))
        return EnsembleForecast(windows.floored(origins, np.concatenate(pieces)))

    def quick(self, windows: Windows, origins: Integers) -> Floats:
        """As the quantiles of `forecast`, but with no floor, no earlier day's errors and no slow member."""
        return self._run(windows, origins, replayed=np.zeros(len(origins), dtype=bool))

    def earlier(self, windows: Windows, origins: Integers) -> tuple[Floats, Flags]:
        """Forecasts of past windows, and whether each was made without its answer having been learnt."""
        quantiles = self.forecast(windows, origins, with_slow=False).quantiles
        return quantiles, self.is_unseen(windows, origins[:, 1])

    def is_unseen(self, windows: Windows, starts: Integers) -> Flags:
        return shows_real_errors(starts, windows, self.manifest.learnt_until)

    def rows(self, windows: Windows, origins: Integers) -> Integers:
        """Each window's series among those of the training data, or -1 for one that was not."""
        series = windows.series
        return np.array([self._row_of.get(series[row], -1) for row in origins[:, 0]], dtype=int)

    def daily_factors(self, windows: Windows, origins: Integers) -> Floats:
        """By window: what turns the forecast of a day's steps into that of its energy and its peak."""
        return self._daily_factors[self.rows(windows, origins)]

    @cached_property
    def _daily_factors(self) -> Floats:
        """By series. The last row is for any other."""
        fixed = self.manifest.daily_factors
        return fixed.as_array() if fixed else no_factors(len(self._row_of) + 1)

    def _run(self, windows: Windows, origins: Integers, *, replayed: Flags) -> Floats:
        pieces, size = [], block_size(windows)
        for at in range(0, len(origins), size):
            inputs = Inputs.gather(windows, origins[at : at + size], replayed[at : at + size])
            mean = inputs.scaled.to_load(self._mean_of_members(inputs))
            pieces.append(self.manifest.calibration.apply(mean, inputs.scaled.scale, self.manifest.task))
        return np.concatenate(pieces)

    def _mean_of_members(self, inputs: Inputs) -> Floats:
        """The members take turns at the replayed days. One errs about as much as their mean, at a part of the cost."""
        count, windows = len(self.members), inputs.windows
        days = windows.slots.days[inputs.origins[:, 1]].astype(int)
        total = np.zeros((len(days), windows.layout.horizon, len(self.manifest.task.quantiles)))
        for turn, member in enumerate(self.members):
            if len(rows := np.flatnonzero(~inputs.replayed | (days % count == turn))):
                total[rows] += member.forecast(inputs.take(rows))
        return total / np.where(inputs.replayed, 1, count)[:, None, None]
