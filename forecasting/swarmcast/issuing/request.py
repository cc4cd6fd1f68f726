"""Puts a caller's rows on the grid, drops what is later than the issue time, and cleans the rest as in training."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.clock import Clock
from swarmcast.data.cleaning import SeriesProfile
from swarmcast.data.panel import UNNAMED, Panel, Status
from swarmcast.data.prepared import Preparation
from swarmcast.errors import DataError, InputError, labelled
from swarmcast.formats import clean_as, format_of, with_groups_as
from swarmcast.issuing.needs import Needs
from swarmcast.issuing.rows import RequestRows, Rows
from swarmcast.issuing.runs import with_runs
from swarmcast.issuing.timing import Timing
from swarmcast.manifest import Manifest
from swarmcast.schedule import Issue
from swarmcast.windows.layout import LATEST, Layout


@dataclass(frozen=True)
class Request:
    """What a caller gave, on the forecaster's grid. Its integers are steps of that grid."""

    raw: Panel
    cleaned: Panel
    """Runs to the end of the forecast, and holds no measurement later than the issue time."""
    timing: Timing
    due: int
    """Where the readings usually end."""
    origin: int
    """The first step of the first window."""
    start: int
    """The first step that is asked for."""
    manifest: Manifest
    needs: Needs
    warnings: tuple[str, ...]
    """About how the rows were read."""

    @property
    def layout(self) -> Layout:
        return self.manifest.layout

    @property
    def preparation(self) -> Preparation:
        return self.manifest.preparation

    @cached_property
    def meters(self) -> list[int]:
        """The positions of the series that the caller has sent, which leaves out their groups."""
        groups = self.raw.hierarchy.members if self.raw.hierarchy else {}
        return [position for position, name in enumerate(self.raw.series) if name not in groups]

    @cached_property
    def read_until(self) -> Integers:
        """By series: the step after its last trusted reading."""
        is_read = self.cleaned.status == int(Status.MEASURED)
        return np.where(is_read.any(axis=1), is_read.shape[1] - is_read[:, ::-1].argmax(axis=1), 0)

    @cached_property
    def lateness(self) -> Integers:
        """By series: how many steps before the usual one its readings end, or 0 if cleaning has filled those in."""
        is_late = np.isnan(self.cleaned.load[:, self.due - 1]) & self.layout.reads_past
        return np.where(is_late, np.maximum(self.due - self.read_until, 0), 0)

    def is_bridged(self, series: int) -> bool:
        """Whether its readings are late, and forecasts can stand in for those that are lacking."""
        most = self.layout.most_late + self.layout.short_season // 24
        return self.manifest.leads is not None and 0 < self.lateness[series] <= most

    def read(self, series: int) -> slice:
        """The past steps that reach the members."""
        end = self.read_until[series] if self.is_bridged(series) else self.due
        return slice(self.origin - self.needs.min_history_steps, int(end))

    def recent(self, series: int) -> slice:
        """The last long season of those."""
        end = self.read(series).stop
        return slice(max(end - self.layout.long_season, 0), end)

    def show(self, step: int) -> str:
        return self.raw.clock.show(self.raw.times[step])


def make_request(rows: RequestRows, timing: Timing, manifest: Manifest, needs: Needs, *, groups: bool) -> Request:
    preparation, layout, issue = manifest.preparation, manifest.layout, timing.issue
    clock, origin, future_from = preparation.clock, needs.full_history_steps, issue.due
    if manifest.leads and rows.history and not _is_usual(rows.history, timing, layout):
        # Earlier windows are then forecast too, each from its own history.
        late = max(clock.steps_in(LATEST), layout.most_late)
        origin, future_from = origin + late + 2 * layout.schedule.slots_to_last_scored, clock.shift(issue.due, -late)
    times = clock.grid(issue.origin, -origin, origin + max(clock.steps_in(issue.end - issue.origin), 1))
    rules = format_of(preparation)
    raw = _on_grid(rows, times, timing, future_from if rules.reads_gap else issue.origin, manifest)
    raw = with_runs(
        raw, rows, preparation.covariates, issue_time=issue.time, start=issue.start, schedule=layout.schedule
    )

    def profiles(panel: Panel) -> dict[str, SeriesProfile]:
        loads = zip(panel.series, panel.load, strict=True)
        return {name: preparation.profiles.get(name) or rules.profile(load) for name, load in loads}

    if groups and preparation.hierarchy:
        try:
            raw = with_groups_as(preparation, raw, rows.memberships, profiles(raw))
        except DataError as error:
            raise InputError(f"history: {error}") from None
    return Request(
        raw=raw,
        cleaned=clean_as(preparation, raw, profiles(raw)),
        timing=timing,
        due=int(times.searchsorted(issue.due)),
        origin=origin,
        start=int(times.searchsorted(issue.start)),
        manifest=manifest,
        needs=needs,
        warnings=tuple(warning for each in (rows.history, rows.future) if each for warning in each.warnings),
    )


def _is_usual(history: Rows, timing: Timing, layout: Layout) -> bool:
    """Whether one window is asked for, and the readings of each series end where they usually do."""
    issue, clock = timing.issue, layout.schedule.clock
    has_load = np.isfinite(history.values["load"])
    is_last = has_load & _between(history, clock.shift(issue.due, -1), issue.due)
    return (
        clock.steps_in(issue.end - issue.origin) <= layout.horizon + layout.horizon // 2
        and len(np.unique(history.series[is_last])) == len(history.names)
        and not (has_load & _between(history, issue.due, timing.readings_end)).any()
    )


def _on_grid(
    rows: RequestRows, times: pd.DatetimeIndex, timing: Timing, future_from: pd.Timestamp, manifest: Manifest
) -> Panel:
    """Before the issue time, `future` only fills in what `history` lacks."""
    history, future, issue = rows.history, rows.future, timing.issue
    clock, covariates = manifest.preparation.clock, manifest.preparation.covariates
    if history:
        has_arrived = _between(history, times[0], timing.readings_end)
        _require_some_history(history, has_arrived, times[0], issue, manifest.layout, clock)

    grids = {name: np.full((len(rows.series), len(times)), np.nan) for name in ("load", *covariates.names)}
    if history:
        place_rows(history, _between(history, times[0], issue.step), history.names, times, clock, grids)
        for name in ("load", *covariates.past):
            grids[name][:, times.searchsorted(timing.readings_end) :] = np.nan
    if future:
        named = (history or future).names
        # One weather forecast often serves all series.
        is_shared = future.names == (UNNAMED,) or (named == (UNNAMED,) and len(future.names) == 1)
        own = future.names if is_shared else rows.series if named == (UNNAMED,) else named
        given = {name: np.full((len(own), len(times)), np.nan) for name in future.values}
        place_rows(future, _between(future, max(future_from, times[0]), issue.end), own, times, clock, given)
        for name, values in given.items():
            np.copyto(grids[name], values, where=np.isnan(grids[name]))
    return Panel.of_grids(clock, times, rows.series, grids)


def _between(rows: Rows, start: pd.Timestamp, end: pd.Timestamp) -> Flags:
    return (rows.times >= start.to_datetime64()) & (rows.times < end.to_datetime64())


def _require_some_history(
    history: Rows, is_measured: Flags, first: pd.Timestamp, issue: Issue, layout: Layout, clock: Clock
) -> None:
    """Done before the grid is made, which also bounds its size by the number of rows."""
    has_load = np.isfinite(history.values["load"]) & ~np.isnat(history.times)
    counts = np.bincount(history.series[has_load & is_measured], minlength=len(history.names))
    if counts.min() >= layout.short_season:
        return
    shortest = int(counts.argmin())
    times = pd.DatetimeIndex(history.times[has_load & (history.series == shortest)], tz="UTC")
    span = f"Its readings run from {clock.show(times.min())} to {clock.show(times.max())}. " if len(times) else ""
    raise InputError(
        f"{labelled('history', history.names[shortest])} is too short or stale: it has "
        f"{counts.min() or 'no'} readings from {clock.show(first)} to the issue time, {clock.show(issue.step)}. "
        f"{span}Send one every {clock.resolution} up to the issue time, or ask for another day."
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
