"""Reads a history or a future that has the form of the training data, the way that was read."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Protocol, cast

import pandas as pd
from pydantic import ValidationError

from swarmcast.data.prepared import Preparation
from swarmcast.errors import ColumnError, DataError, InputError
from swarmcast.issuing.needs import Needs
from swarmcast.issuing.rows import Given, TableWithRuns
from swarmcast.issuing.run_rows import issue_key, runs_in_rows
from swarmcast.manifest import Manifest
from swarmcast.reading.columns.names import folded
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import TableOrPath, read_readings
from swarmcast.reading.readings import Readings
from swarmcast.reading.sheets import NoGroupsError, NoRunsError
from swarmcast.reading.steps.run_tables import is_routine


class Reader(Protocol):
    def __call__(self, options: ReadingOptions, *, needs_load: bool) -> Readings: ...


def as_tables(
    history: Given | TableOrPath, future: Given | TableOrPath, manifest: Manifest, needs: Needs
) -> tuple[Given, Given, list[str]]:
    """The history and the future as `swarmcast.read` gives them, and warnings. Those in that form stay as they are."""
    preparation, options = manifest.preparation, manifest.preparation.reading
    warnings = list(_ambiguous_load(history, options))

    def as_table(field: str, given: Given | TableOrPath, *, has_own_form: bool) -> Given:
        has_own_form = has_own_form or (isinstance(given, pd.DataFrame) and _may_hold_runs(field, given, preparation))
        if not has_own_form and not isinstance(given, str | os.PathLike | pd.Series):
            if field == "future" and isinstance(given, list | tuple):
                given, notes = runs_in_rows(given, preparation, needs)
                warnings.extend(notes)
            return given
        try:
            reader = partial(read_readings, cast("TableOrPath", given))
            table, notes = read_as_trained(field, reader, manifest, needs, {})
        except DataError as error:
            raise InputError(f"{field}: {error}") from None
        warnings.extend(notes)
        return table

    own_history = (
        isinstance(history, pd.DataFrame)
        and _lacks_usual_names(history, needs.history_columns, options, needs)
        and _has_own_names(history, options, options.targets)
    )
    own_future = (
        isinstance(future, pd.DataFrame)
        # An option such as `stamps` holds for both tables, even if the future has no column that would show it.
        and (own_history or _lacks_usual_names(future, needs.future_columns, options, needs))
        and _has_own_names(future, options, targets=())
    )
    return (
        as_table("history", history, has_own_form=own_history) if needs.history_columns else None,
        as_table("future", future, has_own_form=own_future) if needs.future_columns else None,
        warnings,
    )


def read_as_trained(
    field: str, reader: Reader, manifest: Manifest, needs: Needs, chosen: Mapping[str, object]
) -> tuple[pd.DataFrame | TableWithRuns, list[str]]:
    """The table of `history` or `future`, and the reader's notes as warnings. `chosen` are the caller's own options.

    A file with the columns of the training data is read as that was. In any other, the reader guesses.
    """
    preparation = manifest.preparation
    read = partial(reader, needs_load=field == "history" and bool(needs.history_columns))
    usual = preparation.reading.model_dump() | {"timezone": needs.timezone, "resolution": needs.resolution}

    def read_with(stored: dict[str, object]) -> Readings:
        required = chosen.keys() - ({"run_time"} if field == "history" else set())
        return _read_what_is_there(read, _options(stored | dict(chosen)), required)

    try:
        readings = read_with(usual)
    except ColumnError:
        kept = {name: usual.get(name) for name in ("timezone", "resolution", "run_time", "group")}
        if usual["quantity"] in ("power", "energy"):
            kept["quantity"] = usual["quantity"]
        readings = read_with(kept)
    table, total = readings.local_table(), readings.source.options.total
    if total and "series" in table and not set(needs.series) <= set(table["series"].unique()):
        # The reader has added up what the file holds, which is not the total that the members learnt.
        table = table[table["series"] != total]
    spellings = {name.casefold(): name for name in preparation.covariates.names if name not in table}
    table = table.rename(columns=lambda name: spellings.get(name.casefold(), name))
    groups = {folded(name): name for name in preparation.reading.group}
    table = table.rename(columns={name: groups.get(folded(name), name) for name in readings.source.groups})
    notes = [f"{field}: {note}" for note in readings.source.notes if not is_routine(note)]
    if field == "history" and (other_unit := manifest.about_other_unit(readings.source.units)):
        notes.append(f"{field}: {other_unit}")
    if readings.runs is None:
        return table, notes
    spellings = {name.casefold(): name for name in preparation.covariates.names if name not in readings.runs.names}
    names = tuple(spellings.get(name.casefold(), name) for name in readings.runs.names)
    return TableWithRuns(table, replace(readings.runs, names=names)), notes


def _read_what_is_there(
    read: Callable[[ReadingOptions], Readings], options: ReadingOptions, required: Collection[str]
) -> Readings:
    """The columns of issue times and of groups may be absent, unless their options are `required`."""
    try:
        return read(options)
    except NoRunsError:
        if options.run_time is None or "run_time" in required:
            raise
        # The runs may be in the request's other table, or the caller has picked their values already.
        fewer = options.model_copy(update={"run_time": None})
    except NoGroupsError as error:
        if "group" in required:
            raise
        # The forecaster knows the groups of the series that it was trained on.
        left = tuple(name for name in options.group if folded(name) not in map(folded, error.columns))
        fewer = options.model_copy(update={"group": left})
    return _read_what_is_there(read, fewer, required)


def _may_hold_runs(field: str, table: pd.DataFrame, preparation: Preparation) -> bool:
    """Whether the reader must look. A history has runs only if its times repeat."""
    if issue_key([*table.columns, *table.index.names], preparation) is None:
        return False
    keys = [name for name in ("time", "series") if name in table]
    return (field == "future" and "load" not in table) or ("time" in keys and bool(table.duplicated(keys).any()))


def _options(values: Mapping[str, object]) -> ReadingOptions:
    try:
        return ReadingOptions.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{problem['loc'][0]}: {problem['msg'].removeprefix('Value error, ')}.") from None


def _has_own_names(table: pd.DataFrame, options: ReadingOptions, targets: Sequence[str]) -> bool:
    """Whether it has the training data's time, and these of its columns of load."""
    names = {str(name) for name in (*table.columns, *table.index.names)}
    has_time_index = isinstance(table.index, pd.DatetimeIndex | pd.PeriodIndex | pd.MultiIndex)
    has_time = has_time_index or (bool(options.time) and names.issuperset(options.time))
    return has_time and all(target in names or "*" in target for target in targets)


def _lacks_usual_names(table: pd.DataFrame, columns: Sequence[str], options: ReadingOptions, needs: Needs) -> bool:
    """Whether `time`, `load` or `series` is absent. An index counts as `time`, unless training moved its times."""
    were_moved = options.moves_times and table.index.name in {*options.time} - {"time"}
    present = {*table.columns, *(["time"] if isinstance(table.index, pd.DatetimeIndex) and not were_moved else [])}
    required = {"time", "load", *(["series"] if len(needs.series) > 1 else [])}.intersection(columns)
    return not required <= present


def _ambiguous_load(history: object, options: ReadingOptions) -> Iterator[str]:
    if isinstance(history, pd.DataFrame) and isinstance(target := options.target, str):
        has_both = target != "load" and target in history and "load" in history
        if has_both and not history[target].equals(history["load"]):
            yield (
                f"history has both 'load' and {target!r}, which the forecaster was trained on. If {target!r} is the "
                "load, drop the column 'load'."
            )
