"""A sheet is a table of text cells, before any cell is interpreted. Every format is opened as one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from swarmcast.arrays import Flags, Integers
from swarmcast.errors import ColumnError, DataError, TooLargeError, listed, nearest
from swarmcast.reading.columns.cells import Cells
from swarmcast.reading.columns.joining import joined
from swarmcast.reading.columns.names import TOTAL, folded
from swarmcast.reading.options import Limits

MOST_COLUMNS_TO_SEARCH = 60
EXTRA_CELLS = ""
"""The name of the column that collects cells to the right of the header's last name."""


class NoTableError(DataError):
    """A file or sheet holds no readings. It is skipped with a note if others do."""


class NoRunsError(ColumnError):
    """The options name a column of issue times that no file has."""


class NoGroupsError(ColumnError):
    """The options name group columns that the files lack, or that have no series to group."""

    def __init__(self, message: str, columns: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.columns = columns


class Part(NamedTuple):
    """Where rows come from: a file, a sheet of a workbook, or a DataFrame."""

    file: str
    sheet: str | None = None
    row_word: str = "line"
    """What its rows are called in messages."""

    def at(self, line: int) -> str:
        return f"{self}, {self.row_word} {line}"

    def __str__(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet!r}"


@dataclass(frozen=True)
class Schema:
    """What a DataFrame declares through its index and its dtypes. A file declares none of it."""

    index_times: tuple[str, ...] = ()
    """The columns that were levels of the index and hold times."""
    index_series: str | None = None
    """The column that was the other level of a MultiIndex of series and time."""
    numeric: frozenset[str] = frozenset()
    """The columns with a numeric dtype."""
    zones: Mapping[str, str] = field(default_factory=dict)
    """The zone of each column of times that carries one."""


@dataclass(frozen=True)
class Sheet:
    """The rows under one header, which may come from many files."""

    parts: tuple[Part, ...]
    columns: Mapping[str, Cells]
    part_of: Integers
    """For each row, the position of its file or sheet in `parts`."""
    lines: Integers
    """For each row, its number in that file or sheet, for messages."""
    separator: str = ""
    """Empty unless the cells come from delimited text."""
    units: Mapping[str, str] = field(default_factory=dict)
    remarks: str = ""
    """The text above the header. A note below the readings that names their zone is added later."""
    unnamed_load: str | None = None
    """The load column, if the reader made up its name, which then says nothing about power or energy."""
    is_one_of_several: bool = False
    """Whether `--table` picked it."""
    notes: tuple[str, ...] = ()
    schema: Schema = field(default_factory=Schema)

    @classmethod
    def of(cls, part: Part, columns: Mapping[str, Cells], lines: Integers) -> Self:
        return cls((part,), columns, np.zeros(len(lines), dtype=np.int32), lines)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def name(self) -> str:
        return str(self.parts[0])

    @property
    def names(self) -> list[str]:
        return [name for name in self.columns if name != EXTRA_CELLS]

    def title(self, column: str) -> str:
        """The column's name with its unit."""
        return f"{column} {self.units.get(column, '')}".strip()

    def place(self, row: int) -> str:
        """The file and line of a row, for messages."""
        return self.parts[int(self.part_of[row])].at(self.lines[row])

    def cell(self, column: str, row: int) -> str:
        return str(self.columns[column][int(row)].as_py())

    def rows(self, chosen: Flags | Integers) -> Self:
        if chosen.dtype == bool and chosen.all():
            return self
        positions = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        columns = {name: cells.take(positions) for name, cells in self.columns.items()}
        return replace(self, columns=columns, part_of=self.part_of[positions], lines=self.lines[positions])

    def find(self, name: str) -> str | None:
        """The column of this name, whatever its case and spacing."""
        if name in self.columns:
            return name
        wanted = folded(name)
        return next((column for column in self.names if folded(column) == wanted), None)

    def find_all(self, names: Sequence[str]) -> list[str]:
        """Those of these columns that it has."""
        return list(dict.fromkeys(filter(None, map(self.find, names))))

    def find_series(self, option: str | None) -> str | None:
        """The column that names the series, if that needs no guess."""
        return self.find(option) if option else self.find("series") or self.schema.index_series

    def require(self, name: str, option: str) -> str:
        found = self.find(name)
        if not found:
            raise ColumnError(self.about_absent(name, option))
        return found

    def about_absent(self, name: str, option: str) -> str:
        return (
            f"{self.name}: there is no column {name!r}; the nearest is {nearest(name, self.names)!r}. "
            f"Pass {option} with one of {listed(self.names)}."
        )


def stack(sheets: Sequence[Sheet]) -> Sheet:
    """Concatenates sheets that have the same columns, so that guesses rest on all their rows."""
    first = sheets[0]
    if len(sheets) == 1:
        return first
    return replace(
        first,
        parts=tuple(sheet.parts[0] for sheet in sheets),
        columns={name: joined([sheet.columns[sheet.find(name) or name] for sheet in sheets]) for name in first.columns},
        part_of=np.repeat(np.arange(len(sheets), dtype=np.int32), [len(sheet) for sheet in sheets]),
        lines=np.concatenate([sheet.lines for sheet in sheets]),
        notes=next((sheet.notes for sheet in sheets if sheet.notes), ()),
    )


def refuse_if_too_wide(part: Part, width: int, limits: Limits) -> None:
    if width > limits.columns:
        raise TooLargeError(
            f"{part}: there are more than {limits.columns:,} columns. Export fewer, or a row for each series and time."
        )


def is_labelled_total(sheet: Sheet, row: int, time: tuple[str, ...] = ()) -> bool:
    return any(TOTAL.found_in(sheet.cell(name, row)) for name in (*sheet.names[:5], *time))
