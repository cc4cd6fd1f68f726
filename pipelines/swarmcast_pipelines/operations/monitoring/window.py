"""Reads the record backwards from the last reading, only until the monitored days are all there."""

from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd

from swarmcast.clock import DAY
from swarmcast.zones import to_wall
from swarmcast_serving.issued import read_issued

SPARE_DAYS = 3
"""So that a morning or two without a forecast do not cost a second reading."""


def joined_window(
    record: Path,
    join: Callable[[pd.DataFrame], pd.DataFrame],
    days: int,
    *,
    earliest: datetime,
    last_reading: datetime,
    zone: str | None,
) -> pd.DataFrame:
    """The record joined with the readings, whole from the first of the last `days` that can be scored at lead day 1.

    Any day may lack a forecast or a reading, so only reading tells how far back that is. If there are fewer such days,
    it is all of the record since `earliest`.
    """
    reach = timedelta(days + SPARE_DAYS)
    while True:
        since = max(earliest, last_reading - reach)
        joined = join(read_issued(record, since=since))
        scored_days = joined["day"][joined["actual"].notna() & (joined["lead_day"] == 1)].drop_duplicates()
        first_whole_day = to_wall(pd.DatetimeIndex([since]), zone).normalize()[0] + DAY
        if since == earliest or (scored_days >= first_whole_day).sum() >= days:
            return joined
        reach *= 2
