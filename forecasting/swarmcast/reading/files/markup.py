"""Green Button XML, and the HTML or XML tables that portals hand out under the name of a workbook."""

from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np

from swarmcast.errors import DataError
from swarmcast.reading.columns.cells import as_cells
from swarmcast.reading.sheets import NoTableError, Part, Sheet

_UNITS = {"72": "Wh", "38": "W"}
_RECEIVED_FROM_THE_CUSTOMER = "19"


def green_button_sheet(part: Part, content: bytes) -> Sheet:
    """The `flow` column tells meters and directions apart. A feed lists each reading type before its readings."""
    if b"<!DOCTYPE" in content or b"<!ENTITY" in content:
        raise DataError(f"{part}: Green Button data declares no entities, and this does. Download it again.")
    rows, types, units = [], 0, set()
    try:
        feed = ElementTree.fromstring(content.decode().lstrip())
        kinds = feed.findall(".//{*}ReadingType")
        kind = kinds[0] if len(kinds) == 1 else None
        for element in feed.iter():
            if element.tag.endswith("ReadingType"):
                kind, types = element, types + 1
            elif element.tag.endswith("IntervalReading"):
                unit, scale, flow = _reading_type(kind)
                units.add(unit)
                value = element.findtext("{*}value", "").strip()
                start = element.findtext("{*}timePeriod/{*}start", "").strip()
                rows.append((start, value and repr(float(f"{value}e{scale}")), f"{flow} {max(types, 1)}"))
    except (ElementTree.ParseError, ValueError):
        raise DataError(f"{part}: the Green Button file is damaged or cut short. Download it again.") from None
    if not rows:
        raise NoTableError(f"{part}: there are no readings in the Green Button file. Download it again.")
    if len(units) > 1 or (len(kinds) > 1 and len({flow for *_, flow in rows}) == 1):
        raise DataError(f"{part}: it mixes kinds of reading. Download one service at a time, or as CSV.")
    columns = dict(zip(("start", "usage", "flow"), map(as_cells, zip(*rows, strict=True)), strict=True))
    return replace(Sheet.of(part, columns, np.arange(len(rows), dtype=np.int32) + 1), units={"usage": units.pop()})


def _reading_type(kind: ElementTree.Element | None) -> tuple[str, int, str]:
    if kind is None:
        return "", 0, "delivered"
    flow = "received" if kind.findtext("{*}flowDirection") == _RECEIVED_FROM_THE_CUSTOMER else "delivered"
    return _UNITS.get(kind.findtext("{*}uom", ""), ""), int(kind.findtext("{*}powerOfTenMultiplier") or 0), flow


def table_rows(content: bytes) -> list[list[str]]:
    parser = _TableParser()
    parser.feed(content.decode())
    return [[" ".join(cell.split()) for cell in row] for row in parser.rows]


class _TableParser(HTMLParser):
    """HTML has rows of `td`, and the XML of Excel 2003 has rows of `Cell`."""

    WIDEST_SPAN = 256

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[str]] = []
        self._open_cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag in ("tr", "row"):
            self.rows.append([])
            self._open_cell = None
        elif tag in ("td", "th", "cell") and self.rows:
            numbers = {name: min(int(text), self.WIDEST_SPAN) for name, text in attrs if _is_count(text) and text}
            row = self.rows[-1]
            row += [""] * (numbers.get("ss:index", 0) - 1 - len(row))
            self._open_cell = len(row)
            row += [""] * max(numbers.get("colspan", 1 + numbers.get("ss:mergeacross", 0)), 1)
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "cell"):
            self._open_cell = None

    def handle_data(self, data: str) -> None:
        if self._open_cell is not None:
            self.rows[-1][self._open_cell] += data


def _is_count(text: str | None) -> bool:
    return text is not None and text.isdecimal() and len(text) < 6
