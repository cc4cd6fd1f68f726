"""Which column is which, and the numbers in them."""

import re

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats
from swarmcast.errors import ColumnError, DataError, listed, nearest
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.sheets import Sheet
from swarmcast.reading.stamps import YEAR_FIRST, YEAR_LAST

MISSING = ("", "?", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none")
NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
LOAD_WORDS = re.compile(r"load|demand|consumption", re.IGNORECASE)
ROWS_TO_GUESS_FROM = 2000


def choose_columns(sheet: Sheet, options: ReadingOptions) -> ReadingOptions:
    """The options, with the time, series and target columns named as the sheet names them."""
    time = tuple(find_column(sheet, name, "--time") for name in options.time) or _guess_time(sheet)
    series = find_column(sheet, options.series, "--series") if options.series else _named(sheet, "series")
    if options.target:
        target = find_column(sheet, options.targets[0], "--target")
    else:
        target = _guess_target(sheet, numeric_columns(sheet, besides={*time, series}))
    return options.model_copy(update={"time": time, "series": series, "target": target})


def find_column(sheet: Sheet, name: str, option: str) -> str:
    found = name if name in sheet.cells else _named(sheet, name)
    if found is None:
        raise ColumnError(
            f"{sheet.name}: there is no column {name!r}; the nearest is {nearest(name, sheet.cells.columns)!r}. "
            f"Pass {option} with one of {listed(sheet.cells.columns)}."
        )
    return found


def numeric_columns(sheet: Sheet, besides: set[str | None]) -> list[str]:
    """The columns in which numbers outnumber other text."""
    numeric = []
    for name in (name for name in sheet.cells.columns if name not in besides):
        filled = sheet.cells[name][sheet.cells[name] != ""]
        sample = filled.sample(min(len(filled), ROWS_TO_GUESS_FROM), random_state=0)
        if _is_number(sample).sum() > _is_other_text(sample).sum():
            numeric.append(name)
    return numeric


def parse_numbers(sheet: Sheet, name: str, *, strict: bool) -> Floats:
    """NaN where a cell is missing. Other text is an error if `strict`, and missing otherwise."""
    cells = sheet.cells[name]
    if strict and (unread := _is_other_text(cells)).any():
        row = int(np.argmax(unread))
        raise DataError(
            f"{sheet.place(row)}: {cells.iloc[row]!r} in column {name!r} is not a number. Write numbers as 1234.5, "
            "and leave the cell empty where there is no reading."
        )
    numbers = cells.where(_is_number(cells)).astype("float64").to_numpy()
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _is_number(cells: "pd.Series[str]") -> Flags:
    return cells.str.fullmatch(NUMBER).to_numpy(dtype=bool)


def _is_other_text(cells: "pd.Series[str]") -> Flags:
    return ~(_is_number(cells) | cells.str.lower().isin(MISSING).to_numpy(dtype=bool))


def _named(sheet: Sheet, name: str) -> str | None:
    return next((column for column in sheet.cells.columns if column.casefold() == name.strip().casefold()), None)


def _guess_time(sheet: Sheet) -> tuple[str, ...]:
    sample = sheet.cells.head(ROWS_TO_GUESS_FROM)

    def mostly(pattern: str) -> list[str]:
        return [name for name in sample.columns if sample[name].str.match(pattern).mean() > 0.5]

    date = f"(?:{YEAR_FIRST}|{YEAR_LAST})"
    stamps, dates, clocks = mostly(date + r"[T ]+\d"), mostly(date), mostly(r"\d\d?:\d\d")
    if len(stamps) == 1:
        return (stamps[0],)
    if len(dates) == 1 and len(clocks) <= 1:
        return (*dates, *clocks)
    if dates:
        raise DataError(f"{sheet.name}: the time could be in {listed(dates + clocks)}. Pass --time to choose.")
    raise DataError(
        f"{sheet.name}: none of the columns {listed(sample.columns)} holds times such as 2024-01-31 13:00. "
        "The first line must be the header. Pass --time to name the column."
    )


def _guess_target(sheet: Sheet, numeric: list[str]) -> str:
    if plain := _named(sheet, "load"):
        return plain
    # A column of load that is not plainly numeric must be refused for that, not passed over for another.
    likely = [name for name in sheet.cells.columns if LOAD_WORDS.search(name) and "forecast" not in name.casefold()]
    for candidates in (likely, numeric):
        if len(candidates) == 1:
            return candidates[0]
    if numeric:
        raise DataError(f"{sheet.name}: the load could be in {listed(numeric)}. Pass --target to choose.")
    raise DataError(
        f"{sheet.name}: none of the columns {listed(sheet.cells.columns)} holds numbers such as 1234.5. "
        "Pass --target to name the column of the load."
    )
