"""Which of the issued forecasts count, and the readings that they are scored on."""

from datetime import timedelta

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats
from swarmcast.clock import DAY
from swarmcast.data.panel import Panel
from swarmcast.schedule import Schedule
from swarmcast.windows.layout import Layout
from swarmcast.zones import to_wall

AS_USUAL = timedelta(hours=3)
"""For a day ahead, readings that end within so much of their usual end are neither late nor fresh."""


def join_actuals(issued: pd.DataFrame, panel: Panel, layout: Layout) -> pd.DataFrame:
    """`issued` with `forecast` for `load`, the local `day`, and `actual`, which is NaN without a trusted reading.

    `late` and `fresh` tell whether its readings ended earlier or later than in the backtest. A step counts once at
    each lead. Of several forecasts, one recorded before the step goes first, then the one whose readings were most
    like the backtest's, and then the last.
    """
    schedule, times = layout.schedule, pd.DatetimeIndex(issued["time"])
    series, steps = pd.Index(panel.series).get_indexer(pd.Index(issued["series"])), panel.times.get_indexer(times)
    table = issued.rename(columns={"load": "forecast"}).assign(
        actual=np.where((series >= 0) & (steps >= 0), panel.trusted_load()[series, steps], np.nan),
        day=to_wall(times, panel.clock.timezone).normalize(),
        # An estimate from covariates alone is the same at any lead.
        lead_day=issued["lead_day"] if layout.reads_past else 1,
    )
    lateness = _lateness(table, schedule)
    table = table.assign(late=lateness > 0, fresh=lateness < 0)
    best_last = np.lexsort((-np.abs(lateness), table["recorded_at"] <= table["time"]))
    key = ["version", "run_id", "fallback", "series", "time", "lead_day" if schedule.is_daily else "start"]
    return table.iloc[best_last].drop_duplicates(key, keep="last").sort_values(["time", "start"], kind="stable")


def latest_days(joined: pd.DataFrame, days: int) -> pd.DataFrame:
    """The steps that can be scored, since the first of the last days that have any at lead day 1, or else at all."""
    scored = joined[joined["actual"].notna()]
    day_ahead = scored[scored["lead_day"] == 1]
    first_day: pd.Timestamp = (day_ahead if len(day_ahead) else scored)["day"].drop_duplicates().nlargest(days).min()
    return scored[scored["day"] >= first_day]


def _lateness(table: pd.DataFrame, schedule: Schedule) -> Floats:
    """The seconds by which each row's readings ended before they usually do. 0 if that is slight, or not on record."""
    if schedule.is_daily:
        forecast_of_row, first_days = pd.factorize(table["day"] - (table["lead_day"] - 1) * pd.Timedelta(DAY))
        issues = [schedule.whole_day(day.date()) for day in first_days]
    else:
        forecast_of_row, starts = pd.factorize(table["start"])
        issues = [schedule.issue_at(start) for start in starts]
    due = pd.DatetimeIndex([each.due for each in issues], tz="UTC")[forecast_of_row]
    seconds = (due - pd.DatetimeIndex(table["readings_until"])).total_seconds().to_numpy()
    # The backtest has no forecast of the rest of today, so no readings are usual for one.
    is_unusual = (np.abs(seconds) > schedule.is_daily * AS_USUAL.total_seconds()) & (table["lead_day"] > 0)
    return np.where(is_unusual, seconds, 0.0)
