"""Tells apart the tables that stand one below another in a file or a sheet."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from swarmcast.arrays import Integers
from swarmcast.errors import ColumnError
from swarmcast.reading.files.header import ROWS_TO_SEARCH, Kind, Rows, find_header, is_header, kind_of
from swarmcast.reading.sheets import Part, Sheet
from swarmcast.reading.times.zone_hints import time_remarks


@dataclass
class _Table:
    header: Sequence[str]
    rows: list[int] = field(default_factory=list)
    times: set[tuple[str, ...]] = field(default_factory=set)


@dataclass(frozen=True)
class ChosenTable:
    """One table of several."""

    rows: list[int]
    """The positions of its rows, including its titles and its header."""
    remarks: str
    """What the top of the file says about the times, which holds for every table."""

    def with_file_lines(self, sheet: Sheet, lines: Integers) -> Sheet:
        """Restores the file's line numbers and remarks on a `sheet` that was made of this table's `lines` alone."""
        return replace(
            sheet, lines=lines[sheet.lines - 1], remarks=f"{sheet.remarks}\n{self.remarks}", is_one_of_several=True
        )


def chosen_table(part: Part, rows: Rows, number: int) -> ChosenTable | None:
    """Table `number` of the rows, or None if there is only one.

    A header repeated for other times continues its table.
    """
    top = find_header(part, rows[:ROWS_TO_SEARCH], ())
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    is_data = np.array(
        [Kind.NUMBER in each and not is_header(row, each) for row, each in zip(rows, kinds, strict=True)]
    )
    is_data[: top.first_row] = False
    headers = [at for at in range(len(rows)) if sum(map(bool, rows[at])) > 1 and is_header(rows[at], kinds[at])]
    data = np.flatnonzero(is_data)
    # A block starts below the last reading of the one before. Of its headers, the last is the one above its readings.
    header_before = {int(np.searchsorted(data, at)): rows[at] for at in headers}
    cuts = sorted({0, *header_before, len(data)})

    tables: list[_Table] = []
    for first, end in pairwise(cuts):
        header = [cell for cell in header_before.get(first, ()) if cell]
        times = {_times_in(rows[at], kinds[at]) for at in data[first:end]}
        same = (each for each in tables if each.header == header and len(times & each.times) <= len(times) / 10)
        if (table := next(same, None)) is None:
            tables.append(table := _Table(header))
        table.rows += range(data[first - 1] + 1 if first else 0, data[end - 1] + 1 if end < len(data) else len(rows))
        table.times |= times
    if len(tables) < 2:
        return None
    if number > len(tables):
        raise no_such_table(str(part), number, len(tables))
    about_time = [line for line in top.remarks.splitlines() if any(time_remarks(line))]
    return ChosenTable(tables[number - 1].rows, "\n".join(about_time))


def no_such_table(place: str, number: int, count: int) -> ColumnError:
    return ColumnError(f"{place}: there is no table {number}, as it holds {count}. Pass --table with 1 to {count}.")


def _times_in(row: Sequence[str], kinds: list[Kind]) -> tuple[str, ...]:
    return tuple(cell for cell, kind in zip(row, kinds, strict=True) if kind in (Kind.DATE, Kind.CLOCK))
