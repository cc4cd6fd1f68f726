"""Numbers, whichever way their decimals and thousands are marked."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swarmcast.arrays import Flags, Floats
from swarmcast.errors import DataError
from swarmcast.reading.columns.names import TIME
from swarmcast.reading.options import Decimal
from swarmcast.reading.sheets import Cells, Sheet, as_cells, distinct, in_plain_characters, matches, sample

MISSING = (
    r"^(?:[-–—?.*_]*|n[/.]?[ade]\.?|n/?e|nan|null|none|nil|missing|no ?data|k\.a\.|[+-]?inf(?:inity)?|\\n|<na>"  # noqa: RUF001
    r"|unavailable|unknown|#[a-z/0!?]+|#+)$"
)
_COMMONLY_MISSING = ("", "?", "-", "NA", "N/A", "null")
_UNIT = r"(?:[kmg]?wh?|k?va|°[cf]|%|[$€£])"
_FLAGS = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def _written_with(decimal: str, group: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}})"
    return rf"^[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[+-]?\d+)?$"


NUMBER: dict[Decimal, str] = {"point": _written_with(".", ","), "comma": _written_with(",", ".")}
_READINGS_OF: dict[bool, tuple[Decimal, Decimal]] = {True: ("comma", "point"), False: ("point", "comma")}
"""By whether a number such as 1.234 has a comma: the decimal mark if it has decimals, and if it has thousands."""
_POINT_AND_NO_THOUSANDS = re.compile(r"-?(?:\d+\.(?:\d\d?|\d{4,})|(?:0|\d{4,})\.\d+)")
_ANY_NUMBER = re.compile("|".join(NUMBER.values()), re.IGNORECASE)


class Numbers(NamedTuple):
    values: Floats
    unread: Flags
    """Cells that are neither a number nor a sign for a missing one."""


class Mark(NamedTuple):
    """A column's decimal mark."""

    decimal: Decimal
    doubt: str | None = None
    """A number that the other mark would read too, if only custom decided between them."""


def is_number(text: str) -> bool:
    return bool(_ANY_NUMBER.match(re.sub(rf"(?i) ?{_UNIT}$|^\$", "", text).replace("\u2212", "-")))


def number_share(cells: Cells) -> float:
    """The share of numbers among the cells that are not missing, from a sample; NaN if there are none."""
    texts = sample(cells)
    if (values := _plain_numbers(texts)) is not None:
        return 1.0 if np.isfinite(values).any() else np.nan
    texts = _tidied(texts)
    present = ~matches(texts, MISSING)
    return float(matches(texts, _ANY_NUMBER.pattern)[present].mean()) if present.any() else np.nan


def parse_numbers(cells: Cells, decimal: Decimal = "point") -> Numbers:
    if decimal == "point" and (values := _plain_numbers(cells)) is not None:
        return Numbers(values, np.zeros(len(cells), dtype=bool))
    rows, texts = distinct(cells)
    texts = _tidied(texts)
    readable = matches(texts, NUMBER[decimal])
    digits = pc.replace_substring_regex(texts, r"[, ']|^\+" if decimal == "point" else r"[. ']|^\+", "")
    values = _plain_numbers(pc.if_else(readable, pc.replace_substring(digits, ",", "."), ""))
    assert values is not None
    return Numbers(values[rows], (~readable & ~matches(texts, MISSING))[rows])


def decimal_mark(sheet: Sheet, column: str, given: Decimal | None, *, must_know: bool) -> Mark:
    """The column's own numbers decide; then the option, the other columns, and the custom of the separator."""
    if _is_plainly_with_points(sheet.columns[column]):
        return Mark("point")
    if shown := _mark_shown(sample(sheet.columns[column])):
        return Mark(shown)
    texts = _tidied(pc.unique(sheet.columns[column]))
    if shown := _mark_shown(texts):
        return Mark(shown)
    marked = texts.filter(matches(texts, r"^[+-]?\d+[.,]\d{3}$"))
    if not len(marked):
        return Mark("point")
    example = str(marked[0].as_py())
    as_decimals, as_thousands = _READINGS_OF["," in example]
    if decided := given or _mark_of_others(sheet) or _mark_suggested(texts):
        return Mark(decided)
    if customary := _customary_mark(sheet, marked):
        return Mark(customary, example if customary == as_thousands or sheet.separator == ";" else None)
    if not must_know:
        return Mark(as_decimals)
    row = int(np.argmax(matches(sheet.columns[column], r"\d[.,]\d")))
    raise DataError(
        f"{sheet.place(row)}: {sheet.cell(column, row)!r} in column {column!r} could have decimals or thousands, and "
        "no other number settles it. Pass --decimal point or --decimal comma."
    )


def _is_plainly_with_points(cells: Cells) -> bool:
    """Spares most columns the patterns, whose cost adds up over thousands of them."""
    first = cells[:20].to_pylist()
    if any(_POINT_AND_NO_THOUSANDS.fullmatch(text) for text in first):
        return not any("," in text for text in first)
    return not any(pc.any(pc.match_substring(cells, mark)).as_py() for mark in ".,")


def _plain_numbers(cells: Cells) -> Floats | None:
    try:
        present = pc.if_else(pc.is_in(cells, as_cells(_COMMONLY_MISSING)), None, cells)
        values = present.cast(pa.float64()).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        return None
    return np.where(np.isfinite(values), values, np.nan)


def _tidied(cells: Cells) -> Cells:
    """Lower case, with a plain minus in front, and without the unit of the first cell that has one."""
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


def _mark_shown(cells: Cells) -> Decimal | None:
    texts = _tidied(cells)
    point, comma = (matches(texts, pattern) for pattern in NUMBER.values())
    lead = int((point & ~comma).sum()) - int((comma & ~point).sum())
    return None if (point == comma).all() else "point" if lead >= 0 else "comma"


def _mark_suggested(cells: Cells) -> Decimal | None:
    """987 beside 1,230 shows thousands: a writer that drops ".000" would have dropped that last zero too."""
    round_ones = cells.filter(matches(cells, r"^[+-]?\d+[.,]\d\d0$"))
    if not len(round_ones) or not matches(cells, r"^[+-]?[1-9]\d\d$").any():
        return None
    return _READINGS_OF["," in round_ones[0].as_py()][1]


def _mark_of_others(sheet: Sheet) -> Decimal | None:
    # In a workbook, numbers that were stored as numbers say nothing about those that were stored as text.
    samples = [sample(sheet.columns[name]) for name in sheet.names[:50] if sheet.separator and not TIME.are_in(name)]
    shown = set(map(_mark_shown, samples)) - {None} or set(map(_mark_suggested, samples)) - {None}
    return shown.pop() if len(shown) == 1 else None


def _customary_mark(sheet: Sheet, marked: Cells) -> Decimal | None:
    """Semicolons exist to leave the comma to decimals. With them, or with dots in dates, a point may mark thousands."""
    has_dotted_dates = any(matches(cells[:5], r"^\d\d?\.\d\d?\.\d\d").any() for cells in sheet.columns.values())
    if "," in marked[0].as_py():
        by_separator: dict[str, Decimal | None] = {";": "comma", ",": None if has_dotted_dates else "point"}
        return by_separator.get(sheet.separator)
    if sheet.separator == ";" and not has_dotted_dates:
        # As thousands, 523.456 would be more than the megawatts of nearly any grid.
        return "point" if matches(marked, r"\d{3}\.").any() else None
    return None if has_dotted_dates and sheet.separator not in ("", ",") else "point"
