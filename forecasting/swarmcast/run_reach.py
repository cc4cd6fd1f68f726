"""Refuses a task that asks for more than the weather runs reach."""

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.clock import DAY
from swarmcast.data.panel import Panel
from swarmcast.errors import SettingsError
from swarmcast.reading.runs import as_utc
from swarmcast.schedule import Schedule
from swarmcast.tasks import Task
from swarmcast.zones import microseconds, to_utc, to_wall

LEAST_SHARE = 0.5
FEWEST_DAYS = 3
"""A shorter archive is only beginning, and training hardly depends on it."""
MOST_SERIES_JUDGED = 50


def require_runs_reach(panel: Panel, task: Task) -> None:
    """On each lead day, most steps since the archive's start must be in a run that was out at their issue time."""
    if panel.runs is None:
        return
    archive, zone, schedule = panel.runs.archive, panel.clock.timezone, Schedule.of(task, panel.clock)
    panel = panel.only(np.arange(0, len(panel.series), 1 + len(panel.series) // MOST_SERIES_JUDGED))
    assert panel.runs is not None
    steps, wall = microseconds(panel.times), to_wall(panel.times, zone)
    in_archive = panel.in_service()[..., None] & (steps[:, None] >= panel.runs.starts_of(panel.series)[:, None])
    first_issues = archive.first_issues(panel.series)[:, None]
    for lead_day in range(1, task.days + 1):
        as_first_day = panel.times if lead_day == 1 else to_utc(wall - (lead_day - 1) * DAY, zone)
        issue_times = microseconds(schedule.issue_times(as_first_day))
        # Where the archive has ended, the covariate is missing, which has a message of its own.
        is_judged = in_archive & (issue_times[:, None] >= first_issues) & (steps[:, None] <= archive.times[-1])
        is_reached = np.isfinite(archive.latest(panel.series, steps, issue_times))
        for column, name in enumerate(archive.names):
            judged = is_judged[..., column]
            if judged.any(axis=0).sum() < panel.clock.steps_in(FEWEST_DAYS * DAY) or not judged.any():
                continue
            if (share := is_reached[..., column][judged].mean()) < LEAST_SHARE:
                missed = np.flatnonzero((judged & ~is_reached[..., column]).any(axis=0))
                example = _example(panel, missed[len(missed) // 2], issue_times)
                raise SettingsError(
                    f"The weather runs that are out at the issue time give {name!r} for only {share:.0%} of "
                    f"{'the steps to forecast' if task.days == 1 else f'day {lead_day}'}. {example} "
                    f"{_remedy(task, lead_day, schedule)}, or add runs that reach further."
                )


def _example(panel: Panel, step: int, issue_times: Integers) -> str:
    issued: pd.Timestamp = as_utc(issue_times)[step]
    return f"At {panel.clock.show(issued)}, for example, none has it for {panel.clock.show(panel.times[step])}."


def _remedy(task: Task, lead_day: int, schedule: Schedule) -> str:
    if lead_day > 1:
        return f"Lower task.days from {task.days} to {lead_day - 1}"
    if schedule.is_daily:
        return f"Set task.issue_time, now {task.issue_time}, to a time after the day's run is out"
    return f"Lower task.steps from {task.steps}"
