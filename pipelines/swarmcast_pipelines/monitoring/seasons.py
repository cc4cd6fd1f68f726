"""How much harder one season is to forecast than another. A backtest in spring says little about a summer."""

import numpy as np
import pandas as pd

from swarmcast.preparing.panel import Panel
from swarmcast.preparing.splits import Period
from swarmcast.windows.layout import WEEK

NEARBY_DAYS = 14


def hardship(panel: Panel, judged: "pd.Series[pd.Timestamp]", tested: Period) -> float:
    """How much more the load changed from week to week at the judged time of year than at the backtest's. At least 1.

    Only readings up to the end of the backtest count, so a change since then cannot excuse itself.
    """
    end, week = int(panel.times.searchsorted(tested.end)), panel.clock.steps_in(WEEK)
    if not 0 < week < end:
        return 1.0
    load, times = panel.trusted_load()[:, :end], panel.times[week:end]
    changes = pd.DataFrame(np.abs(load[:, week:] - load[:, :-week])).mean().to_numpy()

    def usual_change(around: pd.DatetimeIndex) -> float:
        days = np.add.outer(np.unique(around.day_of_year), np.arange(-NEARBY_DAYS, NEARBY_DAYS + 1)) % 365
        return float(pd.Series(changes[np.isin(times.day_of_year % 365, days)]).mean())

    now, then = usual_change(pd.DatetimeIndex(judged)), usual_change(times[times >= pd.Timestamp(tested.start)])
    return now / then if now > then > 0 else 1.0
