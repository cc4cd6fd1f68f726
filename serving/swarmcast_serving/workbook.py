"""A reply as an Excel workbook, with a sheet of steps, one of days, and one that says what they are."""

import io
import math
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from typing import Any, NamedTuple

import pandas as pd
import xlsxwriter

from swarmcast.rounding import decimals_for
from swarmcast_serving.reply_tables import Reply, days_of, number_columns, rounded, steps_of

ROWS_IN_A_SHEET = 1_048_575
"""Excel's limit, less the headings. More rows go on in a further sheet."""
DAY_FORMAT, TIME_FORMAT, CLOCK_FORMAT = "yyyy-mm-dd", "yyyy-mm-dd hh:mm", "hh:mm"
HEADING = {"bold": True, "bg_color": "#E8EDF2", "bottom": 1, "text_wrap": True, "valign": "top"}
WIDEST = 50


class Column(NamedTuple):
    heading: str
    values: list[Any]
    formats: list[str] | None = None
    """By row: how a number or a time is shown. None for text."""
    width: int = 14


def as_excel(reply: Reply) -> bytes:
    """Times are local date-times. Text is always written as text, so a name is never run as a formula."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        # With the issue time in place of the present, the same forecast gives the same bytes.
        book.set_properties({"title": f"Load forecast for {reply['day']}", "created": _wall(reply["issued_at"])})
        _add_sheets(book, "Steps", list(_columns(steps_of(reply), reply)))
        _add_sheets(book, "Days", list(_columns(days_of(reply), reply)))
        _add_about(book, reply)
    return content.getvalue()


def _columns(table: pd.DataFrame, reply: Reply) -> Iterator[Column]:
    table, numbers = rounded(table), number_columns(table)
    for name in table.columns:
        values, title = table[name].tolist(), name.replace("_", " ").capitalize()
        if name in numbers:
            is_energy = name.startswith("energy")
            unit = reply["energy_unit" if is_energy else "unit"]
            alike = [each for each in numbers if each.startswith("energy") == is_energy]
            if "_" not in name and name not in ("load", "energy", "peak"):
                title = "Mean load" if name == "mean" else f"Load {name}"
            yield Column(f"{title} ({unit})" if unit else title, values, _number_formats(table, alike))
        elif name in ("series", "fallback"):
            yield Column(title, values, width=min(max(map(len, [title, *values])) + 4, WIDEST))
        else:
            shown = {"day": DAY_FORMAT, "time": TIME_FORMAT}.get(name, CLOCK_FORMAT)
            times = [_wall(each) if isinstance(each, str) else None for each in values]
            yield Column(title, times, [shown] * len(times), max(len(shown) + 2, 12))
            if name == "time" and _offset(values[0]):
                # Excel's times have no zone, and the hour at the end of summer time comes twice.
                yield Column("UTC offset", list(map(_offset, values)), width=12)


def _number_formats(table: pd.DataFrame, names: list[str]) -> list[str]:
    """By row: the decimals that give the series' largest value four digits."""
    sizes = table[names].abs().max(axis=1).fillna(0)
    largest = sizes.groupby(table.get("series", lambda _: 0)).transform("max")
    formats = {size: f"#,##0.{'0' * min(decimals_for(size), 12)}".rstrip(".") for size in largest.unique()}
    return [formats[size] for size in largest]


@lru_cache(maxsize=4096)
def _wall(time: str) -> datetime:
    return datetime.fromisoformat(time).replace(tzinfo=None)


def _offset(time: str) -> str:
    return time[len("2024-01-31T00:00:00") :]


def _as_text(text: str) -> str:
    """XlsxWriter takes what lies between these tags for its own XML. A space after them keeps it text."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _add_sheets(book: xlsxwriter.Workbook, name: str, columns: list[Column]) -> None:
    count = len(columns[0].values)
    styles = {each: book.add_format({"num_format": each}) for column in columns for each in set(column.formats or ())}
    for number, first in enumerate(range(0, max(count, 1), ROWS_IN_A_SHEET), 1):
        sheet = book.add_worksheet(name if number == 1 else f"{name} {number}")
        rows = range(first, min(first + ROWS_IN_A_SHEET, count))
        for place, (heading, values, formats, width) in enumerate(columns):
            sheet.set_column(place, place, max(width, min(len(heading) + 4, WIDEST)))
            sheet.write_string(0, place, heading, book.add_format(HEADING))
            for line, row in enumerate(rows, 1):
                value = values[row]
                if formats is None:
                    sheet.write_string(line, place, _as_text(value))
                elif isinstance(value, datetime):
                    sheet.write_datetime(line, place, value, styles[formats[row]])
                elif value is not None and math.isfinite(value):
                    sheet.write_number(line, place, value, styles[formats[row]])
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(rows), len(columns) - 1)


def _add_about(book: xlsxwriter.Workbook, reply: Reply) -> None:
    sheet, wrapped = book.add_worksheet("About"), book.add_format({"text_wrap": True, "valign": "top"})
    bold = book.add_format({"bold": True, "valign": "top"})
    sheet.set_column(0, 0, 18)
    sheet.set_column(1, 1, 110)
    for line, (label, text) in enumerate(_about(reply)):
        sheet.write_string(line, 0, label, bold)
        sheet.write_string(line, 1, _as_text(text), wrapped)


def _about(reply: Reply) -> Iterator[tuple[str, str]]:
    def shown(time: str) -> str:
        return f"{_wall(time):%Y-%m-%d %H:%M} {_offset(time)}".strip()

    yield "Forecast from", reply["day"]
    yield "Issued at", shown(reply["issued_at"]) + " (assumed)" * reply["issued_at_assumed"]
    if reply["readings_until"]:
        yield "Readings until", shown(reply["readings_until"])
    yield "Version", str(reply["model"]["version"])
    if reply["learnt_until"]:
        yield "Learnt until", shown(reply["learnt_until"])
    yield "Unit", reply["unit"] or "Not known. Set data.unit in params.yaml."
    yield from (("Warning", message) for message in reply["warnings"])
    yield (
        "Steps",
        "A time is the local start of its step. Load is the median. A quantile such as q10 is the load that 10% of "
        "readings should fall below.",
    )
    yield (
        "Days",
        "Only whole days are listed. Energy, peak and their intervals are calibrated on earlier days' errors, so they "
        "differ from the sum and the maximum of the steps. Where an interval is empty, there were no such errors: the "
        "figures are then that sum and that maximum, which are too low for spiky load.",
    )
