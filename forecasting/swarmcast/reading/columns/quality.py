"""Columns that say which rows hold no real reading."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from swarmcast.arrays import Flags, Floats
from swarmcast.reading.columns import names
from swarmcast.reading.sheets import Sheet, few_texts, flags

_INVALID = re.compile(
    r"\b(?:in ?valid\w*|not valid|missing|bad|error|fault|faulty|failed|no ?(?:data|read|reading|value)|placeholder"
    r"|unavailable|not available|offline|ungultig\w*|fehl(?:t|end\w*|er\w*)|gestort\w*|manquant\w*|ongeldig\w*"
    r"|ontbre\w+|non valid\w|mancante|sin datos|ugyldig|ogiltig\w*|mangler|saknas|puuttu\w+|brak|欠測|결측)\b"
)
_DENIED = re.compile(r"\b(?:no|not|non|without|kein\w*) (?:error|fault|fehler|missing|bad)")
_VALIDITY = names.Words("missing error estado stato etat statut", "valid qualit kwaliteit kvalitet calidad")
_NO, _YES = ("false", "no", "n", "0"), ("true", "yes", "y", "1")
ROWS_THAT_SHOW_A_PLACEHOLDER = 6


class Mark(NamedTuple):
    """The rows that have one text in one column."""

    column: str
    text: str
    rows: Flags


def marks_in(sheet: Sheet, columns: list[str], numeric: Collection[str]) -> list[Mark]:
    """A column of numbers marks rows only if its heading says so."""
    marks = []
    for name in columns:
        cells = sheet.columns[name]
        if name not in numeric or _is_a_status(name):
            marks += [Mark(name, text, flags(pc.equal(cells, text))) for text in few_texts(cells)]
    return marks


def without_invalid(
    sheet: Sheet, name: str, load: Floats, marks: list[Mark], numeric: Collection[str]
) -> tuple[Floats, list[str]]:
    """The load, missing where a mark calls it invalid. Other marks that look like that get a note."""
    notes = []
    for column, text, rows in marks:
        is_read = np.isfinite(load)
        if not (is_marked := rows & is_read).any():
            continue
        are_placeholders = _are_placeholders(load, is_marked, is_read)
        is_invalid = _says_invalid(column, text) and (are_placeholders or not _names_another(column, name, numeric))
        marked = (
            f"{sheet.place(int(np.argmax(is_marked)))}: {int(is_marked.sum()):,} readings of {name!r} have "
            f"{text[:100]!r} in column {column!r}"
        )
        if is_invalid and (are_placeholders or _is_a_status(column)):
            notes.append(f"{marked}, and count as missing.")
            load = np.where(is_marked, np.nan, load)
        elif is_invalid or are_placeholders:
            alike = f", and are all {load[is_marked][0]:g}" if are_placeholders else ""
            notes.append(f"{marked}{alike}. If they are no readings, pass --keep with that column's other values.")
    return load, notes


def _is_a_status(column: str) -> bool:
    return names.STATUS.are_in(column) or _VALIDITY.are_in(column)


def _says_invalid(flag: str, text: str) -> bool:
    """In so many words, or as the answer to a heading such as "is_valid"."""
    heading, words = names.spelt_out(flag), names.spelt_out(text)
    if words in _YES or words in _NO:
        return words in _YES if _INVALID.search(heading) else words in _NO and "valid" in heading.split()
    return bool(_INVALID.search(words)) and not _DENIED.search(words)


def _are_placeholders(load: Floats, is_marked: Flags, is_read: Flags) -> bool:
    """Whether the marked rows all hold one value, which few of the others do."""
    marked, others = load[is_marked], load[is_read & ~is_marked]
    if not len(others) or np.ptp(marked) or (marked[0] != 0 and len(marked) < ROWS_THAT_SHOW_A_PLACEHOLDER):
        return False
    # Where zeros are common, a few rows that are all zero are chance.
    return bool(np.mean(others == marked[0]) ** len(marked) < 0.01 and np.mean(others == marked[0]) < 0.9)


def _names_another(flag: str, name: str, numeric: Collection[str]) -> bool:
    """ "gas_status" is about the column "gas (m3)"."""
    words = set(names.spelt_out(flag).split()) - set(names.spelt_out(name).split())
    others = (other for other in numeric if other != name and not _is_a_status(other))
    return any(not words.isdisjoint(names.spelt_out(other).split()) for other in others)
