"""Whether the load is power, energy, or a meter's running total."""

import re

import numpy as np
import pandas as pd

from swarmcast.errors import DataError
from swarmcast.reading.columns import names
from swarmcast.reading.options import Edge, Quantity
from swarmcast.reading.sheets import distinct, sample
from swarmcast.reading.stamps import microseconds
from swarmcast.reading.steps.rows import LENGTH, series_numbers
from swarmcast.reading.tables import Table
from swarmcast.reading.times.fields import DAY

ROWS_THAT_SHOW_A_RUNNING_TOTAL = 24
MOST_UNITS = 20


def quantity_by_unit(table: Table) -> Quantity | None:
    """From the load's title, a column of units, or a remark such as "Unit: kWh"."""
    sheet = table.sheet
    in_column = [
        " ".join(sample(cells).unique().to_pylist()[:9])
        for name, cells in sheet.columns.items()
        if name != table.series
    ]
    remarks = [line for line in sheet.remarks.splitlines() if re.search(r"(?i)unit|uom|einheit|単位|단위|\(.+\)", line)]
    for texts in ([sheet.title(name) for name in table.loads], in_column, remarks):
        if found := set(map(names.quantity_by_unit, texts)) - {None}:
            return found.pop() if len(found) == 1 else None
    return None


def refuse_mixed_units(tables: list[Table]) -> None:
    """A unit that goes from Wh to kWh within a series would make its load jump a thousandfold."""
    seen: dict[str, tuple[str, str]] = {}
    for table in tables:
        _refuse_mixed_column_of_units(table)
        for name in (name for name in table.loads if not table.series):
            if unit := names.unit_in(table.sheet.units.get(name, "")):
                first_unit, first_place = seen.setdefault(names.folded(name), (unit, table.sheet.name))
                if unit.casefold() != first_unit.casefold():
                    raise DataError(
                        f"{table.sheet.name}: {name!r} is in {unit}, but in {first_unit} in {first_place}. "
                        "Export all files in one unit."
                    )


def _refuse_mixed_column_of_units(table: Table) -> None:
    sheet = table.sheet
    for name in (name for name in sheet.names if name != table.series and name not in table.loads):
        codes, texts = distinct(sheet.columns[name])
        spelt = [names.unit_in(text.casefold()) for text in texts[:MOST_UNITS].to_pylist()]
        if len(texts) > MOST_UNITS or len(set(spelt) - {None}) < 2:
            continue
        units = pd.Series(np.array(spelt, dtype=object)[codes]).where(np.isfinite(table.some_value())).dropna()
        first = units.groupby(table.series_numbers()[units.index]).transform("first")
        if len(rows := units.index[units != first]):
            unit = sheet.cell(name, rows[0])
            raise DataError(
                f"{sheet.place(rows[0])}: the unit changes to {unit!r}. Export the load in one unit, or pass "
                f"--keep '{name}={unit}'."
            )


def quantity_by_word(frame: pd.DataFrame, name: str) -> Quantity | None:
    """ "Load" is also said of energy. Where the resolution changes, the size of the values must agree with the word."""
    guess = names.quantity_by_word(name)
    lengths = frame[LENGTH].to_numpy()
    if lengths.min() == lengths.max():
        return guess
    sizes = frame["load"].abs().groupby(lengths).mean().dropna()
    grows = sizes.iloc[-1] > sizes.iloc[0] * np.sqrt(sizes.index[-1] / sizes.index[0])
    return guess if guess == ("energy" if grows else "power") else None


def refuse_running_total(frame: pd.DataFrame, place: str, name: str) -> None:
    """Load falls about as often as it rises. A steady ramp, or growth from month to month, is no meter's total."""
    read = frame[["load", *(["series"] if "series" in frame else [])]].dropna()
    rises = np.diff(read["load"].to_numpy())[np.diff(series_numbers(read)) == 0]
    never_falls = np.count_nonzero(rises < 0) <= 0.02 * np.count_nonzero(rises > 0) and (rises > 0).any()
    is_named = names.RUNNING.are_in(name)
    gains = rises[rises > 0]
    is_uneven = len(gains) >= ROWS_THAT_SHOW_A_RUNNING_TOTAL and np.std(gains) > 0.01 * np.mean(gains)
    if never_falls and (is_named or (is_uneven and frame[LENGTH].iloc[0] <= 7 * DAY)):
        raise DataError(
            f"{place}: {name!r} only ever rises, like a meter's running total. Pass --quantity running-total to take "
            "its differences, or --quantity power or --quantity energy if it is the load itself."
        )


def differenced(frame: pd.DataFrame, edge: Edge) -> tuple[pd.DataFrame, list[str]]:
    """The energy of each interval whose two ends were read. A total that falls has been reset, and gives none."""
    totals, starts, lengths = frame["load"].to_numpy(), microseconds(frame["time"]), frame[LENGTH].to_numpy()
    rises = np.diff(totals)
    is_adjacent = (np.diff(series_numbers(frame)) == 0) & (np.diff(starts) < 1.5 * lengths[:-1])
    falls = is_adjacent & (rises < 0)
    # After a total has dropped out, its return is not energy either.
    last_fall = np.maximum.accumulate(np.where(falls, np.arange(len(rises)), -1))
    before_fall = np.where(last_fall >= 0, totals[last_fall], np.inf)
    returns = (totals[1:] >= before_fall) & (rises > (before_fall - totals[last_fall + 1]) / 2)
    energy = np.where(is_adjacent & ~falls & ~returns, rises, np.nan)
    notes = ["The load is the difference of a running total."]
    if falls.any():
        notes.append(f"The total falls {int(falls.sum()):,} times. Those intervals are missing.")
    return frame.assign(load=np.r_[np.nan, energy] if edge == "end" else np.r_[energy, np.nan]), notes
