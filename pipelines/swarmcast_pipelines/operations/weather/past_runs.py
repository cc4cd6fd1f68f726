"""Turns Open-Meteo's past forecasts into weather runs.

Open-Meteo does not keep runs. For each hour, it keeps what the last run that started at least one day before had
forecast, at least two days before, and so on. A run here takes for each hour the freshest of those that was surely out.
"""

from datetime import date

import numpy as np
import pandas as pd

from swarmcast.clock import DAY
from swarmcast_pipelines.operations.weather.open_meteo import VARIABLES, OpenMeteo
from swarmcast_pipelines.settings.weather import HOUR, MOST_PREVIOUS_DAYS, PUBLICATION_LAG, RunPlan

REPEATED_DAYS = 3
"""Beyond Open-Meteo's reach, a run repeats the mean of so many of its last days."""


def past_runs(source: OpenMeteo, plan: RunPlan, first: date, last: date) -> pd.DataFrame:
    """The runs that are issued on these UTC days, indexed by `issued_at` and `time`."""
    issued = pd.date_range(first, last, tz="UTC") + plan.hour * HOUR
    starts, held_days = issued - PUBLICATION_LAG, min(plan.days, MOST_PREVIOUS_DAYS)
    # One day more than is needed, since an older forecast may stand in for one that is missing.
    by_age = source.past_forecasts(
        starts[0].date(), (starts[-1] + held_days * DAY - HOUR).date(), min(held_days + 1, MOST_PREVIOUS_DAYS)
    )
    for age in reversed(range(len(by_age) - 1)):
        by_age[age] = by_age[age].fillna(by_age[age + 1])

    hours = by_age[0].index.searchsorted(starts)[:, None] + np.arange(24)
    days = [by_age[day].to_numpy()[hours + 24 * day] for day in range(held_days)]
    days += [np.mean(days[-REPEATED_DAYS:], axis=0)] * (plan.days - held_days)
    length = 24 * plan.days
    times = starts.repeat(length) + pd.to_timedelta(np.tile(np.arange(length), len(starts)), unit="h")
    index = pd.MultiIndex.from_arrays([issued.repeat(length), times], names=["issued_at", "time"])
    return pd.DataFrame(np.concatenate(days, axis=1).reshape(len(index), -1), index=index, columns=list(VARIABLES))
