"""Works out what is to be forecast, drops what is later than the issue time, and cleans the rest as in training."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from swarmcast.clock import DAY, Clock
from swarmcast.errors import DataError, InputError
from swarmcast.inputs.checks import Request, doubts, refuse_if_lacking
from swarmcast.inputs.needs import Needs
from swarmcast.inputs.tables import as_readings
from swarmcast.preparing.cleaning import clean
from swarmcast.preparing.panel import Panel
from swarmcast.preparing.prepared import Preparation
from swarmcast.reading.stamps import YEARS
from swarmcast.tasks import Task
from swarmcast.windows.layout import Layout
from swarmcast.zones import local_time, start_of_day, to_utc, to_wall


@dataclass(frozen=True)
class Inputs:
    panel: Panel
    """Runs to the end of the forecast, and holds no measurement later than the issue time."""
    issue: pd.Timestamp
    start: pd.Timestamp
    warnings: tuple[str, ...]


def assemble(
    history: pd.DataFrame,
    future: pd.DataFrame | None,
    day: date | str | None,
    preparation: Preparation,
    task: Task,
    needs: Needs,
) -> Inputs:
    clock, layout = preparation.clock, Layout.of(task, preparation.clock)
    history = as_readings(history, "history", needs.history_columns, needs)
    if history["load"].isna().all():
        raise InputError("history holds no load. Send the readings up to the issue time.")
    future = as_readings(future, "future", needs.future_columns, needs) if needs.future_columns else None
    issue, start, end = _moments(history, future, day, task, layout, clock)
    times = clock.grid(start, -needs.full_history_steps, needs.full_history_steps + clock.steps_in(end - start))

    rows = _between(history, "history", times[0], issue, clock)
    if absent := sorted(set(history["series"]) - set(rows["series"])):
        raise InputError(
            f"history has no readings{absent[0] and f' of {absent[0]!r}'} from {clock.show(times[0])} to the issue "
            f"time, {clock.show(issue)}. Send those, or ask for another day."
        )
    if future is not None:
        ahead = _between(future[future["series"].isin(rows["series"])], "future", start, end, clock)
        rows = pd.concat([rows, ahead], ignore_index=True)
    try:
        raw = Panel.from_table(rows, clock, preparation.covariates.names, times)
    except DataError as error:
        raise InputError(f"{'history' if future is None else 'history or future'}: {error}") from None

    panel = clean(raw, preparation.cleaning, preparation.habits)
    issue_step, start_step = int(times.searchsorted(issue)), int(times.searchsorted(start))
    request = Request(raw, panel, issue_step, start_step, layout, preparation, needs)
    refuse_if_lacking(request)
    return Inputs(panel, issue, start, tuple(doubts(request)))


def _moments(
    history: pd.DataFrame, future: pd.DataFrame | None, day: date | str | None, task: Task, layout: Layout, clock: Clock
) -> tuple[pd.Timestamp, pd.Timestamp, pd.Timestamp]:
    """The issue time, rounded down to a step, and the start and end of the forecast."""
    last_reading = history["time"][history["load"].notna()].max()
    if task.kind == "steps_ahead":
        if day is not None:
            raise InputError("day: this forecaster gives the next steps after the last reading. Leave day out.")
        start = clock.shift(last_reading, 1)
        return start, start, clock.shift(start, layout.horizon)

    if day is None:
        future_days = set() if future is None else set(to_wall(pd.DatetimeIndex(future["time"]), clock.timezone).date)
        days_ahead = timedelta(days=1 + layout.notice // layout.horizon)
        day = (
            future_days.pop() if len(future_days) == 1 else local_time(last_reading, clock.timezone).date() + days_ahead
        )
    day = _as_date(day)
    issue = to_utc(pd.DatetimeIndex([day]) - layout.notice * clock.resolution.length, clock.timezone)[0]
    return issue, start_of_day(day, clock.timezone), start_of_day(day + DAY, clock.timezone)


def _as_date(day: date | str) -> date:
    try:
        parsed = date.fromisoformat(day) if isinstance(day, str) else pd.Timestamp(day).date()
        if parsed.year in YEARS:
            return parsed
    except ValueError:
        pass
    raise InputError(f"day: {str(day)!r} is not a day that can be forecast. Write it as 2024-01-31.")


def _between(table: pd.DataFrame, field: str, start: pd.Timestamp, end: pd.Timestamp, clock: Clock) -> pd.DataFrame:
    rows = table[(table["time"] >= start) & (table["time"] < end)]
    repeated = np.flatnonzero(rows.duplicated(["series", "time"]))
    if len(repeated):
        raise InputError(
            f"{field}[{rows.index[repeated[0]]}].time: {clock.show(rows['time'].iloc[repeated[0]])} appears twice with "
            "different values. Send each time once."
        )
    return rows
