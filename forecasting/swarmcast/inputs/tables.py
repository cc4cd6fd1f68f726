"""Brings a caller's table into arrays. It runs for every request, so it keeps clear of pandas where it can."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import repeat
from operator import contains, itemgetter
from typing import Any

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.errors import InputError, listed, nearest
from swarmcast.inputs.needs import Needs
from swarmcast.inputs.quoting import quoted
from swarmcast.inputs.times import Moments, as_moments
from swarmcast.preparing.panel import UNNAMED

Table = pd.DataFrame | Sequence[Mapping[str, Any]]
"""A table, or its rows as JSON has them. A gap is NaN in the first and None in the second."""

LARGEST_VALUE = 1e30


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
    doubts: tuple[str, ...]


def is_empty(given: Table | None) -> bool:
    return given is None or len(given) == 0


def as_rows(
    given: Table | None, field: str, columns: Sequence[str], needs: Needs, *, optional: Sequence[str] = ()
) -> Rows:
    """An `optional` column that is not there is all gaps. Rows that name no series are those of UNNAMED."""
    if given is None or is_empty(given):
        raise InputError(f"{field} is empty. Send rows with {listed(columns)}.")
    found = {name: _column(given, name) for name in ("series", *columns)}
    if missing := [name for name in columns if found[name] is None and name not in optional]:
        raise InputError(f"{field} has no {listed(missing)}. Each row needs {listed(columns)}.")

    names, series = _series(found["series"], len(given), field)
    times, doubts = as_moments(found["time"], series, field, needs.timezone)
    values = {
        name: np.full(len(given), np.nan) if found[name] is None else _numbers(found[name], field, name)
        for name in columns
        if name not in ("time", "series")
    }
    return Rows(field, names, series, times, values, doubts)


def series_to_forecast(rows: Rows, needs: Needs, *, new_series: bool) -> tuple[str, ...]:
    """The forecaster's names for the series. Where it knows only one, naming that is up to the caller."""
    if rows.names == (UNNAMED,) and len(needs.series) > 1:
        raise InputError(f"{rows.field} has no 'series'. Name it in every row, as one of {listed(needs.series)}.")
    if rows.names == (UNNAMED,) or (len(rows.names) == 1 and not needs.series):
        return needs.series or (UNNAMED,)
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


def _column(given: Table, name: str) -> Any:
    """A pandas series, a list, or None if no row has it."""
    if not isinstance(given, pd.DataFrame):
        try:
            return list(map(itemgetter(name), given))
        except KeyError:
            return [row.get(name) for row in given] if any(map(contains, given, repeat(name))) else None
    if name in given:
        return given[name]
    return given.index.to_series() if name == "time" and isinstance(given.index, pd.DatetimeIndex) else None


def _series(column: Any, count: int, field: str) -> tuple[tuple[str, ...], Integers]:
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


def _numbers(column: Any, field: str, name: str) -> Floats:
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
