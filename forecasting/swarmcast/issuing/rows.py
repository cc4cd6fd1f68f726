"""Brings a caller's table into arrays. It runs for every request, so it keeps clear of pandas where it can."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import repeat
from numbers import Real
from operator import contains, itemgetter
from typing import Any, TypeAlias

import numpy as np
import numpy.typing as npt
import pandas as pd
import pyarrow

from swarmcast.arrays import Floats, Integers
from swarmcast.data.panel import UNNAMED
from swarmcast.data.prepared import Preparation
from swarmcast.errors import LONGEST_QUOTE, DataError, InputError, listed, nearest, quoted
from swarmcast.issuing.needs import Needs
from swarmcast.reading.readings import Groups
from swarmcast.reading.runs import WeatherRuns
from swarmcast.reading.stamps import parse_stamps
from swarmcast.reading.steps.rows import value_columns
from swarmcast.reading.time_formats.dates import YEARS

Table = pd.DataFrame | Sequence[Mapping[str, Any]]
"""A table, or its rows as JSON has them. A gap is NaN in the first and None in the second."""

Moments: TypeAlias = npt.NDArray[np.datetime64]
FIRST, END = (np.datetime64(str(year), "us") for year in (YEARS.start, YEARS.stop))
LARGEST_VALUE = 1e30

Runs: TypeAlias = WeatherRuns | pd.DataFrame
"""On the forecaster's steps, or as rows that wait for the request's grid."""


@dataclass(frozen=True)
class TableWithRuns:
    """A history or a future, with its weather runs set apart."""

    table: Table
    runs: Runs

    @property
    def names(self) -> tuple[str, ...]:
        """The covariates in the runs."""
        return self.runs.names if isinstance(self.runs, WeatherRuns) else tuple(value_columns(self.runs))


Given: TypeAlias = Table | TableWithRuns | None


@dataclass(frozen=True)
class Rows:
    field: str
    """The table's name in messages."""
    names: tuple[str, ...]
    """The series that it holds."""
    series: Integers
    """For each row, the position of its series in `names`."""
    times: Moments
    """NaT in the hour that the clocks skip: such a row is a filler, as it is in a file."""
    values: dict[str, Floats]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class RequestRows:
    history: Rows | None
    """None for a forecaster that reads no past."""
    future: Rows | None
    series: tuple[str, ...]
    """Those to forecast, by the forecaster's names."""
    runs: tuple[Runs, ...] = ()
    """Those of both tables. `future` has no rows for them, since they say nothing of which day is asked for."""
    runs_ahead: tuple[str, ...] = ()
    """The covariates for which the future came with runs."""
    fallback: bool = False
    """Whether missing covariates are no error."""
    memberships: Groups = dataclasses.field(default_factory=dict)
    """What the history states of its meters' groups."""


def read_rows(
    history: Given, future: Given, needs: Needs, preparation: Preparation, *, fallback: bool, new_series: bool
) -> RequestRows:
    """With `fallback`, covariates may be left out altogether. So may those that the request has runs of."""
    covariates = preparation.covariates
    carriers = [each for each in (history, future) if isinstance(each, TableWithRuns)]
    runs = tuple(each.runs for each in (carriers[:1] if history is future else carriers))
    in_runs = [name for each in carriers for name in each.names]
    runs_ahead = future.names if isinstance(future, TableWithRuns) else ()
    history, future = (each.table if isinstance(each, TableWithRuns) else each for each in (history, future))
    if not needs.history_columns:
        only = _as_rows(future, "future", needs.future_columns, needs, optional=("series", *in_runs))
        return RequestRows(None, only, _series_to_forecast(only, needs, new_series=False), runs, runs_ahead)
    optional = ("series", *(covariates.names if fallback else in_runs))
    past = _as_rows(history, "history", needs.history_columns, needs, optional=optional)
    series, ahead = _series_to_forecast(past, needs, new_series=new_series), None
    if needs.future_columns and not (_is_empty(future) and (fallback or set(covariates.known) <= set(in_runs))):
        if runs_ahead and _is_empty(future):
            absent = listed(name for name in covariates.known if name not in in_runs)
            raise InputError(f"future has no {absent}. Add that to the runs, or in rows without an issue time.")
        ahead = _as_rows(future, "future", needs.future_columns, needs, optional=optional)
    ahead = _with_values(ahead) if ahead and runs_ahead else ahead
    assert history is not None
    columns = preparation.hierarchy.values if preparation.hierarchy else ()
    memberships = {name: _latest_values(column_of(history, name), past, name) for name in columns}
    return RequestRows(past, ahead, series, runs, runs_ahead, fallback, memberships)


def _latest_values(column: Any, rows: Rows, name: str) -> dict[str, str]:
    """By series: the value in its latest row that has one, as text."""
    if column is None:
        return {}
    cells = column.reset_index(drop=True) if isinstance(column, pd.Series) else pd.Series(column, dtype=object)
    given = np.flatnonzero(cells.notna() & (cells != ""))
    newest_first = given[np.argsort(rows.times[given].view(np.int64), kind="stable")[::-1]]
    values = {}
    for row in newest_first[np.unique(rows.series[newest_first], return_index=True)[1]]:
        if not isinstance(cell := cells.iloc[row], str | Real | np.bool_):
            raise InputError(f"{rows.field}[{row}].{name}: {quoted(cell)} names no group. Send text or a number.")
        is_whole = isinstance(cell, float) and cell.is_integer()
        values[rows.names[rows.series[row]]] = f"{cell:.0f}" if is_whole else str(cell).strip()
    return values


def _with_values(rows: Rows) -> Rows | None:
    """Without the rows that only stand for the steps of runs."""
    has_value = np.isfinite([*rows.values.values()]).any(axis=0)
    return replace(rows, times=np.where(has_value, rows.times, np.datetime64("NaT"))) if has_value.any() else None


def _is_empty(given: Table | None) -> bool:
    return given is None or len(given) == 0


def _as_rows(
    given: Table | None, field: str, columns: Sequence[str], needs: Needs, *, optional: Sequence[str] = ()
) -> Rows:
    """An `optional` column that is not there is all gaps. Rows that name no series are those of UNNAMED."""
    if given is None or _is_empty(given):
        raise InputError(f"{field} is empty. Send rows with {listed(columns)}.")
    found = {name: column_of(given, name) for name in ("series", *columns)}
    if missing := [name for name in columns if found[name] is None and name not in optional]:
        raise InputError(f"{field} has no {listed(missing)}. Each row needs {listed(columns)}.")

    names, series = series_of(found["series"], len(given), field)
    times, warnings = as_moments(found["time"], series, field, needs.timezone)
    values = {
        name: np.full(len(given), np.nan) if found[name] is None else numbers_of(found[name], field, name)
        for name in columns
        if name not in ("time", "series")
    }
    return Rows(field, names, series, times, values, warnings)


def _series_to_forecast(rows: Rows, needs: Needs, *, new_series: bool) -> tuple[str, ...]:
    """The forecaster's names for the series. Where it knows only one, naming that is up to the caller."""
    if rows.names == (UNNAMED,) and len(needs.series) > 1:
        raise InputError(f"{rows.field} has no 'series'. Name it in every row, as one of {listed(needs.series)}.")
    if rows.names == (UNNAMED,) or (len(rows.names) == 1 and not needs.series):
        return needs.series or (UNNAMED,)
    if group := next((name for name in needs.groups if name in rows.names), None):
        raise InputError(f"{rows.field} has rows of {group!r}, which is added up from its meters. Leave them out.")
    known = set(needs.series)
    if (new_series and needs.history_columns) or known.issuperset(rows.names):
        return rows.names
    remedy = "To forecast a series that it has not seen, ask for new_series." if needs.history_columns else "Omit it."
    if not known:
        raise InputError(f"{rows.field} holds several series, but the forecaster was trained on one. {remedy}")
    position, name = next((position, name) for position, name in enumerate(rows.names) if name not in known)
    raise InputError(
        f"{rows.field}[{np.argmax(rows.series == position)}].series: {quoted(name)} is not a series that the "
        f"forecaster knows. The nearest is {nearest(name[:100], needs.series)!r}. {remedy}"
    )


def column_of(given: Table, name: str) -> Any:
    """A pandas series, a list, or None if no row has it."""
    if not isinstance(given, pd.DataFrame):
        try:
            return list(map(itemgetter(name), given))
        except KeyError:
            return [row.get(name) for row in given] if any(map(contains, given, repeat(name))) else None
    if name in given:
        return given[name]
    return given.index.to_series() if name == "time" and isinstance(given.index, pd.DatetimeIndex) else None


def series_of(column: Any, count: int, field: str) -> tuple[tuple[str, ...], Integers]:
    if isinstance(column, pd.Series):
        column = [name if isinstance(name, str) else None for name in column.astype("str").tolist()]
    if column is None or all(name is None for name in column):
        return (UNNAMED,), np.zeros(count, dtype=int)
    if not set(map(type, column)) <= {str, int} or UNNAMED in column:
        row = next(row for row, name in enumerate(column) if type(name) not in (str, int) or name == UNNAMED)
        raise InputError(f"{field}[{row}].series: {quoted(column[row])} is not a name. Name the series in every row.")
    names = sorted({str(name) for name in set(column)})
    positions = {name: position for position, name in enumerate(names)}
    return tuple(names), np.array([positions[str(name)] for name in column])


def numbers_of(column: Any, field: str, name: str) -> Floats:
    if isinstance(column, pd.Series):
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        cells, is_gap = column.array, column.isna().to_numpy()
    else:
        plain = set(map(type, column)) <= {float, type(None)}
        numbers = np.array(column if plain else [_as_number(cell) for cell in column], dtype=float)
        cells, is_gap = column, np.isnan(numbers)
        is_gap[is_gap] = [column[row] is None for row in np.flatnonzero(is_gap)]
    wrong = ~is_gap & ~(np.abs(numbers) < LARGEST_VALUE)
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{field}[{row}].{name}: {quoted(cells[row])} is not a usable number. "
            "Send a number, or null where there is no reading."
        )
    return numbers


def _as_number(cell: Any) -> float:
    try:
        return np.nan if isinstance(cell, bool) else float(cell)
    except (TypeError, ValueError, OverflowError):
        return np.nan


def as_moments(column: Any, series: Integers, field: str, zone: str | None) -> tuple[Moments, tuple[str, ...]]:
    """The moments, and warnings about them. `column` is a pandas series or a list."""
    times, has_offset = read_times(column, field, "time", zone)
    if has_offset or zone is None:
        return times, ()
    moments = pd.DatetimeIndex(times).tz_localize(zone, ambiguous="NaT", nonexistent="NaT").to_numpy("datetime64[us]")
    unsettled = np.flatnonzero(np.isnat(moments))
    if not len(unsettled):
        return moments, ()
    moments = moments.copy()
    moments[unsettled] = _at_clock_change(times, series, unsettled, zone)
    repeated = unsettled[~np.isnat(moments[unsettled])]
    if not len(repeated) or _is_in_order(times, series):
        return moments, ()
    warning = (
        f"{field}: the clocks show {pd.Timestamp(times[repeated[0]]):%Y-%m-%d %H:%M} twice, and the rows are not in "
        "order, so the two may be swapped. Give the times their offset."
    )
    return moments, (warning,)


def read_times(column: Any, field: str, key: str, zone: str | None) -> tuple[Moments, bool]:
    """In UTC if they state an offset, and otherwise as written; and whether they do."""
    times, has_offset = _read_quickly(column) or _read_as_in_a_file(column, field, key)
    if has_offset and zone is None:
        raise InputError(
            f"{field}[0].{key}: {quoted(next(iter(column)))} has an offset, but the forecaster was trained on a clock "
            "with no zone. Send times as its data had them, without an offset."
        )
    return times, has_offset


def _at_clock_change(wall: Moments, series: Integers, rows: Integers, zone: str) -> Moments:
    """NaT where the clocks skip a time. Where they show it twice, a series' rows take turns, oldest first."""
    is_newest_first = np.sign(np.diff(wall).astype(np.int64)).sum() < 0
    seen, is_earlier = Counter[tuple[int, np.datetime64]](), np.empty(len(wall), dtype=bool)
    for row in rows[::-1] if is_newest_first else rows:
        is_earlier[row] = seen[series[row], wall[row]] % 2 == 0
        seen[series[row], wall[row]] += 1
    moments = pd.DatetimeIndex(wall[rows]).tz_localize(zone, ambiguous=is_earlier[rows], nonexistent="NaT")
    return moments.to_numpy("datetime64[us]")


def _read_quickly(column: Any) -> tuple[Moments, bool] | None:
    """Typed times and plain ISO 8601, with whether they state an offset. None for anything else."""
    if isinstance(column, pd.Series) and column.dtype.kind == "M":
        index = pd.DatetimeIndex(column)
        times, has_offset = index.to_numpy("datetime64[us]"), index.tz is not None
    else:
        texts = column.tolist() if isinstance(column, pd.Series) else column
        try:
            has_offset = datetime.fromisoformat(texts[0]).tzinfo is not None
            parsed = pyarrow.array(texts, pyarrow.string()).cast(pyarrow.timestamp("us", "UTC" if has_offset else None))
        except (TypeError, ValueError):
            return None
        times = parsed.to_numpy(zero_copy_only=False)
    return (times, has_offset) if ((times >= FIRST) & (times < END)).all() else None


def _read_as_in_a_file(column: Any, field: str, key: str) -> tuple[Moments, bool]:
    text = pd.Series(["" if cell is None else str(cell)[:LONGEST_QUOTE] for cell in column], dtype="str")
    try:
        stamps = parse_stamps(text, lambda row: f"{field}[{row}].{key}")
    except DataError as error:
        raise InputError(str(error)) from None
    times = stamps.wall if stamps.offsets is None else stamps.wall - stamps.offsets
    return times.to_numpy("datetime64[us]"), stamps.offsets is not None


def _is_in_order(wall: Moments, series: Integers) -> bool:
    """Oldest or newest first within each series, but for the clocks going back."""
    order = np.argsort(series, kind="stable")
    moves = np.diff(wall[order])[np.diff(series[order]) == 0]
    hour = np.timedelta64(1, "h")
    return bool((moves > -hour).all() or (moves < hour).all())
