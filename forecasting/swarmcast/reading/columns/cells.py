"""A column of text as an Arrow array, and the operations on it that every part of the reader needs."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swarmcast.arrays import Flags, Integers

Cells: TypeAlias = Any
"""A column of trimmed text without nulls, as an Arrow array. Arrow has no type hints."""
TEXT = pa.large_string()
ROWS_TO_GUESS_FROM = 2000
MOST_CATEGORIES = 20


def as_cells(texts: Sequence[str]) -> Cells:
    return pa.array(texts, TEXT)


def flags(answers: Cells) -> Flags:
    return np.asarray(answers.to_numpy(zero_copy_only=False), dtype=bool)


def is_filled(cells: Cells) -> Flags:
    return flags(pc.not_equal(cells, ""))


def matches(cells: Cells, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(cells, pattern))


def distinct(cells: Cells) -> tuple[Integers, Cells]:
    """Dictionary-encodes the cells: each cell's index into the distinct texts, and those texts."""
    encoded = cells.dictionary_encode()
    return encoded.indices.to_numpy(), encoded.dictionary


def category_texts(cells: Cells) -> list[str]:
    """The distinct texts of a categorical column. Empty if it has too many to be one."""
    for some in (cells[:ROWS_TO_GUESS_FROM], cells):
        if len(texts := some.unique()) > MOST_CATEGORIES:
            return []
    return list(texts.to_pylist())


def sample(cells: Cells) -> Cells:
    """A random sample of the filled cells. Evenly spaced ones could all fall on one hour of the day."""
    rows = np.flatnonzero(is_filled(cells))
    if len(rows) > ROWS_TO_GUESS_FROM:
        rows = np.sort(np.random.default_rng(0).choice(rows, ROWS_TO_GUESS_FROM, replace=False))
    return cells.take(rows)


def in_plain_characters(cells: Cells) -> Cells:
    """Full-width digits and no-break spaces become ordinary ones."""
    return cells if flags(pc.string_is_ascii(cells)).all() else pc.utf8_normalize(cells, "NFKC")
