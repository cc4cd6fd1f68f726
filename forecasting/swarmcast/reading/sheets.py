"""Tables as text, before any cell is given a meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swarmcast.arrays import Flags, Integers
from swarmcast.errors import ColumnError, DataError, listed, nearest
from swarmcast.reading.columns.names import folded

Cells: TypeAlias = Any
"""A column of trimmed text without nulls, as an Arrow array. Arrow has no type hints."""
TEXT = pa.large_string()
ROWS_TO_GUESS_FROM = 2000
MOST_COLUMNS_TO_SEARCH = 60
MOST_KINDS = 20
BEYOND_THE_HEADER = ""
"""The name of a column that gathers the cells for which the header has no place."""


class NoTableError(DataError):
    """A file or sheet holds no readings. Beside others that do, it is passed over."""


class Part(NamedTuple):
    """A file, or a sheet of a workbook."""

    file: str
    sheet: str | None = None
    row_word: str = "line"
    """What its rows are called in messages."""

    def at(self, line: int) -> str:
        return f"{self}, {self.row_word} {line}"

    def __str__(self) -> str:
        return self.file if self.sheet is None else f"{self.file}, sheet {self.sheet!r}"


@dataclass(frozen=True)
class Sheet:
    """The rows under one header, which may come from many files."""

    parts: tuple[Part, ...]
    columns: Mapping[str, Cells]
    part_of: Integers
    lines: Integers
    separator: str = ""
    """Empty unless the cells come from delimited text."""
    units: Mapping[str, str] = field(default_factory=dict)
    remarks: str = ""
    """What stands above the header, and later a note below the readings that names their zone."""
    unnamed_load: str | None = None
    """The column of values whose name was made up here, and so says nothing about them."""
    is_one_of_several: bool = False
    """Whether `--table` picked it."""
    notes: tuple[str, ...] = ()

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
        return [name for name in self.columns if name != BEYOND_THE_HEADER]

    def title(self, column: str) -> str:
        """The column's name with its unit."""
        return f"{column} {self.units.get(column, '')}".strip()

    def place(self, row: int) -> str:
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

    def require(self, name: str, option: str) -> str:
        found = self.find(name)
        if not found:
            raise ColumnError(
                f"{self.name}: there is no column {name!r}; the nearest is {nearest(name, self.names)!r}. "
                f"Pass {option} with one of {listed(self.names)}."
            )
        return found


def stack(sheets: Sequence[Sheet]) -> Sheet:
    """Sheets with the same columns become one, so that guesses rest on all their rows."""
    first = sheets[0]
    if len(sheets) == 1:
        return first
    return replace(
        first,
        parts=tuple(sheet.parts[0] for sheet in sheets),
        columns={
            name: pa.concat_arrays([sheet.columns[sheet.find(name) or name] for sheet in sheets])
            for name in first.columns
        },
        part_of=np.repeat(np.arange(len(sheets), dtype=np.int32), [len(sheet) for sheet in sheets]),
        lines=np.concatenate([sheet.lines for sheet in sheets]),
        notes=next((sheet.notes for sheet in sheets if sheet.notes), ()),
    )


def as_cells(texts: Sequence[str]) -> Cells:
    return pa.array(texts, TEXT)


def flags(answers: Cells) -> Flags:
    return np.asarray(answers.to_numpy(zero_copy_only=False), dtype=bool)


def is_filled(cells: Cells) -> Flags:
    return flags(pc.not_equal(cells, ""))


def matches(cells: Cells, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(cells, pattern))


def distinct(cells: Cells) -> tuple[Integers, Cells]:
    """For each cell, its position among the different texts; and those texts."""
    encoded = cells.dictionary_encode()
    return encoded.indices.to_numpy(), encoded.dictionary


def few_texts(cells: Cells) -> list[str]:
    """The different texts of a column that sorts rows into kinds. Empty for one that holds values."""
    for some in (cells[:ROWS_TO_GUESS_FROM], cells):
        if len(texts := some.unique()) > MOST_KINDS:
            return []
    return list(texts.to_pylist())


def sample(cells: Cells) -> Cells:
    """Filled cells from all over the column. They are drawn, because even steps could fall on one hour of the day."""
    rows = np.flatnonzero(is_filled(cells))
    if len(rows) > ROWS_TO_GUESS_FROM:
        rows = np.sort(np.random.default_rng(0).choice(rows, ROWS_TO_GUESS_FROM, replace=False))
    return cells.take(rows)


def in_plain_characters(cells: Cells) -> Cells:
    """Full-width digits and no-break spaces become ordinary ones."""
    return cells if flags(pc.string_is_ascii(cells)).all() else pc.utf8_normalize(cells, "NFKC")
