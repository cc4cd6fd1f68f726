"""Prepares readings for training: puts them on a grid, cleans them and splits them by time."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from swarmcast.calendar_record import YEARS_AHEAD, OwnCalendar
from swarmcast.calendars import Calendar
from swarmcast.clock import DAY
from swarmcast.data.cleaning import Cleaning, SeriesProfile
from swarmcast.data.filtering import Filter, apply_filter
from swarmcast.data.group_sums import meters_in_service, with_groups
from swarmcast.data.hierarchy import Hierarchy
from swarmcast.data.holiday_effects import measure_holiday_effects
from swarmcast.data.panel import Covariates, Panel
from swarmcast.data.prepared import NO_FILTER, Preparation, Prepared
from swarmcast.data.scaling import fit_scaling
from swarmcast.data.splits import Periods, Split, periods_of
from swarmcast.errors import DataError, SettingsError, listed, nearest
from swarmcast.formats import FORMATS, NEWEST_VERSION, clean_as, with_kinds_measured
from swarmcast.formats.v2.named_days.readings import as_ordinary
from swarmcast.reading.columns.names import folded
from swarmcast.reading.readings import Groups, Readings, Source
from swarmcast.run_reach import require_runs_reach
from swarmcast.schedule import Schedule
from swarmcast.tasks import Task


def prepare(
    readings: Readings,
    *,
    covariates: Covariates,
    calendar: Calendar,
    cleaning: Cleaning,
    split: Split,
    filter: Filter = NO_FILTER,
    task: Task | None = None,
    incumbent: str | None = None,
    with_test: bool = True,
) -> Prepared:
    """In the newest format. Without a test period, training and validation take all the readings.

    Readings with weather runs need the `task`, whose issue times say which run counts for each step. A group
    has the sum of its meters' `incumbent`.
    """
    columns = readings.other_columns
    for name in covariates.names:
        if name not in columns:
            raise DataError(
                f"The covariate {name!r} is not among the other numeric columns: {listed(columns) or 'none'}."
            )
    raw = panel_of(readings, covariates.names, task)
    if task:
        require_runs_reach(raw, task)
    periods = periods_of(raw, split, with_test=with_test)
    training = slice(raw.times.searchsorted(periods.train.end))

    settings = {"covariates": covariates, "calendar": calendar, "cleaning": cleaning, "filter": filter}
    panel, preparation = _fitted(raw, readings.source, periods, leaks=split.leaks, **settings)
    if readings.source.groups:
        hierarchy = _hierarchy_of(raw, readings.source.groups, preparation, task, incumbent)
        raw = with_groups(raw, panel, hierarchy, covariates.names)
        panel, preparation = _fitted(raw, readings.source, periods, leaks=split.leaks, **settings)
    if "filtered_test" in split.leaks:
        return Prepared(apply_filter(panel, filter, extremes_in=slice(None)), preparation, periods)
    if periods.test.shuffled and filter.sigmas:
        raise SettingsError(
            "filter.sigmas drops rows before they are shuffled, so test rows too. "
            "Add filtered_test to split.leaks, or empty filter.sigmas."
        )
    return Prepared(apply_filter(panel, filter, extremes_in=training), preparation, periods)


def _fitted(raw: Panel, source: Source, periods: Periods, **settings: Any) -> tuple[Panel, Preparation]:
    """The cleaned panel, and all that is fitted to it. `settings` are the other fields of `Preparation`."""
    clock, calendar, training = raw.clock, settings["calendar"], slice(raw.times.searchsorted(periods.train.end))
    panel, profiles = clean_anew(raw, settings["cleaning"], periods.train.end)
    _require_covariates(panel, settings["covariates"], periods)
    scaling = fit_scaling(panel.series, panel.trusted_load()[:, training], panel.covariates[:, training])
    # The first days' features read the week before them, which may lie in the year before.
    years = (raw.times[0].year - 1, raw.times[-1].year + YEARS_AHEAD)
    preparation = Preparation(
        format_version=NEWEST_VERSION,
        clock=clock,
        own_calendar=OwnCalendar.of(calendar, *years) if calendar.country else None,
        profiles=profiles,
        scaling=scaling,
        holiday_effects=measure_holiday_effects(panel, calendar, scaling.variation, before=periods.test.start),
        reading=source.options,
        stated_units=source.units,
        hierarchy=raw.hierarchy,
        **settings,
    )
    if calendar.named_days and clock.resolution.length <= DAY:
        preparation = with_kinds_measured(preparation, raw)
        panel = clean_as(preparation, raw)
        ordinary = as_ordinary(panel, preparation)
        effects = measure_holiday_effects(ordinary, calendar, scaling.variation, before=periods.test.start)
        preparation = preparation.model_copy(update={"holiday_effects": effects})
    return panel, preparation


def _hierarchy_of(
    raw: Panel, groups: Groups, meters: Preparation, task: Task | None, incumbent: str | None
) -> Hierarchy:
    if task and (not task.reads_past or task.upsampling > 1 or meters.leaks):
        raise SettingsError(
            "data.group needs task.reads_past, and neither task.upsampling nor split.leaks. Remove it, or those."
        )
    sizes = {name: usual.magnitude for name, usual in meters.scaling.series.items() if usual and usual.magnitude}
    is_there = meters_in_service(raw)[:, np.flatnonzero(np.isfinite(raw.load).any(axis=0))[-1]]
    summed = tuple(name for name in meters.covariates.names if folded(name) == folded(incumbent or ""))
    hierarchy = Hierarchy(values=groups, sizes=sizes or dict.fromkeys(raw.series, 1.0), summed=summed)
    left = tuple(name for name, there in zip(raw.series, is_there, strict=True) if not there)
    return hierarchy.of_meters(raw.series, {}).model_copy(update={"left": left})


def panel_of(readings: Readings, covariates: Sequence[str], task: Task | None) -> Panel:
    """Not cleaned. A covariate from weather runs has, at each step, the value known at the step's issue time."""
    clock, runs = readings.source.clock, readings.runs and readings.runs.of_covariates(covariates)
    if runs is None:
        return Panel.from_table(readings.table, clock, covariates)
    if task is None:
        raise TypeError("Covariates from weather runs need the task.")
    table = readings.table.assign(**{name: np.nan for name in runs.names if name not in readings.table})
    return Panel.from_table(table, clock, covariates).with_runs(runs, covariates, Schedule.of(task, clock).issue_times)


def as_trained_on(readings: Readings, task: Task) -> Readings:
    """With the values that training takes from the weather runs in the table."""
    return readings.known_at(Schedule.of(task, readings.source.clock).issue_times) if readings.runs else readings


def _require_covariates(panel: Panel, covariates: Covariates, periods: Periods) -> None:
    """Training can make do with part of a covariate, but scores from days without it would mislead."""
    in_service = panel.in_service()
    for name, period in periods.in_use():
        steps = slice(panel.times.searchsorted(period.start), panel.times.searchsorted(period.end))
        missing = np.isnan(panel.covariates[:, steps][in_service[:, steps]])
        if not len(missing):
            raise DataError(f"The {name} period, {period.show(panel.clock)}, has no readings. Change `split`.")
        for covariate, share in zip(covariates.names, missing.mean(axis=0), strict=True):
            if share > (0.9 if name == "train" else 0.5):
                raise DataError(
                    f"The covariate {covariate!r} is missing for {share:.0%} of the {name} period, "
                    f"{period.show(panel.clock)}. Add its values, or take it out of the covariates."
                )


def clean_anew(raw: Panel, settings: Cleaning, training_end: datetime | None) -> tuple[Panel, dict[str, SeriesProfile]]:
    """By the newest format's rules, with each series' profile, which is taken from the steps before `training_end`."""
    newest = FORMATS[NEWEST_VERSION]
    steps = slice(None if training_end is None else raw.times.searchsorted(training_end))
    profiles = {name: newest.profile(load[steps]) for name, load in zip(raw.series, raw.load, strict=True)}
    return newest.clean(raw, settings, profiles), profiles


def match_covariates(covariates: Covariates, readings: Readings) -> Covariates:
    """With each name spelt as in the readings, whatever its case and spacing."""
    matched = {kind: tuple(_match(name, readings, "covariate") for name in names) for kind, names in covariates}
    return covariates.model_copy(update=matched)


def match_incumbent(name: str | None, readings: Readings) -> str | None:
    """Spelt as in the readings, whatever its case and spacing."""
    return None if name is None else _match(name, readings, "incumbent")


def _match(name: str, readings: Readings, role: str) -> str:
    columns = readings.other_columns
    for column in (name, *columns):
        if column in columns and folded(column) == folded(name):
            return column
    if len(columns) > 1:
        choice = f"The nearest is {nearest(name, columns)!r}, of {listed(columns)}"
    else:
        choice = f"The only one is {listed(columns)}" if columns else "It has only the load"
    raise DataError(f"The {role} {name!r} is not among the data's other numeric columns. {choice}.")
