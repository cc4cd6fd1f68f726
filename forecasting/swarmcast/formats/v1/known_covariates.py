"""Features of the known covariates. Their values between the issue time and the forecast are never read."""

from functools import cached_property

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.windows.layout import Layout

KNOWN_VIEWS = 7
"""Each known covariate is given as it is, a short and a long season back, as a change, and as three moving means."""
HALF_LIVES = (1 / 12, 1 / 3, 3 / 2)
"""Of the moving means, in short seasons: 2, 8 and 36 hours. Buildings warm and cool slowly."""


class KnownCovariates:
    def __init__(self, values: Floats, layout: Layout) -> None:
        """`values` is series by slot by covariate."""
        self._values, self._layout = values, layout
        self._decays = 0.5 ** (1 / (np.array(HALF_LIVES, dtype=np.float32) * layout.short_season)).reshape(-1, 1, 1, 1)

    def at(self, series: Integers, compared: Integers) -> tuple[Floats, Floats]:
        """The views for `Batch.future`, and the part of `Batch.conditions`.

        `compared` is window by step by slot: that of the step, then those of its compared lags.
        """
        earlier = self._values[series[..., None], compared[..., 1:]]
        short_ago, long_ago = earlier[:, :, 0], earlier[:, :, -1]
        now = self._ahead(series, compared[..., 0])
        now = np.where(np.isnan(now), short_ago, now)
        means = _mean(self._sums_ahead(series, compared[..., 0], now))
        views = np.concatenate([now, short_ago, long_ago, now - short_ago, means], axis=-1)

        present = np.concatenate([now, means], axis=-1)[:, :, None]
        before = np.concatenate([earlier, _mean(self._sums[..., series[..., None], compared[..., 1:]])], axis=-1)
        # Taking missing weather to be like the forecast step's leaves that lag as it is.
        return views, np.concatenate([present, np.where(np.isnan(before), present, before)], axis=2)

    def _ahead(self, series: Integers, slots: Integers) -> Floats:
        return self._values[series, slots]

    @cached_property
    def _sums(self) -> Floats:
        """Weighted values and their weights, each half-life by covariate by series by slot.

        They reach back a fixed number of slots, under a long season, so a few weeks of history give the same sums as
        all of it. Each pass doubles that reach.
        """
        # With one long lag, as for months, a window holds nothing before that lag.
        passes = self._layout.long_season.bit_length() - 1 if self._layout.long_lags > 1 else 0
        return self._accumulate(_with_weights(self._values), passes)

    def _sums_ahead(self, series: Integers, ahead: Integers, now: Floats) -> Floats:
        """As `_sums`, by window and step: carried on from the issue time over the forecast steps."""
        gap, sums = self._layout.gap_steps, _with_weights(now)
        sums[..., :1] += self._decays ** (gap + 1) * self._sums[..., series, ahead[:, :1] - gap - 1]
        return self._accumulate(sums, passes=(self._layout.horizon - 1).bit_length())

    def _accumulate(self, sums: Floats, passes: int) -> Floats:
        for reach in (2**done for done in range(passes)):
            sums[..., reach:] += self._decays**reach * sums[..., :-reach]
        return sums


def _with_weights(values: Floats) -> Floats:
    """Time becomes the last axis, along which numpy is many times quicker."""
    by_covariate = values.transpose(2, 0, 1)
    there = np.isfinite(by_covariate)
    sums = np.empty((2, len(HALF_LIVES), *there.shape), dtype=np.float32)
    sums[0], sums[1] = np.where(there, by_covariate, 0), there
    return sums


def _mean(sums: Floats) -> Floats:
    """Half-life and covariate become one axis, the last. NaN where nothing was there."""
    total, weight = sums
    means: Floats = total / np.where(weight > 0, weight, np.nan)
    half_lives, covariates, *rest = means.shape
    return np.moveaxis(means.reshape(half_lives * covariates, *rest), 0, -1)
