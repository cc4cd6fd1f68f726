"""A column of text as an Arrow array, and the operations on it that every part of the reader needs."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from swarmcast.arrays import Flags, Integers

Cells: TypeAlias = Any
"""A column of trimmed text without nulls, as an Arrow array. Arrow has no type hints.

A sheet's column may be coded: a dictionary array, which holds each text once. Arrow's functions on text do not take
those, so use the ones here, or `as_plain`.
"""
TEXT = pa.large_string()
ROWS_TO_GUESS_FROM = 2000
MOST_CATEGORIES = 20


def as_cells(texts: Sequence[str]) -> Cells:
    return pa.array(texts, TEXT)


def is_coded(cells: Cells) -> bool:
    return isinstance(cells, pa.DictionaryArray)


def as_plain(cells: Cells) -> Cells:
    return cells.dictionary_decode() if is_coded(cells) else cells


def flags(answers: Cells) -> Flags:
    return np.asarray(answers.to_numpy(zero_copy_only=False), dtype=bool)


def _ask_each(cells: Cells, question: Callable[[Cells], Cells]) -> Flags:
    if is_coded(cells) and len(cells.dictionary) < len(cells):
        return flags(question(cells.dictionary).take(cells.indices))
    return flags(question(as_plain(cells)))


def is_filled(cells: Cells) -> Flags:
    return _ask_each(cells, lambda texts: pc.not_equal(texts, ""))


def is_among(cells: Cells, wanted: Sequence[str]) -> Flags:
    return _ask_each(cells, lambda texts: pc.is_in(texts, as_cells(wanted)))


def contains(cells: Cells, part: str) -> Flags:
    return _ask_each(cells, lambda texts: pc.match_substring(texts, part))


def matches(cells: Cells, pattern: str) -> Flags:
    return _ask_each(cells, lambda texts: pc.match_substring_regex(texts, pattern))


def are_equal(first: Cells, second: Cells) -> bool:
    return bool(as_plain(first).equals(as_plain(second)))


def distinct(cells: Cells) -> tuple[Integers, Cells]:
    """Each cell's index into the distinct texts, and those texts, plain and in the order in which they first occur."""
    if not is_coded(cells):
        encoded = cells.dictionary_encode()
        return encoded.indices.to_numpy(), encoded.dictionary
    codes, used = cells.indices.to_numpy(), cells.indices.unique().to_numpy()
    in_order = np.arange(len(used), dtype=np.int32)
    if not np.array_equal(used, in_order):
        renumbered = np.empty(len(cells.dictionary), dtype=np.int32)
        renumbered[used] = in_order
        codes = renumbered[codes]
    return codes, cells.dictionary.take(used)


def for_rows(values: NDArray[Any], rows: Integers) -> NDArray[Any]:
    """`values[rows]`, read-only. If all values are the same, as offsets and marks mostly are, it takes no memory."""
    if len(values) and np.array_equal(values[1:], values[:-1], equal_nan=True):
        return np.broadcast_to(values[0], len(rows))
    return values[rows]


def distinct_texts(cells: Cells) -> Cells:
    return as_plain(cells.unique())


def category_texts(cells: Cells) -> list[str]:
    """The distinct texts of a categorical column. Empty if it has too many to be one."""
    for some in (cells[:ROWS_TO_GUESS_FROM], cells):
        if len(texts := some.unique()) > MOST_CATEGORIES:
            return []
    return list(texts.to_pylist())


def sample(cells: Cells) -> Cells:
    """A random sample of the filled cells. Evenly spaced ones could all fall on one hour of the day."""
    filled = is_filled(cells)
    count = int(np.count_nonzero(filled))
    if count <= ROWS_TO_GUESS_FROM:
        return as_plain(cells.filter(filled))
    chosen = np.sort(np.random.default_rng(0).choice(count, ROWS_TO_GUESS_FROM, replace=False))
    return as_plain(cells.take(chosen if count == len(cells) else np.flatnonzero(filled)[chosen]))


def in_plain_characters(cells: Cells) -> Cells:
    """Full-width digits and no-break spaces become ordinary ones."""
    return cells if flags(pc.string_is_ascii(cells)).all() else pc.utf8_normalize(cells, "NFKC")
