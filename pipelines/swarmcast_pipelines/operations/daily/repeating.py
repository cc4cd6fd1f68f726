"""When `swarmcast daily --repeat` runs, for machines with no cron."""

from collections.abc import Iterator
from datetime import timedelta
from time import sleep

import pandas as pd

from swarmcast.clock import DAY
from swarmcast.errors import SettingsError
from swarmcast.forecaster import Forecaster
from swarmcast.issuing.timing import now
from swarmcast.schedule import Schedule
from swarmcast.zones import local_time
from swarmcast_pipelines.operations.following import publish_champion
from swarmcast_pipelines.project import Project

LONGEST_SLEEP = timedelta(minutes=1)
"""The clock may be set meanwhile, or the machine be suspended."""


def issue_times(project: Project) -> Iterator[None]:
    """Yields at each of the champion's issue times, and at once if today's has passed without a forecast."""
    schedule = _schedule(project)
    today = local_time(now(schedule.clock), schedule.clock.timezone).date()
    if now(schedule.clock) >= schedule.whole_day(today + DAY).time and not project.forecast(today + DAY).exists():
        yield
    while True:
        schedule = _schedule(project)
        due = next_issue_time(schedule, now(schedule.clock))
        print(f"The next forecast is at {schedule.clock.show(due)}.", flush=True)
        while (left := due - now(schedule.clock)) > timedelta(0):
            sleep(min(left, LONGEST_SLEEP).total_seconds())
        yield


def next_issue_time(schedule: Schedule, after: pd.Timestamp) -> pd.Timestamp:
    today = local_time(after, schedule.clock.timezone).date()
    return next(due for days in (1, 2) if (due := schedule.whole_day(today + days * DAY).time) > after)


def _schedule(project: Project) -> Schedule:
    schedule = Forecaster.load(project.served / publish_champion(project).subfolder).manifest.layout.schedule
    if not schedule.is_daily:
        raise SettingsError(
            f"--repeat: the champion forecasts {schedule.description}, and has no daily issue time. Run "
            "`swarmcast daily` from cron."
        )
    return schedule
