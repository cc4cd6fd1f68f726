"""Tells rows of notes, totals and other tables from readings with an invalid time."""

import re

import numpy as np

from swarmcast.arrays import Flags, Integers
from swarmcast.errors import DataError
from swarmcast.reading.columns.cells import is_filled
from swarmcast.reading.columns.names import TIME, folded
from swarmcast.reading.columns.numbers import is_number
from swarmcast.reading.sheets import EXTRA_CELLS, Sheet, is_labelled_total
from swarmcast.reading.time_formats.dates import NO_DAY
from swarmcast.reading.time_formats.forms import ZEROS

MOST_LINES_OF_NOTES = 5


def dated_notes(sheet: Sheet, time: str, values: list[str]) -> list[int]:
    """Finds footer rows such as "Exported on, 2024-01-31": words in place of numbers, and a date in another form."""
    last_rows = np.flatnonzero(np.r_[sheet.part_of[1:] != sheet.part_of[:-1], True]).tolist()
    rows = (row - back for row in last_rows for back in range(MOST_LINES_OF_NOTES) if row - back > MOST_LINES_OF_NOTES)
    return [
        row
        for row in rows
        if re.search(r"^\D{5,}$", sheet.cell(values[0], row))
        and sheet.cell(time, row).translate(ZEROS) != sheet.cell(time, row - MOST_LINES_OF_NOTES).translate(ZEROS)
    ]


def count_notes(sheet: Sheet, is_read: Flags, time: tuple[str, ...], values: list[str]) -> int:
    """Counts the non-empty rows without a time. One that seems to be a reading is an error."""
    unread = np.flatnonzero(~is_read)
    unread = unread[np.any([is_filled(cells.take(unread)) for cells in sheet.columns.values()], axis=0)]
    if not len(unread):
        return 0
    last_read = np.full(len(sheet.parts), -1)
    last_read[sheet.part_of[is_read]] = np.flatnonzero(is_read)
    for row in unread.tolist():
        stamp = " ".join(filter(None, (sheet.cell(name, row) for name in time)))
        is_below = row > last_read[sheet.part_of[row]] >= 0
        if not any(is_number(sheet.cell(name, row)) for name in values):
            continue
        is_total = is_labelled_total(sheet, row, time)
        if not is_total and (not is_below or re.match(r"\W*\d", sheet.cell(time[0], row))):
            raise DataError(
                f"{sheet.place(row)}: {stamp[:100]!r} is not a time. Write times as 2024-01-31 13:00, in the years "
                "1900 to 2199, or pass --time to name another column."
            )
    return len(unread)


def text_below(sheet: Sheet, is_read: Flags) -> str:
    """The first notes under the last reading."""
    below = range(len(sheet) - int(np.argmax(is_read[::-1])), len(sheet))[: 2 * MOST_LINES_OF_NOTES]
    return "\n".join(": ".join(filter(None, (sheet.cell(name, row) for name in sheet.names[:5]))) for row in below)


def header_rows(sheet: Sheet, days: Integers, time: str) -> list[int]:
    """The rows among the readings in which a name stands in place of the time."""
    titles, is_dated = {folded(name) for name in sheet.names}, days != NO_DAY
    cells = {row: sheet.cell(time, row) for row in np.flatnonzero(~is_dated).tolist()}
    return [
        row
        for row, cell in cells.items()
        if folded(cell) in titles or (TIME.found_in(cell) and is_dated[row + 1 : row + 2].any())
    ]


def in_other_tables(sheet: Sheet, days: Integers, time: str, values: list[str]) -> Flags:
    """Flags the rows below a different header, to be left out.

    That is safe if they cover the same days. If they cover others they may hold the load, so the user must choose.
    """
    is_other, is_dated = np.zeros(len(sheet), dtype=bool), days != NO_DAY
    for row in header_rows(sheet, days, time):
        if is_other[row]:
            continue
        compared = (time, *values) if sheet.find(sheet.cell(time, row)) else values
        if name := next(
            (name for name in compared if _is_another_name(sheet.cell(name, row), sheet.title(name))), None
        ):
            start, end = np.searchsorted(sheet.part_of, sheet.part_of[row] + np.arange(2))
            if not np.isin(days[row:end][is_dated[row:end]], days[start:row]).all():
                raise DataError(
                    f"{sheet.place(row)}: another table starts here, with {sheet.cell(name, row)!r} under {name!r}. "
                    "Pass --table 1 for the first, --table 2 for the second, and so on."
                )
            is_other[row:end] = True
    return is_other


def _is_another_name(cell: str, name: str) -> bool:
    return bool(cell) and not is_number(cell) and folded(cell) not in folded(name)


def refuse_extra_cells(sheet: Sheet) -> None:
    if EXTRA_CELLS in sheet.columns and (extra := is_filled(sheet.columns[EXTRA_CELLS])).any():
        raise DataError(
            f"{sheet.place(int(np.argmax(extra)))}: there are more cells than the header has names. If numbers hold "
            "commas, export them in quotes or with semicolons between the cells."
        )
