"""Windows for `task.reads_past: false`, whose forecasts must not depend on any earlier reading."""

import numpy as np

from swarmcast.arrays import Flags, Integers
from swarmcast.windows.windows import Windows


class WindowsWithoutPast(Windows):
    def _has_history(self, starts: Integers) -> Flags:
        return np.ones((len(self.series), len(starts)), dtype=bool)

    def _was_negative_lately(self, origins: Integers) -> Flags:
        return np.zeros(len(origins), dtype=bool)
