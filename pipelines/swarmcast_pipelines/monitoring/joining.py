"""Issued forecasts beside the readings that came in since."""

import numpy as np
import pandas as pd

from swarmcast.preparing.panel import Panel
from swarmcast.zones import to_wall

ANSWER = ["version", "run_id", "fallback", "series", "start", "time"]


def join_actuals(issued: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    """`issued` with `forecast` for `load`, the local `day`, and `actual`, which is NaN without a trusted reading.

    Of a forecast that was asked for several times, the last answer counts that was given ahead of time, if any was.
    """
    was_ahead = (issued["recorded_at"] <= issued["time"]).to_numpy()
    table = issued.iloc[np.argsort(was_ahead, kind="stable")].drop_duplicates(ANSWER, keep="last")
    times = pd.DatetimeIndex(table["time"])
    series, steps = pd.Index(panel.series).get_indexer(pd.Index(table["series"])), panel.times.get_indexer(times)
    actual = np.where((series >= 0) & (steps >= 0), panel.trusted_load()[series, steps], np.nan)
    table = table.assign(actual=actual, day=to_wall(times, panel.clock.timezone).normalize())
    return table.rename(columns={"load": "forecast"}).sort_values(["time", "start"], kind="stable")


def latest_days(joined: pd.DataFrame, days: int) -> pd.DataFrame:
    """The steps that can be scored, on the last days that have any."""
    scored = joined[joined["actual"].notna()]
    return scored[scored["day"].isin(scored["day"].drop_duplicates().nlargest(days))]
