"""Parses numbers, whichever way their decimals and thousands are marked."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swarmcast.arrays import Flags, Floats
from swarmcast.reading.columns.cells import Cells, as_cells, distinct, in_plain_characters, is_coded, matches, sample
from swarmcast.reading.options import Decimal

MISSING = (
    r"^(?:[-–—?.*_]*|n[/.]?[ade]\.?|n/?e|nan|null|none|nil|missing|no ?data|k\.a\.|[+-]?inf(?:inity)?|\\n|<na>"  # noqa: RUF001
    r"|unavailable|unknown|#[a-z/0!?]+|#+)$"
)
CELLS_AT_ONCE = 2**18
_COMMONLY_MISSING = ("", "?", "-", "NA", "N/A", "null")
_UNIT = r"(?:[kmg]?wh?|k?va|°[cf]|%|[$€£])"
_FLAGS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def _written_with(decimal: str, group: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
    return rf"^[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?$"


NUMBER: dict[Decimal, str] = {"point": _written_with(".", ","), "comma": _written_with(",", ".")}
_ANY_NUMBER = re.compile("|".join(NUMBER.values()), re.IGNORECASE)


class Numbers(NamedTuple):
    values: Floats
    unread: Flags
    """The cells that are neither a number nor a marker of a missing value."""


def is_number(text: str) -> bool:
    return bool(_ANY_NUMBER.match(re.sub(rf"(?i) ?{_UNIT}$|^\$", "", text).replace("\u2212", "-")))


def number_share(cells: Cells) -> float:
    """The share of numbers among the cells that are not missing, from a sample; NaN if there are none."""
    texts = sample(cells)
    if (values := _plain_numbers(texts)) is not None:
        return 1.0 if np.isfinite(values).any() else np.nan
    texts = normalised(texts)
    present = ~matches(texts, MISSING)
    return float(matches(texts, _ANY_NUMBER.pattern)[present].mean()) if present.any() else np.nan


def parse_numbers(cells: Cells, decimal: Decimal = "point") -> Numbers:
    if is_coded(cells):
        rows, texts = distinct(cells)
        of_texts = parse_numbers(texts, decimal)
        return Numbers(of_texts.values[rows], of_texts.unread[rows])
    if decimal == "point" and (values := _plain_numbers(cells)) is not None:
        return Numbers(values, np.zeros(len(cells), dtype=bool))
    rows, texts = distinct(cells)
    texts = normalised(texts)
    readable = matches(texts, NUMBER[decimal])
    digits = pc.replace_substring_regex(texts, r"[, ']|^\+" if decimal == "point" else r"[. ']|^\+", "")
    values = _plain_numbers(pc.if_else(readable, pc.replace_substring(digits, ",", "."), ""))
    assert values is not None
    return Numbers(values[rows], (~readable & ~matches(texts, MISSING))[rows])


def _plain_numbers(cells: Cells) -> Floats | None:
    values = np.empty(len(cells))
    for start in range(0, len(cells), CELLS_AT_ONCE):
        some = cells[start : start + CELLS_AT_ONCE]
        present = pc.if_else(pc.is_in(some, as_cells(_COMMONLY_MISSING)), None, some)
        try:
            values[start : start + len(some)] = present.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowInvalid:
            return None
    values[~np.isfinite(values)] = np.nan
    return values


def normalised(cells: Cells) -> Cells:
    """The cells in lower case, with a plain minus in front, and without the unit of the first cell that has one."""
    texts = pc.utf8_lower(in_plain_characters(cells))
    if not matches(texts, r"[^-\d.,]|.-").any():
        return texts
    with_unit = texts.filter(matches(texts, rf"\d ?{_UNIT}$"))
    if len(with_unit):
        unit = re.sub(r"^.*\d ?", "", with_unit[0].as_py(), flags=re.DOTALL)
        texts = pc.replace_substring_regex(texts, rf"(\d) ?{re.escape(unit)}$", r"\1")
    rewrites = [("\u2212", "-"), ("\u2019", "'"), ("^(-?)[$€£]", r"\1"), (r"^\((\d.*)\)$|^(\d.*)-$", r"-\1\2")]
    for pattern, replacement in [*rewrites, *((f"^{word}$", digit) for word, digit in _FLAGS.items())]:
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    return texts
