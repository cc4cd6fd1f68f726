"""Tables with a row for each day and a column for each hour, half hour or quarter."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from swarmcast.reading.columns.names import folded
from swarmcast.reading.sheets import Sheet, as_cells
from swarmcast.reading.times.forms import form_of_text

HOUR_COLUMN = "time of day"
_WORD = r"(?:h|he|hb|hr|hh|hour|hour ending|hora|ora|heure|stunde|uur|p|sp|tp|period|q|qh|interval|kwh|kw|mwh|mw|t|v)"
_NUMBERED = re.compile(rf"(?:{_WORD}[ _.-]*)?(\d{{1,3}} ?[abx*]?)(?: ?(?:{_WORD}|시|時|时|点))?")
_CLOCKED = re.compile(rf"(?:{_WORD}[ _]*)?(.*?)(?:[ _]*\(?{_WORD}\)?)?")
_COUNTS = {*range(23, 27), *range(48, 51), *range(96, 101), 144, 288}


def hour_labels(names: Sequence[str]) -> dict[str, str]:
    """For the names that together cover a day, the number or clock time in each. Empty if there are no such names."""
    if len(names) < min(_COUNTS):
        return {}
    plain = {name: re.sub(r" \(\d\)$", "", folded(name)) for name in names}
    numbered = {name: match[1] for name, text in plain.items() if (match := _NUMBERED.fullmatch(text))}
    numbers = [int(re.sub(r"\D", "", label)) for label in numbered.values()]
    if len(numbers) in _COUNTS and min(numbers) <= 1 and len(set(numbers)) == max(numbers) - min(numbers) + 1:
        return numbered
    clocked = {name: match[1].upper() for name, text in plain.items() if (match := _CLOCKED.fullmatch(text))}
    clocked = {name: text for name, text in clocked.items() if _is_clock(text)}
    return clocked if len(clocked) in _COUNTS else {}


def with_a_row_an_hour(sheet: Sheet, labels: dict[str, str], load_name: str) -> Sheet:
    hours = len(labels)
    days = replace(sheet, columns={name: cells for name, cells in sheet.columns.items() if name not in labels})
    long = days.rows(np.repeat(np.arange(len(sheet)), hours))
    day, hour = np.divmod(np.arange(len(long)), hours)
    values = pa.concat_arrays([sheet.columns[name] for name in labels]).take(hour * len(sheet) + day)
    return replace(
        long,
        columns={**long.columns, HOUR_COLUMN: as_cells(list(labels.values())).take(hour), load_name: values},
        units={**sheet.units, load_name: sheet.title(next(iter(labels)))},
    )


def _is_clock(text: str) -> bool:
    form = form_of_text(text)
    return form is not None and not form.has_date and not text.isdecimal()
