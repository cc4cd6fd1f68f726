"""Features of the known covariates, which also read their values between the issue time and the forecast.

For a morning issue those are the weather forecast for the rest of the day, whose heat or cold lasts into the night.
"""

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.formats.v1.features import INPUT_LIMIT
from swarmcast.formats.v1.known_covariates import KnownCovariates, _with_weights
from swarmcast.windows.windows import Windows


class KnownCovariatesV2(KnownCovariates):
    def _sums_ahead(self, series: Integers, ahead: Integers, now: Floats) -> Floats:
        gap = self._layout.gap_steps
        if not gap:
            return super()._sums_ahead(series, ahead, now)
        sums = _with_weights(np.concatenate([self._in_gap(series, ahead[:, :1], now[:, :1]), now], axis=1))
        sums[..., :1] += self._decays * self._sums[..., series, ahead[:, :1] - gap - 1]
        return self._accumulate(sums, passes=(gap + self._layout.horizon - 1).bit_length())[..., gap:]

    def _in_gap(self, series: Integers, starts: Integers, first_ahead: Floats) -> Floats:
        """Window by step by covariate. Missing values follow the day before, moved to meet both ends of the gap."""
        gap, day = self._layout.gap_steps, self._layout.short_season
        slots = starts + np.arange(-gap - 1, 1)
        given: Floats = self._values[series, slots[:, :-1]]
        if not np.isnan(given[:, 1:]).any():
            return given[:, 1:]
        earlier = self._values[series, slots - day * (gap // day + 1)]
        before, after = np.nan_to_num([given[:, :1] - earlier[:, :1], first_ahead - earlier[:, -1:]])
        share = np.linspace(0, 1, gap + 2)[1:-1, None]
        estimated: Floats = earlier[:, 1:-1] + (1 - share) * before + share * after
        return np.where(np.isnan(given[:, 1:]), estimated, given[:, 1:])


class KnownCovariatesOfRuns(KnownCovariatesV2):
    """For forecasts that overlap. A panel holds one run for each step, and each of them has its own latest one."""

    def __init__(self, values: Floats, windows: Windows) -> None:
        super().__init__(values, windows.layout)
        self._windows = windows

    def _ahead(self, series: Integers, slots: Integers) -> Floats:
        panel, values = self._windows.panel, super()._ahead(series, slots)
        steps = np.minimum(self._windows.slots.first_steps(slots), len(panel.times) - 1)
        issue_times = panel.times.to_numpy("datetime64[us]")[steps[:, :1]]
        moments = self._windows.preparation.scaling.covariates[: values.shape[-1]]
        for row in np.unique(series):
            own = series[:, 0] == row
            latest = panel.only(np.array([row])).known_at(issue_times[own], steps[own])[0, ..., : len(moments)]
            scaled = (latest - [each.mean for each in moments]) / [each.deviation for each in moments]
            values[own] = np.where(np.isnan(scaled), values[own], np.clip(scaled, -INPUT_LIMIT, INPUT_LIMIT))
        return values
