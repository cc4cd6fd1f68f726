"""Reads CSV and other delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from swarmcast.arrays import Integers
from swarmcast.errors import DataError
from swarmcast.reading.columns.cells import TEXT, Cells, as_cells, as_plain, matches
from swarmcast.reading.columns.joining import joined, trimmed
from swarmcast.reading.files.first_lines import KnownLayouts, Layout
from swarmcast.reading.files.header import ROWS_TO_SEARCH, Header, Kind, find_header, kind_of
from swarmcast.reading.files.stacked import chosen_table
from swarmcast.reading.options import Limits
from swarmcast.reading.sheets import EXTRA_CELLS, NoTableError, Part, Sheet, refuse_if_too_wide
from swarmcast.reading.time_formats.forms import ZEROS

SEPARATORS = ",;\t|"
_HEAD_BYTES = 2**21
BYTES_WORTH_CODING = 2**22
_LONGEST_REPEATING_NUMBER = 8
_SCORE_OF_KIND = {Kind.DATE: 3, Kind.CLOCK: 1, Kind.NUMBER: 1, Kind.EMPTY: 0, Kind.TEXT: 0}


def delimited_sheet(
    part: Part, content: bytes, expected: Sequence[str], table: int | None, limits: Limits, layouts: KnownLayouts
) -> Sheet:
    if not content or content.isspace():
        raise NoTableError(f"{part}: the file is empty. Export it again.")
    head = _head(content)
    known = layouts.find(head)
    found = known.separator if known else _separator(head)
    content, separator = (content, found) if found else (_with_tabs(content), "\t")
    if f'{separator} "'.encode() in content[:_HEAD_BYTES]:
        content = re.sub(re.escape(separator.encode()) + b' +"', separator.encode() + b'"', content)
    refuse_if_too_wide(part, max(line.count(separator) for line in _head(content)) + 1, limits)
    if table:
        lines = [line.decode() for line in io.BytesIO(content)]
        rows, lines_read = _split(lines, separator)
        if chosen := chosen_table(part, rows, table):
            kept = [line for at in chosen.rows for line in range(lines_read[at], lines_read[at + 1])]
            alone, _ = _sheet(part, "".join(lines[line] for line in kept).encode(), separator, expected, None)
            return chosen.with_file_lines(alone, np.array(kept) + 1)
    sheet, header = _sheet(part, content, separator, expected, known.header if known else None)
    if found and not known:
        layouts.add(head, Layout(separator, header))
    return sheet


def _sheet(
    part: Part, content: bytes, separator: str, expected: Sequence[str], header: Header | None
) -> tuple[Sheet, Header]:
    head = _head(content)
    rows, lines_read = _split(head, separator)
    header = header or find_header(part, rows, expected)
    lines_above = lines_read[header.first_row]
    usual_width = Counter(len(row) for row in rows[header.first_row :] if any(row)).most_common(1)[0][0]

    body = pa.py_buffer(content).slice(sum(len(line.encode()) for line in head[:lines_above]))
    example = next(row for row in reversed(rows) if len(row) == usual_width)
    are_coded = [len(body) > BYTES_WORTH_CODING and _may_repeat(cell) for cell in example]
    columns, short_rows = _columns(part, body, separator, are_coded, len(header.names))
    names = [*header.names, *(f"column {number + 1}" for number in range(len(header.names), len(columns)))]
    named = dict(zip(names, columns, strict=True))
    if separator == "," and len(columns) > len(header.names):
        # An unquoted 1,5 or 1,234 has moved every cell after it.
        extra = [as_plain(named.pop(name)) for name in names[len(header.names) :]]
        named[EXTRA_CELLS] = pc.binary_join_element_wise(*extra, pa.scalar("", TEXT))
    sheet = Sheet.of(part, named, np.arange(lines_above + 1, lines_above + 1 + len(columns[0]), dtype=np.int32))
    _refuse_if_cut_short(sheet, content, short_rows, separator)
    return replace(sheet, separator=separator, units=header.units, remarks=header.remarks), header


def _head(content: bytes) -> list[str]:
    lines = islice(io.BytesIO(content[:_HEAD_BYTES]), ROWS_TO_SEARCH)
    return [line.decode(errors="ignore") for line in lines]


def _split(lines: Sequence[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """The rows, and how many lines stand above each."""
    rows, lines_read = [], [0]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            rows.append([cell.strip() for cell in row])
            lines_read.append(reader.line_num)
    except csv.Error:
        pass  # A cell too long to be a name or a number ends the search for the header.
    return rows, lines_read


def _separator(head: list[str]) -> str | None:
    """The separator that yields the most dates and numbers, or None for spaces.

    Splitting at a decimal comma leaves fragments such as "5;3", which count against it.
    """
    lines = [line[:1000] for line in head[:: max(len(head) // 30, 1)]]
    scores = {each: _separator_score(lines, each) for each in SEPARATORS if any(each in line for line in lines)}
    best = max(scores, key=scores.__getitem__, default=None)
    if best is None or scores[best] <= 0:
        return best if best and all(best in line for line in lines if line.strip()) else None
    # The commas may be those of decimals, in columns that are set apart by spaces.
    spaced = [_with_tabs(line.encode()).decode() for line in lines] if best == "," else []
    return None if _separator_score(spaced, "\t") > scores[best] else best


def _separator_score(lines: list[str], separator: str) -> int:
    rows = [row for line in lines for row in _split([line], separator)[0] if len(row) > 1]
    fragments = sum(bool(re.search(r"\d[;\t|]|[;\t|]\d", cell)) for row in rows for cell in row)
    dated = sum(any(kind_of(cell) is Kind.DATE for cell in row) for row in rows)
    return sum(_SCORE_OF_KIND[kind_of(cell)] for row in rows for cell in row) + 5 * dated - 2 * fragments


def _with_tabs(content: bytes) -> bytes:
    """Turns the spaces between columns into tabs. A date keeps its clock time unless the header names both."""
    content = b"\n".join(line.strip(b" ") for line in content.split(b"\n"))
    head = content[:_HEAD_BYTES].splitlines()[:ROWS_TO_SEARCH]
    if sum(b"  " in line for line in head) > 0.9 * len(head):
        wide = re.sub(rb"  +", b"\t", content)
        if len({line.count(b"\t") for line in wide[:_HEAD_BYTES].splitlines()[: len(head)][-20:] if line}) == 1:
            return wide
    widths = [len(line.split()) for line in head if line]
    names = next((len(line.split()) for line in reversed(head) if re.match(rb"\D+$", line)), None)
    together = rb"(?!\d\d?:\d\d)" if widths and names != widths[len(widths) // 2] else b""
    return re.sub(rb" " + together + rb"(?![AP]M\b)", b"\t", re.sub(rb"  +", b" ", content))


def _may_repeat(cell: str) -> bool:
    return len(cell) <= _LONGEST_REPEATING_NUMBER or kind_of(cell) is not Kind.NUMBER


def _columns(part: Part, body: Any, separator: str, are_coded: list[bool], named: int) -> tuple[list[Cells], list[int]]:
    """The columns, with a cell for every line, and the rows that had too few cells.

    Arrow skips rows of another width, so those are parsed apart and put back.
    """
    odd: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    width = len(are_coded)
    types = {str(at): pa.dictionary(pa.int32(), TEXT) if is_coded else TEXT for at, is_coded in enumerate(are_coded)}
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=list(types), use_threads=False, block_size=2**22),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            pyarrow.csv.ConvertOptions(column_types=types, check_utf8=False),
        )
        rows = [next(csv.reader([text], delimiter=separator), []) for text in odd.values()]
    except (pa.ArrowInvalid, csv.Error):
        raise DataError(f"{part}: a quote is never closed, or a line is megabytes long. Export it again.") from None
    widest = max(width, named)
    rows = [[*row[:widest], separator.join(row[widest:]).strip(separator)] for row in rows]
    order = _order_with(np.array(list(odd), dtype=int), len(table))
    chunks = [column.chunks for column in table.columns]
    regular_count = len(table)
    del table
    columns = []
    for at in range(widest + any(len(row) > widest and row[widest] for row in rows)):
        pieces = chunks.pop(0) if chunks else [pa.repeat(pa.scalar("", TEXT), regular_count)]
        pieces.append(as_cells([row[at] if at < len(row) else "" for row in rows]))
        for position in range(len(pieces)):
            pieces[position] = trimmed(pieces[position])
        cells = joined(pieces) if len(body) > BYTES_WORTH_CODING else pa.concat_arrays(pieces)
        columns.append(_without_formulas(cells if order is None else cells.take(order)))
    return columns, [number for number, row in zip(odd, rows, strict=True) if len(row) <= width and any(row)]


def _order_with(odd: Integers, regular_count: int) -> Integers | None:
    """The positions that put rows which were appended back on their lines. None if those are the last ones."""
    if (odd >= regular_count).all():
        return None
    appended = np.arange(len(odd))
    return np.insert(np.arange(regular_count, dtype=np.int32), odd - appended, regular_count + appended)


def _without_formulas(cells: Cells) -> Cells:
    """Exports for spreadsheets write ="007" to keep text as it is."""
    if not matches(cells[:50], '^="').any():
        return cells
    return pc.replace_substring_regex(as_plain(cells), '^="(.*)"$', r"\1")


def _refuse_if_cut_short(sheet: Sheet, content: bytes, short_rows: list[int], separator: str) -> None:
    last = len(sheet) - 1
    if b'"' in content and content.count(b"\n") > sheet.lines[last] - (not content.endswith(b"\n")):
        swallowed = rf"\n[^\n]*\d[{separator}]-?\d"
        for cells in sheet.columns.values():
            if (found := matches(cells, swallowed)).any():
                raise DataError(f"{sheet.place(int(np.argmax(found)))}: a quote is never closed. Close or remove it.")
    if content.endswith(b"\n") or last < 1:
        return
    before, final = content[-_HEAD_BYTES:].decode(errors="ignore").split("\n")[-2:]
    starts_alike = before.translate(ZEROS).startswith(final.translate(ZEROS)[:8])
    if starts_alike and (short_rows == [last] or final.count('"') % 2):
        raise DataError(f"{sheet.place(last)}: the file is cut short within this line. Download or export it again.")
