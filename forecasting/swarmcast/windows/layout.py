"""The distances, in steps, that a task and a resolution give every window."""

import math
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from swarmcast.arrays import Integers
from swarmcast.clock import DAY, Clock
from swarmcast.errors import SettingsError
from swarmcast.tasks import Task
from swarmcast.windows.spline import readings_spanned

WEEK = timedelta(weeks=1)
YEAR = timedelta(days=365.25)
SHORT_LAGS = 3
REPLAYED_LONG_LAGS = 2
"""A replayed window reads these in place of the older ones too, so that replaying needs no longer history."""


@dataclass(frozen=True)
class Layout:
    horizon: int
    """The steps that are forecast."""
    notice: int
    """The steps between the last one measured at the issue time and the first one forecast."""
    short_season: int
    """A day, or one step if steps are longer."""
    long_season: int
    """A week, or a year if steps are longer than a day."""
    long_lags: int
    """How many long seasons the lags go back."""
    reads_past: bool = True
    upsampling: int = 1

    @classmethod
    @lru_cache(maxsize=16)
    def of(cls, task: Task, clock: Clock) -> Self:
        step = clock.resolution.length
        if task.kind == "day_ahead" and DAY % step:
            raise SettingsError(
                f"task.kind is day_ahead, but a day is not a whole number of {clock.resolution} steps. "
                "Set task.kind to steps_ahead."
            )
        if task.upsampling > 1 and clock.within_day:
            raise SettingsError(
                f"task.upsampling is for steps of a day or longer, and these are {clock.resolution}. Remove it."
            )
        return cls(
            horizon=DAY // step if task.kind == "day_ahead" else task.steps,
            notice=math.ceil(task.notice / step),
            short_season=max(clock.steps_in(DAY), 1),
            long_season=max(clock.steps_in(WEEK if step <= DAY else YEAR), 1),
            long_lags=4 if step <= DAY else 1,
            reads_past=task.reads_past,
            upsampling=task.upsampling,
        )

    @cached_property
    def lag_offsets(self) -> Integers:
        """Forecast step by lag: how far back the same point of an earlier season lies, short seasons first.

        A season that is not yet measured at the issue time is skipped, so no lag can reach past it.
        """
        since_issue = np.arange(self.horizon)[:, None] + self.notice
        seasons = ((self.short_season, SHORT_LAGS), (self.long_season, self.long_lags))
        return np.hstack([season * (since_issue // season + np.arange(1, count + 1)) for season, count in seasons])

    @cached_property
    def replayed_lag_offsets(self) -> Integers:
        long_lags = SHORT_LAGS + np.arange(self.long_lags) % REPLAYED_LONG_LAGS
        return self.lag_offsets[:, [*range(SHORT_LAGS), *long_lags]]

    def replay_offsets(self, count: int, lookback: int) -> Integers:
        """How far back the latest windows start that were over by the issue time, and lie within this one's span."""
        offsets = self.horizon * (1 + math.ceil(self.notice / self.horizon) + np.arange(count))
        own_span = max(REPLAYED_LONG_LAGS * self.long_season, self.notice + lookback)
        return offsets[offsets + own_span <= self.reach(lookback)]

    def reach(self, lookback: int) -> int:
        """How many steps before the first forecast step a window reads."""
        return self.span(lookback) if self.reads_past else 0

    def span(self, lookback: int) -> int:
        """How many steps before the first forecast step a window or a naive forecast reads."""
        if self.upsampling > 1:
            lookback = readings_spanned(lookback, self.upsampling)
        by_lags = int((self.lag_offsets - np.arange(self.horizon)[:, None]).max())
        return max(by_lags, self.notice + max(self.long_season, lookback))
