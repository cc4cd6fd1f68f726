"""Opens each file with the reader for its format, and stacks the sheets that have the same columns."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

from swarmcast.errors import DataError
from swarmcast.reading.columns.cells import is_filled
from swarmcast.reading.columns.names import folded
from swarmcast.reading.files import markup, nem12, workbooks
from swarmcast.reading.files.containers import Budget, File
from swarmcast.reading.files.dataframes import NamedFrame, frame_sheet
from swarmcast.reading.files.delimited import delimited_sheet
from swarmcast.reading.files.encodings import convert_to_utf8
from swarmcast.reading.files.first_lines import KnownLayouts
from swarmcast.reading.files.header import units_in_remarks
from swarmcast.reading.files.json_tables import json_sheet
from swarmcast.reading.files.json_text import is_json
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.sheets import NoTableError, Part, Sheet, stack
from swarmcast.reading.times.zone_hints import time_remarks


@dataclass
class OpenedSheets:
    sheets: list[Sheet] = field(default_factory=list)
    passed_over: list[NoTableError] = field(default_factory=list)
    code_pages: set[str] = field(default_factory=set)
    with_one_table: list[Part] = field(default_factory=list)
    layouts: KnownLayouts = field(default_factory=KnownLayouts)


def open_files(files: Iterable[File | NamedFrame], options: ReadingOptions, budget: Budget) -> OpenedSheets:
    opened = OpenedSheets()
    alike: dict[object, list[Sheet]] = {}
    for file in files:
        for open_sheet in _sheets_in(file, options, budget, opened):
            try:
                sheet = _without_unnamed_blanks(open_sheet())
            except NoTableError as error:
                opened.passed_over.append(error)
                continue
            if not sheet.is_one_of_several:
                opened.with_one_table += sheet.parts
            titles = tuple(sorted(folded(sheet.title(name)) for name in sheet.columns))
            layout = (titles, sheet.separator, time_remarks(sheet.remarks), units_in_remarks(sheet.remarks))
            # A DataFrame has a schema of its own, so it is stacked with nothing.
            alike.setdefault(file.name if isinstance(file, NamedFrame) else layout, []).append(sheet)
    opened.sheets = [stack(alike.pop(key)) for key in list(alike)]
    return opened


def _sheets_in(
    file: File | NamedFrame, options: ReadingOptions, budget: Budget, opened: OpenedSheets
) -> Iterator[Callable[[], Sheet]]:
    expected = [*options.targets, *options.time, *filter(None, [options.series])]
    if isinstance(file, NamedFrame):
        load_name = options.targets[0] if options.targets and not options.is_wide else "load"
        yield partial(frame_sheet, file, load_name, budget.limits)
    elif file.content.startswith(workbooks.WORKBOOK_SIGNATURES):
        for part, rows in workbooks.workbook_rows(file, options.sheet, budget):
            yield partial(workbooks.sheet_of_rows, part, rows, expected, options.table, budget.limits)
    elif file.content.startswith(workbooks.PARQUET_SIGNATURE):
        yield partial(workbooks.parquet_sheet, file, budget)
    else:
        yield partial(_text_sheet, file, options, expected, budget, opened)


def _text_sheet(
    file: File, options: ReadingOptions, expected: list[str], budget: Budget, opened: OpenedSheets
) -> Sheet:
    code_page = convert_to_utf8(file, options.encoding, expected)
    opened.code_pages.update(filter(None, [code_page]))
    part, content = Part(file.name), file.content
    opening = content[:1000].lstrip().lower()
    if opening.startswith(b"<") and b"IntervalReading" in content:
        return markup.green_button_sheet(part, content)
    if opening.startswith((b"<?xml", b"<!doctype", b"<html", b"<table", b"<meta", b"<head", b"<style", b"<div")):
        return workbooks.sheet_of_rows(part, markup.table_rows(content), expected, options.table, budget.limits)
    if is_json(content):
        return json_sheet(part, content, options, budget.limits)
    if nem12.is_nem12(content):
        return nem12.nem12_sheet(part, content)
    return delimited_sheet(part, content, expected, options.table, budget.limits, opened.layouts)


def _without_unnamed_blanks(sheet: Sheet) -> Sheet:
    if not len(sheet):
        raise NoTableError(f"{sheet.name}: there are no readings under the header. Export the file again.")
    columns = {
        name: cells
        for number, (name, cells) in enumerate(sheet.columns.items(), 1)
        if name not in ("", f"column {number}") or is_filled(cells).any()
    }
    if not columns:
        raise DataError(f"{sheet.name}: every column is empty. Export the file again.")
    return replace(sheet, columns=columns)
