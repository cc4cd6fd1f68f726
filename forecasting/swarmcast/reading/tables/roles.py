"""Decides which sheets hold the load and which only weather, and the columns to read in each."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from swarmcast.errors import DataError, listed
from swarmcast.reading.columns.cells import are_equal, is_filled
from swarmcast.reading.columns.names import LOAD, folded
from swarmcast.reading.columns.units import quantity_by_unit
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.sheets import MOST_COLUMNS_TO_SEARCH, NoRunsError, Sheet
from swarmcast.reading.tables import selection
from swarmcast.reading.tables.groups import refuse_as_group, require_group_columns
from swarmcast.reading.tables.run_roles import covariates_beside, repeats_load_for_each_run
from swarmcast.reading.tables.series import with_series_from_parts
from swarmcast.reading.times.detection import NoTimeError, guess_time, has_times_of_day, with_am_pm_joined
from swarmcast.reading.times.in_header import (
    DATE_COLUMN,
    HOUR_COLUMN,
    date_labels,
    hour_labels,
    unknown_suffix,
    unpivot,
)
from swarmcast.reading.times.run_columns import RunColumns, run_columns, without_columns


class Role(NamedTuple):
    sheet: Sheet
    time: tuple[str, ...]
    targets: list[str]
    """The load columns. Empty for a sheet of weather."""
    runs: RunColumns | None = None


def assign_roles(
    sheets: list[Sheet], options: ReadingOptions, *, needs_load: bool
) -> tuple[list[Role], ReadingOptions, list[DataError]]:
    """The sheets to read, the load's first; the options with the target filled in; and why others are passed over."""
    sheets = [_with_header_times_as_rows(with_am_pm_joined(sheet), options) for sheet in sheets]
    sheets = [with_series_from_parts(sheet, options.series) for sheet in sheets]
    sheets = selection.kept_rows(sheets, _conditions_on_rows(options, sheets, needs_load=needs_load))
    if not sheets:
        raise DataError(f"No row meets all of {', '.join(options.keep)}. Pass --keep with fewer conditions.")
    if needs_load:
        _require_columns(sheets, options)
    timed = []
    runs_of: list[RunColumns | None] = []
    passed_over: list[DataError] = []
    for sheet in sheets:
        try:
            runs = _run_columns(sheet, options)
            timed.append((sheet, (*runs.valid, *runs.own) if runs else _time_of(sheet, options)))
            runs_of.append(runs)
        except NoTimeError as error:
            # A workbook's other sheets are often notes or summaries. A whole file is expected to hold data.
            if sheet.parts[0].sheet is None or len(passed_over) + 1 == len(sheets):
                raise
            passed_over.append(error)
    if not options.targets:
        options = options.model_copy(update={"target": _guess_target(timed, options, needs_load=needs_load)})
    roles = [Role(sheet, time, _targets_in(sheet, time, options, needs_load=needs_load)) for sheet, time in timed]
    roles = _with_runs(roles, runs_of, options)
    if needs_load and not any(role.targets for role in roles):
        raise passed_over[0] if passed_over else selection.unclear_target_error(timed[0][0], [])
    if needs_load:
        require_group_columns([role.sheet for role in roles if role.targets], options.group)
    return sorted(roles, key=lambda role: not role.targets), options, passed_over


def _run_columns(sheet: Sheet, options: ReadingOptions) -> RunColumns | None:
    is_like_load = (LOAD.found_in(name) or quantity_by_unit(name) for name in sheet.names[:MOST_COLUMNS_TO_SEARCH])
    has_load = bool(selection.find_targets(sheet, options.targets)) or any(is_like_load)
    return run_columns(sheet, options.run_time, partial(_time_of, options=options), by_name_only=has_load)


def _with_runs(roles: list[Role], runs_of: list[RunColumns | None], options: ReadingOptions) -> list[Role]:
    """A sheet with both the load and runs is read twice, once for each."""
    named = [role for role in roles if options.run_time and role.sheet.find(options.run_time)]
    if options.run_time not in (None, "file") and not named:
        sheet = next((role.sheet for role in roles if not role.targets), roles[0].sheet)
        raise NoRunsError(
            f"{sheet.name}: there is no column {options.run_time!r}. Pass --run-time with one of "
            f"{listed(sheet.names)}, or with `file` if the issue times are in the files' names."
        )
    found = []
    for (sheet, time, targets, _), runs in zip(roles, runs_of, strict=True):
        if runs is None or not targets:
            found.append(Role(sheet, (runs.valid or runs.issue[:1]) if runs else time, targets, runs))
            continue
        series = sheet.find_series(options.series)
        others = [*targets, series, *sheet.find_all(options.group)]
        covariates = covariates_beside(sheet, runs, others) if runs.valid else ()
        is_meant = bool(named) and all(role.targets for role in named)
        if covariates and (is_meant or repeats_load_for_each_run(sheet, runs, targets, series)):
            found.append(Role(without_columns(sheet, (*runs.own, *covariates)), runs.valid, targets))
            found.append(Role(without_columns(sheet, tuple(targets)), runs.valid, [], runs))
        else:
            found.append(Role(sheet, _time_of(sheet, options), targets))
    return found


def _conditions_on_rows(options: ReadingOptions, sheets: list[Sheet], *, needs_load: bool) -> dict[str, list[str]]:
    """The `--keep` conditions to apply now. One that names the total waits until the series have been added up."""
    return {
        name: values
        for name, values in selection.conditions(options.keep).items()
        if options.total not in values and (needs_load or any(sheet.find(name) for sheet in sheets))
    }


def _with_header_times_as_rows(sheet: Sheet, options: ReadingOptions) -> Sheet:
    hours, dates = hour_labels(sheet.names), date_labels(sheet.names)
    if not (hours or dates) or HOUR_COLUMN in sheet.columns or selection.find_targets(sheet, options.targets):
        return sheet
    load_name = options.targets[0] if options.targets else "load"
    if dates:
        return unpivot(sheet, dates, DATE_COLUMN, load_name)
    if any(has_times_of_day(sheet, name) for name in sheet.names if name not in hours):
        return sheet  # The numbers are those of meters.
    if suffix := unknown_suffix(hours):
        note = f"The columns whose headings end in {suffix!r} are read as the hours of a day. If not, pass --target."
        sheet = replace(sheet, notes=(*sheet.notes, note))
    return unpivot(sheet, hours, HOUR_COLUMN, load_name)


def _require_columns(sheets: list[Sheet], options: ReadingOptions) -> None:
    """Checks that each column that the options name is in some sheet of load. Weather may name its time differently."""
    for name in options.targets:
        if not any(selection.find_targets(sheet, [name]) for sheet in sheets):
            max(sheets, key=len).require(name, "--target")
    loaded = [sheet for sheet in sheets if selection.find_targets(sheet, options.targets)] or sheets
    if not any(all(map(sheet.find, options.time)) for sheet in loaded):
        for name in options.time:
            loaded[0].require(name, "--time")
    if options.series and not any(sheet.find(options.series) for sheet in loaded):
        loaded[0].require(options.series, "--series")
    require_group_columns(sheets, options.group)


def _time_of(sheet: Sheet, options: ReadingOptions) -> tuple[str, ...]:
    named = tuple(filter(None, map(sheet.find, options.time)))
    if not named or len(named) < len(options.time):
        return guess_time(sheet)
    return (*named, HOUR_COLUMN) if HOUR_COLUMN in sheet.columns and HOUR_COLUMN not in named else named


def _guess_target(timed: list[tuple[Sheet, tuple[str, ...]]], options: ReadingOptions, *, needs_load: bool) -> str:
    guesses = [_likely_targets(sheet, time, options) for sheet, time in timed]
    confidence = max(score for score, _ in guesses)
    best = [(sheet, found) for (sheet, _), (score, found) in zip(timed, guesses, strict=True) if score == confidence]
    columns = [(sheet, name) for sheet, found in reversed(best) for name in found]
    columns = [each for each in columns if not selection.numbers_the_rows(*each)] or columns
    candidates = list({folded(name): name for _, name in columns}.values())
    if len(candidates) == 1 and confidence >= (1 if needs_load else 2):
        return candidates[0]
    if not needs_load:
        return "load"
    raise selection.unclear_target_error(best[0][0], candidates)


def _likely_targets(sheet: Sheet, time: tuple[str, ...], options: ReadingOptions) -> tuple[int, list[str]]:
    besides, groups = {*time, sheet.find_series(options.series)}, sheet.find_all(options.group)
    confidence, found = selection.likely_targets(sheet, besides)
    if confidence and len(found) == 1:
        refuse_as_group(sheet, groups, found, "load")
    return selection.likely_targets(sheet, {*besides, *groups}) if groups else (confidence, found)


def _targets_in(sheet: Sheet, time: tuple[str, ...], options: ReadingOptions, *, needs_load: bool) -> list[str]:
    targets = selection.find_targets(sheet, options.targets, {*time, sheet.find_series(options.series)})
    for name in (*targets, *time):
        if f"{name} (2)" in sheet.columns and not are_equal(sheet.columns[name], sheet.columns[f"{name} (2)"]):
            raise DataError(f"{sheet.name}: the header names {name!r} twice. Give each column a name of its own.")
    return targets if needs_load or any(is_filled(sheet.columns[name]).any() for name in targets) else []
