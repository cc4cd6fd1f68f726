"""The windows just before a forecast, whose errors a request's own history can tell."""

import math

import numpy as np

from swarmcast.arrays import Flags, Integers
from swarmcast.stored import Manifest
from swarmcast.windows.windows import Windows

RECENT_WINDOWS = 21


def recent_origins(windows: Windows, origins: Integers) -> Integers:
    """Series by window by origin: the latest that were over by the issue time, and had a long season to go on."""
    layout = windows.layout
    # Short horizons are spread out, so that they do not all fall in the last few hours.
    stride = layout.horizon if layout.horizon >= layout.short_season else layout.short_season // 2 + 1
    back = layout.horizon * (1 + math.ceil(layout.notice / layout.horizon))
    starts = origins[0, 1] - back - stride * np.arange(RECENT_WINDOWS)
    starts = starts[starts - layout.notice - layout.long_season >= windows.slots.slot_of_step[0]]
    return np.stack(np.broadcast_arrays(origins[:, :1], starts), axis=-1)


def shows_real_errors(starts: Integers, windows: Windows, manifest: Manifest) -> Flags:
    """For each window's first slot: whether the networks err there as they will in a forecast.

    On days that they were fitted to, their errors are too small. Days that the filter drops are not theirs to forecast.
    """
    slots = windows.slots
    is_unseen = starts >= slots.starting_at(manifest.fitted_on.end)
    return is_unseen & manifest.preparation.filter.keeps(slots.days[starts])
