"""Spreadsheets and Parquet. Their cells become text too, so that one set of rules reads every format."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from swarmcast.errors import ColumnError, DataError, TooLargeError, listed, nearest
from swarmcast.reading.columns.cells import TEXT, Cells, as_cells, is_coded
from swarmcast.reading.columns.joining import joined, trimmed
from swarmcast.reading.columns.names import folded
from swarmcast.reading.files.containers import DAMAGED_FILE_ERRORS, Budget, File
from swarmcast.reading.files.header import ROWS_TO_SEARCH, find_header
from swarmcast.reading.files.stacked import chosen_table
from swarmcast.reading.options import Limits
from swarmcast.reading.sheets import Part, Sheet, refuse_if_too_wide

WORKBOOK_SIGNATURES = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
PARQUET_SIGNATURE = b"PAR1"
PARQUET_ROWS_AT_ONCE = 2**18
BYTES_A_CELL = 32


def workbook_rows(file: File, wanted: str | None, budget: Budget) -> Iterator[tuple[Part, list[list[str]]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        _refuse_oversized_sheets(file, budget)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [_sheet_named(file, wanted, [sheet.name for sheet in sheets])]
        for name in names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            yield Part(file.name, name if len(sheets) > 1 else None), [list(map(_as_text, row)) for row in rows]
    except (CalamineError, RuntimeError, *DAMAGED_FILE_ERRORS):
        raise DataError(f"{file.name}: the workbook is damaged, cut short or locked. Export it again.") from None


def sheet_of_rows(
    part: Part, rows: list[list[str]], expected: Sequence[str], table: int | None, limits: Limits
) -> Sheet:
    if table and (chosen := chosen_table(part, rows, table)):
        alone = sheet_of_rows(part, [rows[at] for at in chosen.rows], expected, None, limits)
        return chosen.with_file_lines(alone, np.array(chosen.rows) + 1)
    width = max(map(len, rows), default=0)
    refuse_if_too_wide(part, width, limits)
    header = find_header(part, [row + [""] * (width - len(row)) for row in rows[:ROWS_TO_SEARCH]], expected)
    body = zip_longest([""] * width, *rows[header.first_row :], fillvalue="")
    columns = {name: as_cells(cells[1:]) for name, cells in zip(header.names, body, strict=True)}
    sheet = Sheet.of(part, columns, np.arange(header.first_row, len(rows), dtype=np.int32) + 1)
    return replace(sheet, units=header.units, remarks=header.remarks)


def parquet_sheet(file: File, budget: Budget) -> Sheet:
    import pyarrow.parquet

    part = Part(file.name, row_word="row")
    try:
        stored = pyarrow.parquet.ParquetFile(pa.BufferReader(file.content))
        refuse_if_too_wide(part, stored.metadata.num_columns, budget.limits)
        groups = map(stored.metadata.row_group, range(stored.metadata.num_row_groups))
        size = 8 * stored.metadata.num_rows * stored.metadata.num_columns
        budget.check(file.name, max(size, sum(group.total_byte_size for group in groups)))
        flat = [field for field in stored.schema_arrow if not pa.types.is_nested(field.type)]
        # Text that repeats is stored once, so its size is known only when it has been counted.
        texts = [field.name for field in flat if "string" in str(field.type) or "binary" in str(field.type)]
        stored = pyarrow.parquet.ParquetFile(pa.BufferReader(file.content), read_dictionary=texts, pre_buffer=False)
        budget.spend(file.name, size)
        columns = {}
        for field in flat:
            pieces = []
            for batch in stored.iter_batches(PARQUET_ROWS_AT_ONCE, columns=[field.name], use_threads=False):
                budget.spend(file.name, _text_size(batch[field.name]) if field.name in texts else 0)
                pieces.append(_stored_as_text(batch[field.name]))
            columns[" ".join(field.name.split()) or "column"] = joined(pieces)
    except (pa.ArrowException, OSError, KeyError):
        raise DataError(f"{file.name}: the Parquet file is damaged or cut short. Export it again.") from None
    zones = {field.name: field.type.tz for field in flat if pa.types.is_timestamp(field.type) and field.type.tz}
    return replace(Sheet.of(part, columns, np.arange(1, stored.metadata.num_rows + 1, dtype=np.int32)), units=zones)


def _text_size(column: Cells) -> int:
    return (pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0) if is_coded(column) else 0


def _stored_as_text(column: Cells) -> Cells:
    """Times and numbers repeat from series to series, so each is written out once."""
    if column.type in (pa.float32(), pa.float64()) or pa.types.is_timestamp(column.type):
        coded = column.dictionary_encode(null_encoding="encode")
        texts = coded.dictionary.cast(TEXT).fill_null("")
        return pa.DictionaryArray.from_arrays(coded.indices, texts, safe=False)
    return trimmed(column.cast(TEXT).fill_null("").dictionary_encode())


def _sheet_named(file: File, wanted: str, names: list[str]) -> str:
    for name in names:
        if folded(name) == folded(wanted):
            return name
    raise ColumnError(
        f"{file.name}: there is no sheet {wanted!r}; the nearest is {nearest(wanted, names or [''])!r}. "
        f"Pass --sheet with one of {listed(names)}."
    )


def _refuse_oversized_sheets(file: File, budget: Budget) -> None:
    """A sheet is read as a full rectangle, which one stray cell in a far corner makes larger than any memory."""
    if not file.content.startswith(b"PK"):
        return
    archive = zipfile.ZipFile(io.BytesIO(file.content))
    for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/") and name.endswith(".xml")):
        filled = re.findall(rb'c [^>]*?\br="([A-Z]{1,3})(\d{1,7})"[^>]*(?<!/)>', archive.read(name))
        letters = max({letters for letters, _ in filled}, key=lambda letters: (len(letters), letters), default=b"")
        width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
        height = max((int(row) for _, row in filled), default=0)
        if BYTES_A_CELL * width * height > budget.limits.unpacked_bytes:
            raise TooLargeError(
                f"{file.name}: a sheet reaches to column {letters.decode()} and row {height:,}, which is too large. "
                "Delete stray cells, or export it as CSV."
            )


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, datetime):
        # Times are stored as fractions of a day, so 01:00 may come back as 00:59:59.997. A lone 24:00 is day one.
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        return "24:00:00" if value.date() <= date(1900, 1, 1) and value.time() == time() else value.isoformat(" ")
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).strip()
