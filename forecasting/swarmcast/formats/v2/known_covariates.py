"""Features of the known covariates, which also read their values between the issue time and the forecast.

For a morning issue those are the weather forecast for the rest of the day, whose heat or cold lasts into the night.
"""

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.formats.v1.known_covariates import KnownCovariates, _with_weights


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
