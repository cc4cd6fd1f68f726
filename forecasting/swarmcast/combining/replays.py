"""Which earlier days a forecast makes again, because no update has learnt their errors."""

from dataclasses import dataclass
from datetime import datetime
from typing import Self

import numpy as np

from swarmcast.arrays import Flags, Integers
from swarmcast.combining.recent_forecasts import ERROR_DAYS
from swarmcast.intervals.recent_errors import RECENT_WINDOWS, shows_real_errors
from swarmcast.windows.windows import Windows

REPLAYED_DAYS = RECENT_WINDOWS - ERROR_DAYS


@dataclass(frozen=True)
class Replays:
    """`windows`, `days` and `positions` have an entry for each earlier day that one of the wanted windows needs."""

    origins: Integers
    """The days to replay, each once."""
    windows: Integers
    """The position of the wanted window."""
    days: Integers
    """How many days lie between the two."""
    positions: Integers
    """The day's place in `origins`."""
    latest: int
    """The least of `days`. The days in between have no reading yet."""

    @classmethod
    def before(cls, origins: Integers, windows: Windows, lookback: int, learnt_until: datetime) -> Self:
        horizon, slots = windows.layout.horizon, len(windows.slots.days)
        furthest = windows.layout.replay_offsets(REPLAYED_DAYS, lookback).max(initial=0) // horizon
        latest = windows.layout.unread_windows
        starts = origins[:, 1:] - horizon * np.arange(latest + 1, min(furthest, latest + REPLAYED_DAYS) + 1)
        wanted, days = np.nonzero(shows_real_errors(starts, windows, learnt_until))
        keys, positions = np.unique(origins[wanted, 0] * slots + starts[wanted, days], return_inverse=True)
        return cls(np.column_stack(np.divmod(keys, slots)), wanted, latest + days, positions, latest)

    @property
    def is_latest(self) -> Flags:
        """For each of `origins`: whether it is the latest replayed day of a wanted window."""
        return np.bincount(self.positions[self.days == self.latest], minlength=len(self.origins)) > 0
