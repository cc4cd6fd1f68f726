"""Whether the load is power or energy, and whether it keeps to one unit."""

import numpy as np
import pandas as pd

from swarmcast.clock import Clock
from swarmcast.errors import DataError, listed
from swarmcast.reading.columns import names
from swarmcast.reading.columns.units import PowerOrEnergy, Unit
from swarmcast.reading.options import Quantity
from swarmcast.reading.stated_units import StatedUnits
from swarmcast.reading.steps.rows import LENGTH, length_of, series_numbers
from swarmcast.reading.tables.table import Table
from swarmcast.reading.time_formats.fields import DAY

FEWEST_READINGS_IN_A_UNIT = 3
MOST_JUMPS_NAMED = 3


def power_or_energy(tables: list[Table], frame: pd.DataFrame, given: Quantity | None) -> tuple[Quantity | None, str]:
    """The quantity that the load measures, and the note to give if resampling comes to depend on it."""
    units = {unit for table in tables for own in table.units.values() for unit in own}
    stated, name = {unit.quantity for unit in units}, next(iter(tables[0].loads))
    if given:
        is_contrary = len(stated) == 1 and stated.isdisjoint({given, None})
        symbols = listed(sorted(unit.symbol for unit in units))
        return (
            given,
            f"The load is read as {given}, as --quantity says, though its unit is {symbols}." if is_contrary else "",
        )
    if stated:
        return stated.pop() if len(stated) == 1 else None, ""
    guess = None if name == tables[0].sheet.unnamed_load else _quantity_by_word(frame, name)
    other = "energy" if guess == "power" else "power"
    return (
        guess,
        f"No unit is given, and the name {name!r} suggests {guess}. If it is {other}, pass --quantity {other}.",
    )


def _quantity_by_word(frame: pd.DataFrame, name: str) -> PowerOrEnergy | None:
    """The quantity that the name suggests.

    "Load" is also said of energy, so where the resolution changes, the size of the values must agree with the name.
    """
    guess = names.quantity_by_word(name)
    lengths = frame[LENGTH].to_numpy()
    if lengths.min() == lengths.max():
        return guess
    sizes = frame["load"].abs().groupby(lengths).mean().dropna()
    grows = sizes.iloc[-1] > sizes.iloc[0] * np.sqrt(sizes.index[-1] / sizes.index[0])
    return guess if guess == ("energy" if grows else "power") else None


def stated_units(tables: list[Table]) -> StatedUnits:
    """A file that states no unit is taken to have that of the others with its column, unless it has its own series."""
    by_load: dict[tuple[str, int | None], set[str]] = {}
    for position, table in enumerate(tables):
        for name, texts in table.unit_texts.items():
            by_load.setdefault((names.folded(name), position if table.series else None), set()).update(texts)
    return StatedUnits.in_texts(text for texts in by_load.values() for text in texts or [""])


def refuse_mixed_units(tables: list[Table]) -> None:
    """Files of one load must agree on its unit."""
    seen: dict[str, tuple[Unit, str]] = {}
    for table in (table for table in tables if not table.series):
        for name, (unit,) in ((name, units) for name, units in table.units.items() if len(units) == 1):
            first_unit, first_place = seen.setdefault(names.folded(name), (unit, table.sheet.name))
            if unit.symbol != first_unit.symbol:
                raise DataError(
                    f"{table.sheet.name}: {name!r} is in {unit.symbol}, but in {first_unit.symbol} in {first_place}. "
                    "Export all files in one unit."
                )


def thousandfold_jumps(frame: pd.DataFrame, clock: Clock) -> list[str]:
    """Notes where a day's readings are a thousand or a million times those of the day before, or the reverse."""
    load = frame["load"].to_numpy()
    has_size = (load > 0) | (load < 0)
    digits = load[has_size]
    np.log10(np.abs(digits, out=digits), out=digits)
    changes = np.diff(digits)
    at = np.flatnonzero((changes > 1.5) | (changes < -1.5)) + 1
    del changes
    if not len(at):
        return []
    series, sums = series_numbers(frame)[has_size], np.r_[0, np.cumsum(digits, out=digits)]
    del digits
    a_day = max(DAY // length_of(clock.resolution), FEWEST_READINGS_IN_A_UNIT)
    start = np.maximum(at - a_day, np.searchsorted(series, series[at], "left"))
    end = np.minimum(at + a_day, np.searchsorted(series, series[at], "right"))
    shifts = (sums[end] - sums[at]) / (end - at) - (sums[at] - sums[start]) / np.maximum(at - start, 1)
    is_lasting = np.minimum(at - start, end - at) >= max(a_day // 4, FEWEST_READINGS_IN_A_UNIT)
    is_jump = is_lasting & (np.abs(np.abs(np.abs(shifts) - 4.5) - 1.5) < 0.6)
    at, shifts = at[is_jump], shifts[is_jump]

    # A spiky load has other large steps near the jump. The one with the largest shift is the jump itself.
    groups = np.split(np.arange(len(at)), np.flatnonzero(np.diff(at) > a_day // 2) + 1) if len(at) else []
    notes = []
    for jump in (group[np.argmax(np.abs(shifts[group]))] for group in groups[:MOST_JUMPS_NAMED]):
        row = frame.iloc[np.flatnonzero(has_size)[at[jump]]]
        of_series = f" of {row['series']!r}" if "series" in frame else ""
        factor = "a thousand" if abs(shifts[jump]) < 4.5 else "a million"
        notes.append(
            f"From {clock.show(row['time'])} the load{of_series} is about {factor} times "
            f"{'larger' if shifts[jump] > 0 else 'smaller'}, as if its unit had changed. Nothing is converted: "
            "if it has, export all readings in one unit."
        )
    if more := len(groups[MOST_JUMPS_NAMED:]):
        notes.append(f"There are {more:,} more such jumps.")
    return notes
