"""Tells rows of notes and totals from readings whose time is spoilt."""

import re

import numpy as np

from swarmcast.arrays import Flags
from swarmcast.errors import DataError
from swarmcast.reading.columns.names import TOTAL, folded
from swarmcast.reading.columns.numbers import is_number
from swarmcast.reading.sheets import BEYOND_THE_HEADER, Sheet, is_filled
from swarmcast.reading.times.forms import ZEROS

MOST_LINES_OF_NOTES = 5


def dated_notes(sheet: Sheet, time: str, values: list[str]) -> list[int]:
    """Last rows such as "Exported on, 2024-01-31": words in place of numbers, and a date unlike those above."""
    last_rows = np.flatnonzero(np.diff(sheet.part_of, append=-1)).tolist()
    rows = (row - back for row in last_rows for back in range(MOST_LINES_OF_NOTES) if row - back > MOST_LINES_OF_NOTES)
    return [
        row
        for row in rows
        if re.search(r"^\D{5,}$", sheet.cell(values[0], row))
        and sheet.cell(time, row).translate(ZEROS) != sheet.cell(time, row - MOST_LINES_OF_NOTES).translate(ZEROS)
    ]


def count_notes(sheet: Sheet, is_read: Flags, time: tuple[str, ...], values: list[str]) -> int:
    """How many rows without a time hold something. One that seems to be a reading is an error."""
    unread = np.flatnonzero(~is_read)
    unread = unread[np.any([is_filled(cells.take(unread)) for cells in sheet.columns.values()], axis=0)]
    last_read = np.full(len(sheet.parts), -1)
    last_read[sheet.part_of[is_read]] = np.flatnonzero(is_read)
    for row in unread.tolist():
        stamp = " ".join(filter(None, (sheet.cell(name, row) for name in time)))
        is_below = row > last_read[sheet.part_of[row]] >= 0
        if not is_below:
            _refuse_another_header(sheet, row, time[0], values)
        if not any(is_number(sheet.cell(name, row)) for name in values):
            continue
        is_total = any(TOTAL.are_in(sheet.cell(name, row)) for name in sheet.names[:5] + list(time))
        if not is_total and (not is_below or re.match(r"\W*\d", sheet.cell(time[0], row))):
            raise DataError(
                f"{sheet.place(row)}: {stamp[:100]!r} is not a time. Write times as 2024-01-31 13:00, in the years "
                "1900 to 2199, or pass --time to name another column."
            )
    return len(unread)


def _refuse_another_header(sheet: Sheet, row: int, time: str, values: list[str]) -> None:
    """The same header again is harmless. Under a different one, the columns mean something else."""
    titles = {folded(name) for name in sheet.names}
    if folded(sheet.cell(time, row)) not in titles:
        return
    for name in (time, *values):
        if (written := sheet.cell(name, row)) and not is_number(written) and folded(written) not in folded(name):
            raise DataError(
                f"{sheet.place(row)}: another table starts here, with {written!r} under {name!r}. "
                "Put each table in a file of its own."
            )


def refuse_extra_cells(sheet: Sheet) -> None:
    if BEYOND_THE_HEADER in sheet.columns and (extra := is_filled(sheet.columns[BEYOND_THE_HEADER])).any():
        raise DataError(
            f"{sheet.place(int(np.argmax(extra)))}: there are more cells than the header has names. If numbers hold "
            "commas, export them in quotes or with semicolons between the cells."
        )
