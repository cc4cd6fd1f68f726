"""Finds the table of readings in JSON, and makes a sheet of it."""

import re
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from swarmcast.errors import DataError, listed
from swarmcast.reading.columns.cells import as_cells
from swarmcast.reading.columns.numbers import number_share
from swarmcast.reading.files.header import ROWS_TO_SEARCH
from swarmcast.reading.files.json_rows import Fields, Objects, fields_of, is_label, row_lists
from swarmcast.reading.files.json_text import parse_json, too_many_values
from swarmcast.reading.files.stacked import no_such_table
from swarmcast.reading.options import Limits, ReadingOptions
from swarmcast.reading.sheets import NoTableError, Part, Sheet, refuse_if_too_wide
from swarmcast.reading.time_formats.zone_names import fixed_zone
from swarmcast.reading.times.detection import NoTimeError, guess_time

MOST_TABLES = 100


@dataclass
class _Table:
    envelope: Objects
    names: dict[str, None] = field(default_factory=dict)
    rows: list[Fields] = field(default_factory=list)


def json_sheet(part: Part, content: bytes, options: ReadingOptions, limits: Limits) -> Sheet:
    part = part._replace(row_word="record")
    tables = _tables(part, parse_json(part, content, limits), limits)
    sheets = {".".join(path): _as_sheet(part, path, table) for path, table in tables.items()}
    sheets = {name: sheet for name, sheet in sheets.items() if _holds_readings(sheet, options.time)}
    if not sheets:
        raise NoTableError(
            f"{part}: there are no readings in the JSON, that is, no list with times and numbers. Download it again."
        )
    return _chosen(part, sheets, options.table)


def _tables(part: Part, document: Any, limits: Limits) -> dict[tuple[str, ...], _Table]:
    """Groups the rows by their path in the document.

    The cells are counted, as records with few shared names or with many labels make a table far larger than its file.
    """
    tables: dict[tuple[str, ...], _Table] = {}
    cells = 0
    for row_list in row_lists(document):
        if not row_list.rows or (row_list.path not in tables and len(tables) == MOST_TABLES):
            continue
        table = tables.setdefault(row_list.path, _Table(row_list.envelope))
        cells -= len(table.names) * len(table.rows)
        table.names |= dict.fromkeys(chain(*row_list.rows, row_list.labels))
        refuse_if_too_wide(part, len(table.names), limits)
        if (cells := cells + len(table.names) * (len(table.rows) + len(row_list.rows))) > limits.json_values:
            raise too_many_values(part, limits)
        table.rows += [row_list.labels | row for row in row_list.rows] if row_list.labels else row_list.rows
    return tables


def _as_sheet(part: Part, path: tuple[str, ...], table: _Table) -> Sheet:
    """The envelope's fields become remarks, as the lines above a header do. They may name the unit or the zone."""
    columns = {name: as_cells([row.get(name, "") for row in table.rows]) for name in table.names}
    around = {name: text for each in table.envelope for name, text in fields_of(each).items() if is_label(text)}
    units, remarks = {}, []
    for name, text in around.items():
        holder, _, column = name.rpartition(".")
        if not holder.endswith("units"):
            remarks.append(f"{name}: {text}")
        elif column in columns and holder.rpartition(".")[2] in ("units", *(f"{each}_units" for each in path)):
            units[column] = text
    if re.fullmatch(r"-?\d{1,5}", offset := around.get("utc_offset_seconds", "")) and abs(int(offset)) <= 14 * 3600:
        # Open-Meteo writes a whole reply at this one offset, whatever the clocks of the zone that it names do.
        units["time"] = fixed_zone(int(offset) // 60)
    sheet = Sheet.of(part, columns, np.arange(len(table.rows), dtype=np.int32) + 1)
    return replace(sheet, units=units, remarks="\n".join(remarks[:ROWS_TO_SEARCH]))


def _holds_readings(sheet: Sheet, time: tuple[str, ...]) -> bool:
    if time and all(map(sheet.find, time)):
        return True
    try:
        time = guess_time(sheet) if sheet.names else ()
    except DataError as error:
        return not isinstance(error, NoTimeError)
    return any(number_share(sheet.columns[name]) > 0.5 for name in sheet.names if name not in time)


def _chosen(part: Part, sheets: dict[str, Sheet], number: int | None) -> Sheet:
    """The table that `--table` names, or else one far longer than the others, as hours are beside daily sums."""
    if len(sheets) == 1:
        return next(iter(sheets.values()))
    if number is not None:
        if number > len(sheets):
            raise no_such_table(str(part), number, len(sheets))
        return replace(list(sheets.values())[number - 1], is_one_of_several=True)
    longest, second, *_ = sorted(sheets, key=lambda name: -len(sheets[name]))
    several = f"{part}: there are {len(sheets)} tables ({listed(sheets)})"
    if len(sheets[longest]) < 3 * len(sheets[second]):
        raise DataError(f"{several}. Pass --table 1 for the first, --table 2 for the second, and so on.")
    return replace(sheets[longest], notes=(f"{several}, and {longest!r} is read. To read another, pass --table.",))
