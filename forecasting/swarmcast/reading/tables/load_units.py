"""Where a sheet states the unit of its load: in the title, in the cells, in a column of its own, or in a remark."""

import re
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Integers
from swarmcast.errors import DataError
from swarmcast.reading.columns import names
from swarmcast.reading.columns.cells import category_texts, distinct
from swarmcast.reading.columns.units import AMBIGUOUS_SYMBOLS, unit_in
from swarmcast.reading.files.header import remarks_on_units
from swarmcast.reading.sheets import Sheet

_A_RATING = re.compile(r"\d ?[kMG]?(?:W|VA)", re.IGNORECASE)


def unit_columns(sheet: Sheet, candidates: Collection[str]) -> list[str]:
    """The columns in which every text names a unit. If some are headed "unit" or the like, only those."""
    found = []
    for name in candidates:
        is_headed = names.UNIT.found_in(name)
        texts = [text for text in category_texts(sheet.columns[name]) if text]
        stated = [_states_a_unit(text, is_headed) for text in texts]
        if (
            any(stated)
            and (is_headed or all(stated))
            and not (names.WEATHER.found_in(name) or names.RATING.found_in(name))
        ):
            found.append(name)
    return [name for name in found if names.UNIT.are_all_of(name)] or found


def _states_a_unit(text: str, is_headed: bool) -> bool:
    unit = unit_in(text)
    if unit is None or is_headed:
        return unit is not None
    return not _A_RATING.search(text) and (unit.symbol not in AMBIGUOUS_SYMBOLS or f"({unit.symbol})" in text)


def unit_texts(sheet: Sheet, loads: Iterable[str], columns: list[str], has_load: Flags) -> dict[str, set[str]]:
    """For each load, the texts that name its unit, from the first place that has any."""
    in_columns = _naming_units(
        text for name in columns for text in category_texts(sheet.columns[name].filter(has_load))
    )
    for_all = in_columns or _naming_units(remarks_on_units(sheet.remarks))
    return {
        name: _naming_units([sheet.title(name)])
        or _naming_units({re.sub(r"^.*\d", "", text) for text in sheet.columns[name][:50].to_pylist()})
        or for_all
        for name in loads
    }


def _naming_units(texts: Iterable[str]) -> set[str]:
    return set(filter(unit_in, texts))


def refuse_changing_unit(sheet: Sheet, column: str, series: Integers, has_load: Flags) -> None:
    """A unit that goes from Wh to kWh within a series would make its load jump a thousandfold."""
    codes, texts = distinct(sheet.columns[column])
    symbols = [unit and unit.symbol for unit in map(unit_in, texts.to_pylist())]
    if len(set(symbols) - {None}) < 2:
        return
    units = pd.Series(np.array(symbols, dtype=object)[codes]).where(has_load).dropna()
    first = units.groupby(series[units.index]).transform("first")
    if len(rows := units.index[units != first]):
        unit = sheet.cell(column, rows[0])
        raise DataError(
            f"{sheet.place(rows[0])}: the unit changes to {unit!r}. Export the load in one unit, or pass "
            f"--keep '{column}={unit}'."
        )
