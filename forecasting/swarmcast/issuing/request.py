"""Puts a caller's rows on the grid, drops what is later than the issue time, and cleans the rest as in training."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats
from swarmcast.clock import Clock
from swarmcast.data.panel import UNNAMED, Panel
from swarmcast.data.prepared import Preparation
from swarmcast.data.splits import Period
from swarmcast.errors import InputError, labelled, quoted
from swarmcast.formats import format_of
from swarmcast.issuing.needs import Needs
from swarmcast.issuing.rows import RequestRows, Rows
from swarmcast.manifest import Manifest
from swarmcast.reading.time_formats.dates import YEARS
from swarmcast.schedule import Issue, Schedule
from swarmcast.windows.layout import Layout
from swarmcast.zones import local_time

MOST_STEPS_A_ROW = 10
"""Keeps a stray date from making a huge grid."""


@dataclass(frozen=True)
class Request:
    """What a caller gave, on the forecaster's grid."""

    raw: Panel
    cleaned: Panel
    """Runs to the end of the forecast, and holds no measurement later than the issue time."""
    issue: Issue
    arrived: int
    """How many steps of the grid have ended by the issue time."""
    start: int
    """The first step to forecast."""
    layout: Layout
    preparation: Preparation
    needs: Needs
    fitted_on: Period
    warnings: tuple[str, ...]
    """About how the rows were read."""

    @property
    def read(self) -> slice:
        """The past steps that reach the members."""
        return slice(self.start - self.needs.min_history_steps, self.arrived)

    @property
    def recent(self) -> slice:
        """The last long season."""
        return slice(max(self.arrived - self.layout.long_season, 0), self.arrived)

    def show(self, step: int) -> str:
        return self.raw.clock.show(self.raw.times[step])


def make_request(rows: RequestRows, day: date | str | None, manifest: Manifest, needs: Needs) -> Request:
    preparation, layout = manifest.preparation, manifest.layout
    issue = _issue_asked_for(rows, None if day is None else _as_date(day), layout.schedule)
    raw = _on_grid(rows, issue, needs.full_history_steps, preparation, layout)
    rules = format_of(preparation)
    profiles = {
        name: preparation.profiles.get(name) or rules.profile(load)
        for name, load in zip(raw.series, raw.load, strict=True)
    }
    return Request(
        raw=raw,
        cleaned=rules.clean(raw, preparation.cleaning, profiles),
        issue=issue,
        arrived=int(raw.times.searchsorted(issue.time)),
        start=needs.full_history_steps,
        layout=layout,
        preparation=preparation,
        needs=needs,
        fitted_on=manifest.fitted_on,
        warnings=tuple(warning for each in (rows.history, rows.future) if each for warning in each.warnings),
    )


def _issue_asked_for(rows: RequestRows, day: date | None, schedule: Schedule) -> Issue:
    history, future = rows.history, rows.future
    if history is None:
        assert future is not None
        return schedule.whole_day(day) if day else _issue_over(future, schedule)
    measured = history.times[np.isfinite(history.values["load"]) & ~np.isnat(history.times)]
    if not len(measured):
        raise InputError("history holds no load. Send the readings up to the issue time.")
    day_of_future = None if day else _only_day(future, schedule)
    return schedule.issue_after(_in_utc(measured.max()), day=day, day_of_future=day_of_future)


def _issue_over(future: Rows, schedule: Schedule) -> Issue:
    """A forecaster that reads no past forecasts every step from the first row to the last."""
    times, clock = future.times[~np.isnat(future.times)], schedule.clock
    if not len(times):
        raise InputError("future holds no time that the clocks show. Send a row for each step to forecast.")
    start, end = _in_utc(times.min()), clock.shift(_in_utc(times.max()), 1)
    if clock.steps_in(end - start) * len(future.names) > MOST_STEPS_A_ROW * len(times):
        raise InputError(
            f"future has too few rows for {clock.show(start)} to {clock.show(end)}. Send one every {clock.resolution}."
        )
    return replace(schedule.issue_at(start), end=end)


def _on_grid(rows: RequestRows, issue: Issue, history_steps: int, preparation: Preparation, layout: Layout) -> Panel:
    history, future, clock, covariates = rows.history, rows.future, preparation.clock, preparation.covariates
    times = clock.grid(issue.start, -history_steps, history_steps + max(clock.steps_in(issue.end - issue.start), 1))
    if history:
        has_arrived = _between(history, times[0], issue.time)
        _require_some_history(history, has_arrived, times[0], issue, layout, clock)

    grids = {name: np.full((len(rows.series), len(times)), np.nan) for name in ("load", *covariates.names)}
    if history:
        place_rows(history, has_arrived, history.names, times, clock, grids)
    if future:
        named = (history or future).names
        # One weather forecast often serves all series.
        is_shared = future.names == (UNNAMED,) or (named == (UNNAMED,) and len(future.names) == 1)
        own = future.names if is_shared else rows.series if named == (UNNAMED,) else named
        since = issue.time if format_of(preparation).reads_gap else issue.start
        place_rows(future, _between(future, since, issue.end), own, times, clock, grids)
        first = int(times.searchsorted(since))
        for name in covariates.known if is_shared else ():
            grids[name][1:, first:] = grids[name][0, first:]
    return Panel.of_grids(clock, times, rows.series, grids)


def _between(rows: Rows, start: pd.Timestamp, end: pd.Timestamp) -> Flags:
    return (rows.times >= start.to_datetime64()) & (rows.times < end.to_datetime64())


def _require_some_history(
    history: Rows, is_measured: Flags, first: pd.Timestamp, issue: Issue, layout: Layout, clock: Clock
) -> None:
    """Done before the grid is made, which also bounds its size by the number of rows."""
    has_load = is_measured & np.isfinite(history.values["load"])
    counts = np.bincount(history.series[has_load], minlength=len(history.names))
    if counts.min() < layout.short_season:
        raise InputError(
            f"{labelled('history', history.names[int(counts.argmin())])} is too short or stale: it has "
            f"{counts.min() or 'no'} readings from {clock.show(first)} to the issue time, {clock.show(issue.time)}. "
            f"Send one every {clock.resolution} in that time, or ask for another day."
        )


def place_rows(
    rows: Rows, wanted: Flags, names: Sequence[str], times: pd.DatetimeIndex, clock: Clock, grids: dict[str, Floats]
) -> None:
    """Rows of one series and time merge as they do in a file: unless two values differ, and a gap differs from none."""
    positions = {name: position for position, name in enumerate(names)}
    series = np.array([positions.get(name, -1) for name in rows.names])[rows.series]
    chosen = np.flatnonzero(wanted & (series >= 0))
    moments, starts = rows.times[chosen], times.to_numpy("datetime64[us]")
    series, steps = series[chosen], np.searchsorted(starts, moments, side="right") - 1

    def place_of(faulty: Flags) -> str:
        row = int(chosen[np.argmax(faulty)])
        return f"{rows.field}[{row}].time: {clock.show(pd.Timestamp(rows.times[row], tz='UTC'))}"

    if (is_between_steps := starts[steps] != moments).any():
        raise InputError(
            f"{place_of(is_between_steps)} is not on the grid of the forecaster's resolution, {clock.resolution}. "
            f"Send one row every {clock.resolution}, stamped with its start, such as {clock.show(times[-1])}."
        )
    for name, column in rows.values.items():
        values = column[chosen]
        is_given = np.isfinite(values)
        grids[name][series[is_given], steps[is_given]] = values[is_given]
        if (differs := is_given & (grids[name][series, steps] != values)).any():
            raise InputError(
                f"{place_of(differs)} appears twice with different values of {name!r}. Send each time once."
            )


def _only_day(future: Rows | None, schedule: Schedule) -> date | None:
    """The day that `future` covers, perhaps with the hours from its issue time on."""
    times = np.array([]) if future is None else future.times[~np.isnat(future.times)]
    if not len(times):
        return None
    last = local_time(_in_utc(times.max()), schedule.clock.timezone).date()
    return last if _in_utc(times.min()) >= schedule.whole_day(last).time else None


def _in_utc(moment: np.datetime64) -> pd.Timestamp:
    return pd.Timestamp(moment, tz="UTC")


def _as_date(day: date | str) -> date:
    try:
        parsed = date.fromisoformat(day) if isinstance(day, str) else pd.Timestamp(day).date()
        if parsed.year in YEARS:
            return parsed
    except ValueError:
        pass
    raise InputError(f"day: {quoted(day)} is not a day that can be forecast. Write it as 2024-01-31.")
