"""The naive forecasts that a forecaster has to beat. They too know only what was measured by the issue time."""

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.clock import DAY
from swarmcast.windows.layout import SHORT_LAGS
from swarmcast.windows.windows import Windows


def naive_forecasts(windows: Windows, origins: Integers, lead_day: int = 1) -> dict[str, Floats]:
    """Window by step, by name. Where a gap hides all that one would repeat, it is the recent mean load."""
    blocks = [_of_block(windows, block, lead_day - 1) for block in windows.blocks(origins)]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def _of_block(windows: Windows, origins: Integers, earlier: int) -> dict[str, Floats]:
    """As made with the forecast so many windows `earlier`."""
    lags, clock = windows.lags_at(origins, windows.layout.with_gap_longer_by(earlier).lag_offsets), windows.panel.clock
    if clock.resolution.length <= DAY:
        forecasts = {"yesterday_again": lags[..., 0], "last_week_again": lags[..., SHORT_LAGS]}
    else:
        forecasts = {"last_year_again": lags[..., SHORT_LAGS]}
    if windows.schedule.follows_last_reading:
        forecasts["last_reading_again"] = windows.past(windows.load, origins, 1).repeat(windows.layout.horizon, axis=1)
    centre = windows.centre(windows.shifted(origins, -earlier))[:, None]
    return {name: np.where(np.isnan(forecast), centre, forecast) for name, forecast in forecasts.items()}
