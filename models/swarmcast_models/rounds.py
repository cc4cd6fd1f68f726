"""The rounds in which a forecaster learns, as slots of some windows."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

import numpy as np
import pandas as pd

from swarmcast.schedule import Starts
from swarmcast.windows.windows import Windows


@dataclass(frozen=True)
class Rounds:
    windows: Windows
    first: int
    """The slot at which round 0 starts. Earlier rounds have negative numbers."""
    length: int
    count: int
    """How many have ended by the last reading."""

    @classmethod
    def after(cls, time: datetime, windows: Windows) -> Self:
        slots, length = windows.slots, windows.layout.round_steps
        start = slots.starting_at(time)
        first = int(windows.schedule.starts(start, start + length, overlapping=False)[0])
        read = np.flatnonzero(windows.panel.in_service().any(axis=0))
        end = slots.slot_of_step[: read[-1] + 1].max() + 1 if len(read) else first
        return cls(windows, first, length, max(int(end - first) // length, 0))

    def start(self, number: Starts) -> Starts:
        return self.first + number * self.length

    def end(self, number: int) -> pd.Timestamp:
        last_step = self.windows.slots.first_steps(np.array([self.start(number + 1)]))[0] - 1
        return self.windows.panel.clock.shift(self.windows.panel.times[last_step], 1)

    def day(self, number: int) -> date:
        """The local day on which it starts."""
        day: date = self.windows.slots.days[self.start(number)].item()
        return day
