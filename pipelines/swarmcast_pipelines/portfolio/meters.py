"""Reads a chunk with the reader of files, so that every option means the same. A bad meter troubles no other."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from swarmcast.errors import DataError, SwarmcastError, quoted
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast.reading.readings import NO_GROUP, TOTAL_SERIES, group_series
from swarmcast.zones import UTC_TIMES
from swarmcast_pipelines.portfolio.chunks import Chunk
from swarmcast_pipelines.portfolio.dataset import NO_TIME, ROUGH_TIME, DataSet

Result = TypeVar("Result")
LARGEST_LOAD = 1e12
_PLACE_IN_CHUNK = re.compile(r"^the table[^:]*: | \((?:the table, )?rows? \d+[^)]*\)|\[\d+\]")


@dataclass(frozen=True)
class Meters:
    table: pd.DataFrame
    """`time` in UTC, `series`, `load` and the covariates."""
    cells: "pd.Series[str]"
    """For every meter of the chunk, by name: its cell, which is its values of the group columns as a JSON list."""
    problems: dict[str, str]
    """Why some or all of a meter's rows were left out."""


def cell_values(cell: str) -> list[str]:
    return list(json.loads(cell))


def read_meters(chunk: Chunk, dataset: DataSet, grid: pd.DatetimeIndex) -> Meters:
    """The readings on these steps."""
    rows, problems = chunk.rows(), dict[str, str]()
    cells, table = _cells(rows, dataset), read_rows(rows, dataset, problems)
    table = table[table["time"].between(grid[0], grid[-1]) & table["series"].isin(cells.index)]

    is_on_grid = table["time"].isin(grid)
    for name in table.loc[~is_on_grid, "series"].unique():
        problems.setdefault(name, "Its times lie between the steps of the other meters.")
    is_impossible = table["load"].abs() > LARGEST_LOAD
    for name, load in table[is_impossible].groupby("series")["load"].first().items():
        problems.setdefault(str(name), f"{load:.4g} is not a possible load.")
    return Meters(table.assign(load=table["load"].mask(is_impossible))[is_on_grid], cells, problems)


def read_rows(rows: pd.DataFrame, dataset: DataSet, problems: dict[str, str]) -> pd.DataFrame:
    """Adds to `problems`."""
    options = for_reader(dataset.options)
    rows = for_reading(rows, dataset, problems)
    tables = []
    for own, result in apart_where_failing(rows, dataset.series, lambda part: read_readings(part, options).table):
        if not isinstance(result, SwarmcastError):
            tables.append(result)
        elif own[dataset.target].notna().any():
            problems[own[dataset.series].iloc[0]] = cause_of(result)
            with suppress(DataError):
                tables.append(_read_what_can_be(own, dataset))
    empty = {"time": pd.Series(dtype=UTC_TIMES), "series": pd.Series(dtype="str"), "load": pd.Series(dtype=float)}
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(empty)


def for_reader(options: ReadingOptions) -> ReadingOptions:
    """Without what is done before the reader, and what is about the weather's files."""
    return options.model_copy(update={"keep": (), "group": (), "run_time": None})


def for_reading(rows: pd.DataFrame, dataset: DataSet, problems: dict[str, str]) -> pd.DataFrame:
    """Without what is plainly no time or no number, since the reader would judge that by its share of the chunk."""
    if (is_unplaced := rows[ROUGH_TIME] == NO_TIME).any():
        problems |= dict.fromkeys(rows.loc[is_unplaced, dataset.series], "Some of its rows have no readable time.")
        rows = rows[~is_unplaced]
    load = rows[dataset.target]
    if load.dtype.kind in "fiu":
        is_garbage = pd.Series(np.isinf(load.to_numpy(dtype=float, na_value=np.nan)), rows.index)
    else:
        texts = load.astype("str").str.strip()
        is_garbage = load.notna() & (texts != "") & ~texts.str.fullmatch(r"[-+]?[\d.,' ]+(?:[eE][-+]?\d+)?")
    for name, cell in load[is_garbage].groupby(rows.loc[is_garbage, dataset.series]).first().items():
        problems[str(name)] = f"{quoted(cell)} is not a number."
    rows = rows.drop(columns=[ROUGH_TIME, *dataset.options.group])
    return rows.assign(**{dataset.target: load.mask(is_garbage)}) if is_garbage.any() else rows


def apart_where_failing(
    rows: pd.DataFrame, series: str, work: Callable[[pd.DataFrame], Result]
) -> Iterator[tuple[pd.DataFrame, Result | SwarmcastError]]:
    """Does the work on all meters at once, and on ever fewer where it fails. An error comes with one meter's rows."""
    try:
        result = work(rows)
    except SwarmcastError as error:
        failure = error.with_traceback(None)
    else:
        yield rows, result
        return
    if len(names := rows[series].unique()) <= 1:
        yield rows, failure
        return
    # An error mostly names its meter, which saves halving all the way down.
    named = [name for name in names if repr(name) in str(failure)][:1]
    is_apart = rows[series].isin(named or names[: len(names) // 2])
    for part in (rows[is_apart], rows[~is_apart]):
        yield from apart_where_failing(part, series, work)


def cause_of(error: SwarmcastError) -> str:
    """Without the number of a row in a chunk, which the user cannot look up."""
    return _PLACE_IN_CHUNK.sub("", " ".join(str(error).split()))


def _read_what_can_be(rows: pd.DataFrame, dataset: DataSet) -> pd.DataFrame:
    """Of one meter: its numbers, and the last of two rows for a time."""
    numbers = rows.assign(**{dataset.target: pd.to_numeric(rows[dataset.target], errors="coerce")})
    options = for_reader(dataset.options)
    return read_readings(numbers, options.model_copy(update={"repeats": options.repeats or "last"})).table


def _cells(rows: pd.DataFrame, dataset: DataSet) -> "pd.Series[str]":
    """As in a file, a meter's latest value counts."""
    names = pd.Index(rows[dataset.series].unique()).sort_values()
    columns: list[Sequence[str]] = []
    for column in dataset.options.group:
        stated = rows.loc[rows[column] != "", [dataset.series, ROUGH_TIME]]
        latest = stated.groupby(dataset.series)[ROUGH_TIME].idxmax()
        columns.append(rows[column][latest].set_axis(latest.index).reindex(names, fill_value=NO_GROUP).tolist())
    sums = {group_series(name, value) for at, name in enumerate(dataset.options.group) for value in columns[at]}
    if taken := sorted({*names} & {TOTAL_SERIES, *sums}):
        raise DataError(
            f"{dataset.place}: there is a meter {taken[0]!r}, which is the name of a sum. Rename it, or if it is a sum "
            "of the others, take its rows out."
        )
    return pd.Series([json.dumps([column[at] for column in columns]) for at in range(len(names))], names, dtype="str")
