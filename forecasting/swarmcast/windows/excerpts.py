"""Windows that go on past the last reading, with forecasts in place of the readings that have not arrived.

Each issue fills in its own forecasts, and has its own weather run. So each gets an excerpt: a copy of the slots around
it. The excerpts are laid end to end, and the members forecast from all of them at once.
"""

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers, mean_of_present
from swarmcast.data.panel import Panel, Status
from swarmcast.slots import NO_STEP, Slots
from swarmcast.windows.windows import RunningLoad, Windows

PROFILE_DAYS = 3
"""A missing covariate follows the mean of so many days before the last reading."""


class Excerpts(Windows):
    def __init__(self, source: Windows, origins: Integers, read_until: Integers, *, earliest: int, count: int) -> None:
        """For `count` forecasts in a row from each of `origins`, and for `earliest` more before them.

        `read_until` is the slot at which each one's readings end.
        """
        layout, slots = source.layout, source.slots
        before = layout.span(source.lookback) + (earliest + layout.unread_windows + 1) * layout.horizon
        offsets = np.arange(-before, count * layout.horizon)
        series, rows = np.unique(origins[:, 0], return_inverse=True)
        starts, excerpts = np.unique(origins[:, 1], return_inverse=True)
        # What lies beyond the source's slots is never scored, and its outermost slots are empty.
        copied = np.clip(starts[:, None] + offsets, 0, len(slots.wall) - 1)

        load = np.full((len(series), *copied.shape), np.nan)
        covariates = np.full((*load.shape, source.panel.covariates.shape[-1]), np.nan)
        is_read = origins[:, 1:] + offsets < read_until[:, None]
        load[rows, excerpts] = np.where(is_read, source.load[origins[:, :1], copied[excerpts]], np.nan)
        given = _covariates(source, series, copied, first=before)[rows, excerpts]
        given[..., len(source.preparation.covariates.known) :][~is_read] = np.nan
        covariates[rows, excerpts] = _with_gaps_estimated(given, is_read.sum(axis=1), layout.short_season)

        wall = slots.wall[copied.ravel()]
        panel = Panel(
            clock=source.panel.clock,
            times=pd.DatetimeIndex(wall),
            series=tuple(source.series[each] for each in series),
            load=load.reshape(len(series), -1),
            status=np.full((len(series), copied.size), Status.MISSING, dtype=np.int8),
            covariates=covariates.reshape(len(series), copied.size, -1),
        )
        own_slots = Slots(panel.times, np.arange(copied.size), wall)
        super().__init__(
            panel, source.preparation, source.task, layout, source.lookback, source.kind_of_features, own_slots
        )
        self.origins = np.column_stack([rows, excerpts * len(offsets) + before])
        """Where the source's `origins` are here."""
        self._read_until = self.origins[:, 1] + read_until - origins[:, 1]

    def fill_in(self, later: int, load: Floats) -> None:
        """Take this as the load of the window so many forecasts `later` than each origin, where it was not read."""
        rows, slots = self.ahead(self.shifted(self.origins, later))
        self.load[rows, slots] = np.where(slots < self._read_until[:, None], self.load[rows, slots], load)
        self._running = RunningLoad(self.load)


def _covariates(source: Windows, series: Integers, copied: Integers, *, first: int) -> Floats:
    """Series by excerpt by slot by covariate. `first` is the place of the origin in an excerpt."""
    steps = source.slots.stand_in_steps(same_day=True)[copied]
    panel, later = source.panel, slice(first + source.layout.horizon, None)
    covariates: Floats = panel.covariates[series[:, None, None], steps]
    if panel.runs:
        # The panel has each day's weather as it was known on the day before, which is after this issue time.
        origins = np.minimum(source.slots.first_steps(copied[:, first]), len(panel.times) - 1)
        issue_times = source.schedule.issue_times(panel.times[origins]).to_numpy("datetime64[us]")
        covariates[:, :, later] = panel.known_at(issue_times[:, None], steps[:, later])[series]
    covariates[:, steps == NO_STEP] = np.nan
    return covariates


def _with_gaps_estimated(values: Floats, read_until: Integers, day: int) -> Floats:
    """`values` is window by slot by covariate. From `read_until` on, a missing one follows the last days' mean at its
    time of day, moved to meet the values on both sides of the gap."""
    slots = np.arange(values.shape[1])
    is_missing = np.isnan(values) & (slots >= read_until[:, None])[..., None]
    for window, column in zip(*np.nonzero(is_missing.any(axis=1)), strict=True):
        own, end = values[window, :, column], read_until[window]
        profile = mean_of_present(own[end - PROFILE_DAYS * day : end].reshape(-1, day), axis=0)[(slots - end) % day]
        if (is_there := np.isfinite(own - profile)).any():
            moved = profile + np.interp(slots, slots[is_there], (own - profile)[is_there])
            np.copyto(own, moved, where=is_missing[window, :, column])
    return values
