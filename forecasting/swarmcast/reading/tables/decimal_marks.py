"""Decides whether a column writes its decimals with a point or a comma."""

import re
from typing import NamedTuple

import numpy as np

from swarmcast.errors import DataError
from swarmcast.reading.columns.cells import Cells, contains, distinct_texts, matches, sample
from swarmcast.reading.columns.names import TIME
from swarmcast.reading.columns.numbers import NUMBER, normalised
from swarmcast.reading.options import Decimal
from swarmcast.reading.sheets import Sheet

_MARKS_IF_DECIMALS_OR_THOUSANDS: dict[bool, tuple[Decimal, Decimal]] = {
    True: ("comma", "point"),
    False: ("point", "comma"),
}
"""The decimal mark if a number such as 1.234 has decimals, and if it has thousands. The key: it has a comma."""
_POINT_AND_NO_THOUSANDS = re.compile(r"-?(?:\d+\.(?:\d\d?|\d{4,})|(?:0|\d{4,})\.\d+)")


class DecimalMark(NamedTuple):
    """A column's decimal mark."""

    decimal: Decimal
    ambiguous_example: str | None = None
    """An example that the other mark would read too, if only convention decided between them."""


def decimal_mark(sheet: Sheet, column: str, given: Decimal | None, *, must_know: bool) -> DecimalMark:
    """Decided by the column's own numbers; then by the option, the other columns, and the separator's convention."""
    if _is_plainly_with_points(sheet.columns[column]):
        return DecimalMark("point")
    if shown := _mark_shown(sample(sheet.columns[column])):
        return DecimalMark(shown)
    texts = normalised(distinct_texts(sheet.columns[column]))
    if shown := _mark_shown(texts):
        return DecimalMark(shown)
    marked = texts.filter(matches(texts, r"^[+-]?\d+[.,]\d{3}$"))
    if not len(marked):
        return DecimalMark("point")
    example = str(marked[0].as_py())
    as_decimals, as_thousands = _MARKS_IF_DECIMALS_OR_THOUSANDS["," in example]
    if decided := given or _mark_of_others(sheet) or _mark_suggested(texts):
        return DecimalMark(decided)
    if customary := _customary_mark(sheet, marked):
        return DecimalMark(customary, example if customary == as_thousands or sheet.separator == ";" else None)
    if not must_know:
        return DecimalMark(as_decimals)
    row = int(np.argmax(matches(sheet.columns[column], r"\d[.,]\d")))
    raise DataError(
        f"{sheet.place(row)}: {sheet.cell(column, row)!r} in column {column!r} could have decimals or thousands, and "
        "no other number settles it. Pass --decimal point or --decimal comma."
    )


def _is_plainly_with_points(cells: Cells) -> bool:
    """A quick check that spares most columns the regular expressions, which are slow over thousands of them."""
    first = cells[:20].to_pylist()
    if any(_POINT_AND_NO_THOUSANDS.fullmatch(text) for text in first):
        return not any("," in text for text in first)
    return not any(contains(cells, mark).any() for mark in ".,")


def _mark_shown(cells: Cells) -> Decimal | None:
    texts = normalised(cells)
    point, comma = (matches(texts, pattern) for pattern in NUMBER.values())
    lead = int((point & ~comma).sum()) - int((comma & ~point).sum())
    return None if (point == comma).all() else "point" if lead >= 0 else "comma"


def _mark_suggested(cells: Cells) -> Decimal | None:
    """987 beside 1,230 shows thousands: a writer that drops ".000" would have dropped that last zero too."""
    round_ones = cells.filter(matches(cells, r"^[+-]?\d+[.,]\d\d0$"))
    if not len(round_ones) or not matches(cells, r"^[+-]?[1-9]\d\d$").any():
        return None
    return _MARKS_IF_DECIMALS_OR_THOUSANDS["," in round_ones[0].as_py()][1]


def _mark_of_others(sheet: Sheet) -> Decimal | None:
    # In a workbook, numbers that were stored as numbers say nothing about those that were stored as text.
    samples = [sample(sheet.columns[name]) for name in sheet.names[:50] if sheet.separator and not TIME.found_in(name)]
    shown = set(map(_mark_shown, samples)) - {None} or set(map(_mark_suggested, samples)) - {None}
    return shown.pop() if len(shown) == 1 else None


def _customary_mark(sheet: Sheet, marked: Cells) -> Decimal | None:
    """The mark that usually goes with the file's separator.

    Semicolons exist to leave the comma to decimals. With them, or with dots in dates, a point may mark thousands.
    """
    has_dotted_dates = any(matches(cells[:5], r"^\d\d?\.\d\d?\.\d\d").any() for cells in sheet.columns.values())
    if "," in marked[0].as_py():
        by_separator: dict[str, Decimal | None] = {";": "comma", ",": None if has_dotted_dates else "point"}
        return by_separator.get(sheet.separator)
    if sheet.separator == ";" and not has_dotted_dates:
        # As thousands, 523.456 would be more than the megawatts of nearly any grid.
        return "point" if matches(marked, r"\d{3}\.").any() else None
    return None if has_dotted_dates and sheet.separator not in ("", ",") else "point"
