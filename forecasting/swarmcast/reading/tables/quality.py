"""Status and quality columns that flag rows as holding no real reading."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from swarmcast.arrays import Flags, Floats
from swarmcast.reading.columns import names
from swarmcast.reading.columns.cells import category_texts, is_among
from swarmcast.reading.sheets import Sheet

_INVALID = re.compile(
    r"\b(?:in ?valid\w*|not valid|missing|bad|error|fault|faulty|failed|no ?(?:data|read|reading|value)|placeholder"
    r"|unavailable|not available|ungultig\w*|fehl(?:t|end\w*|er\w*)|gestort\w*|manquant\w*|ongeldig\w*"
    r"|ontbre\w+|non valid\w|mancante|sin datos|ugyldig|ogiltig\w*|mangler|saknas|puuttu\w+|brak|欠測|결측)\b"
)
_DENIED = re.compile(r"\b(?:no|not|non|without|kein\w*) (?:error|fault|fehler|missing|bad)|estimat|substitut")
_VALIDITY = names.Keywords("missing error estado stato etat statut", "valid qualit kwaliteit kvalitet calidad")
_OF_A_READING = names.Keywords(
    "is of data value interval code method type 2 3 4 kwh kw mw mwh", "read meter measure electric energ power mess"
)
_IDLE = names.Keywords("off idle available standby closed stopped night")
_NO, _YES = ("false", "no", "n", "0"), ("true", "yes", "y", "1")
ROWS_THAT_SHOW_A_PLACEHOLDER = 6


class StatusFlag(NamedTuple):
    """The rows that have one value in one status column."""

    column: str
    text: str
    rows: Flags


def status_flags(sheet: Sheet, columns: list[str], numeric: Collection[str]) -> list[StatusFlag]:
    """Each value of each categorical column. A column of numbers counts only if its heading names a status."""
    marks = []
    for name in columns:
        cells = sheet.columns[name]
        if name not in numeric or _is_a_status(name):
            marks += [StatusFlag(name, text, is_among(cells, [text])) for text in category_texts(cells)]
    return marks


def without_invalid(
    sheet: Sheet, name: str, load: Floats, marks: list[StatusFlag], numeric: Collection[str]
) -> tuple[Floats, list[str]]:
    """The load, missing where a flag calls it invalid. A flag that may mean so gets a note."""
    notes = []
    for column, text, rows in marks:
        is_read = np.isfinite(load)
        if not (is_marked := rows & is_read).any():
            continue
        is_invalid, value = _says_invalid(column, text), load[np.argmax(is_marked)]
        may_be_placeholder = is_invalid or (value <= 0 and not _IDLE.found_in(text))
        are_placeholders = may_be_placeholder and _are_placeholders(load, is_marked, is_read)
        if not are_placeholders and (not is_invalid or _is_about_another(sheet, column, name, numeric)):
            continue
        marked = (
            f"{sheet.place(int(np.argmax(is_marked)))}: {int(is_marked.sum()):,} readings of {name!r} have "
            f"{text[:100]!r} in column {column!r}"
        )
        if is_invalid and (are_placeholders or _is_status_of(column, name)):
            notes.append(f"{marked}, and count as missing.")
            load = np.where(is_marked, np.nan, load)
        else:
            alike = f", and are all {value:g}" if are_placeholders else ""
            notes.append(
                f"{marked}{alike}. If they are not real readings, pass --keep with that column's other values."
            )
    return load, notes


def _is_a_status(column: str) -> bool:
    return names.STATUS.found_in(column) or _VALIDITY.found_in(column)


def _is_status_of(column: str, load: str) -> bool:
    """ "Reading quality" is about the load, but "air quality" and "inverter status" are not."""
    words = set(names.plain_words(column).split()) - set(names.plain_words(load).split())
    is_plain = (_is_a_status(word) or _OF_A_READING.found_in(word) or names.LOAD.found_in(word) for word in words)
    return _is_a_status(column) and all(is_plain)


def _is_about_another(sheet: Sheet, column: str, load: str, numeric: Collection[str]) -> bool:
    """Whether a status column describes another column than the load.

    Where each column of values is followed by a status under the same heading, its position tells whose it is.
    """
    others = [name for name in numeric if name != load and not _is_a_status(name)]
    if f"{column} (2)" in sheet.columns or re.search(r" \(\d+\)$", column):
        before = [name for name in sheet.names[: sheet.names.index(column)] if name == load or name in others]
        return before[-1:] != [load]
    return names.is_about_another(column, [load], others) or names.WEATHER.found_in(column)


def _says_invalid(flag: str, text: str) -> bool:
    """Whether the text calls a reading invalid, in words or as the answer to a heading such as "is_valid"."""
    heading, words = names.plain_words(flag), names.plain_words(text)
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
