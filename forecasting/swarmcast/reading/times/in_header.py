"""Tables with times in their header: a column for each hour, half hour or quarter, or for each date."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from swarmcast.reading.columns.cells import as_cells
from swarmcast.reading.columns.joining import joined
from swarmcast.reading.columns.names import folded
from swarmcast.reading.sheets import Sheet
from swarmcast.reading.time_formats.forms import form_of_text

HOUR_COLUMN = "time of day"
DATE_COLUMN = "date in the header"
_WORD = r"(?:h|he|hb|hr|hh|hour|hour ending|hora|ora|heure|stunde|uur|p|sp|tp|period|q|qh|interval|kwh|kw|mwh|mw|t|v)"
_NUMBERED = re.compile(rf"(?:{_WORD}[ _.-]*)?(\d{{1,3}} ?[abx*]?)(?: ?(?:{_WORD}|시|時|时|点))?")
_CLOCKED = re.compile(rf"(?:{_WORD}[ _]*)?(.*?)(?:[ _]*\(?(?:{_WORD}|usage)\)?){{0,2}}")
_SUFFIXED = re.compile(r"([0-9]{1,2})([^0-9]{1,12})")
_COUNTS = {*range(23, 27), *range(48, 51), *range(96, 101), 144, 288}


def hour_labels(names: Sequence[str]) -> dict[str, str]:
    """The hour number or clock time in each heading, if together they cover a day. Otherwise empty."""
    if len(names) < min(_COUNTS):
        return {}
    plain = {name: _without_counter(folded(name)) for name in names}
    numbered = {name: match[1] for name, text in plain.items() if (match := _NUMBERED.fullmatch(text))}
    numbers = [int(re.sub(r"\D", "", label)) for label in numbered.values()]
    if len(numbers) in _COUNTS and min(numbers) <= 1 and len(set(numbers)) == max(numbers) - min(numbers) + 1:
        return numbered
    clocked = {name: match[1].upper() for name, text in plain.items() if (match := _CLOCKED.fullmatch(text))}
    clocked = {name: text for name, text in clocked.items() if _is_clock(text)}
    return clocked if len(clocked) in _COUNTS else _with_unknown_suffix(names)


def unknown_suffix(labels: dict[str, str]) -> str:
    """What follows the number in each of these headings, if it is no word for an hour that is known here."""
    name, label = next(iter(labels.items()))
    return name.removeprefix(label).strip() if _with_unknown_suffix(list(labels)) and not _is_known(name) else ""


def _is_known(name: str) -> bool:
    return bool(_NUMBERED.fullmatch(folded(name))) or _is_clock(name)


def _with_unknown_suffix(names: Sequence[str]) -> dict[str, str]:
    """The hours 1 to 24, each followed by the same text: a word of another language, or one that is garbled."""
    by_suffix: dict[str, dict[str, str]] = {}
    for match in filter(None, map(_SUFFIXED.fullmatch, names)):
        by_suffix.setdefault(match[2], {})[match[0]] = match[1]
    days = ([*range(24)], [*range(1, 25)], [*range(1, 26)])
    return next((each for each in by_suffix.values() if list(map(int, each.values())) in days), {})


def date_labels(names: Sequence[str]) -> dict[str, str]:
    """The date in each name that is one. Empty unless most are."""
    forms = {name: form_of_text(_without_counter(name)) for name in names}
    dated = {
        name: _without_counter(name) for name, form in forms.items() if form and form.has_date and not name.isdecimal()
    }
    return dated if 2 * len(dated) > len(names) > 2 else {}


def unpivot(sheet: Sheet, labels: dict[str, str], label_name: str, load_name: str) -> Sheet:
    """Unpivots the labelled columns into two: one of their labels, and one of their values."""
    rest = replace(sheet, columns={name: cells for name, cells in sheet.columns.items() if name not in labels})
    row, label = np.divmod(np.arange(len(sheet) * len(labels)), len(labels))
    long = rest.rows(row)
    values = joined([sheet.columns[name] for name in labels]).take(label * len(sheet) + row)
    return replace(
        long,
        columns={
            **long.columns,
            label_name: as_cells(list(labels.values())).dictionary_encode().take(label),
            load_name: values,
        },
        units={**sheet.units, load_name: sheet.title(next(iter(labels)))},
        unnamed_load=load_name,
    )


def _without_counter(name: str) -> str:
    """The heading without the "(2)" that was added to make it unique."""
    return re.sub(r" \(\d\)$", "", name)


def _is_clock(text: str) -> bool:
    form = form_of_text(text)
    return form is not None and not form.has_date and not text.isdecimal()
