"""Finds the column that names the series."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.reading.columns import names
from swarmcast.reading.columns.cells import as_cells, distinct, matches, sample
from swarmcast.reading.columns.numbers import number_share
from swarmcast.reading.files.containers import without_extensions
from swarmcast.reading.sheets import MOST_COLUMNS_TO_SEARCH, Sheet
from swarmcast.reading.times.lengths import are_uneven, time_gaps


def with_series_from_parts(sheet: Sheet, series: str | None) -> Sheet:
    """For `--series file` or `sheet`, adds a column with each row's file or sheet, unless one has that name."""
    if series not in ("file", "sheet") or sheet.find(series):
        return sheet
    labels = [
        (series == "sheet" and part.sheet) or without_extensions(PurePath(part.file).name) for part in sheet.parts
    ]
    return replace(sheet, columns={**sheet.columns, series: as_cells(labels).dictionary_encode().take(sheet.part_of)})


def guess_series(sheet: Sheet, times: Integers, has_load: Flags, besides: Collection[str | None]) -> str | None:
    """Where times repeat, the column that tells their rows apart. Of two that do, a name is better than a number."""
    read = slice(None) if has_load.all() else has_load
    times, parts = times[read], sheet.part_of[read]
    repeats = len(times) - len(pd.unique(times))
    if repeats < min(len(times) / 4, max(len(times) / 50, 200)):
        return None
    # Files may overlap. Where the repeats are all between files, the column must tell the files apart.
    is_by_file = len(sheet.parts) > 1 and (within_files := _repeats(parts, times)) > repeats / 10
    repeats = within_files if is_by_file else repeats
    fitting: list[tuple[int, bool, int, str]] = []
    for name in sheet.names[:MOST_COLUMNS_TO_SEARCH]:
        is_text = not number_share(sheet.columns[name]) > 0.5
        if name in besides or names.STATUS.found_in(name) or not (is_text or names.IDENTIFIER.found_in(name)):
            continue
        codes, labels = distinct(sheet.columns[name] if has_load.all() else sheet.columns[name].filter(has_load))
        if len(labels) > len(times) / 2 or (len(labels) >= 23 and _tells_the_time(sheet, name)):
            continue
        if _repeats(parts.astype(np.int64) * len(labels) + codes if is_by_file else codes, times) <= repeats / 10:
            fitting.append((len(labels), not is_text, len(fitting), name))
    return min(fitting)[-1] if fitting else None


def _tells_the_time(sheet: Sheet, name: str) -> bool:
    """Whether the column holds hours in an unknown form. They tell a day's rows apart too, but are not 24 series."""
    is_named = names.HOUR.are_all_of(name) or names.PERIOD.are_all_of(name)
    return is_named or matches(sample(sheet.columns[name]), r"^\D{0,6}\d\d?:\d\d").mean() > 0.5


def _repeats(runs: Integers, times: Integers) -> int:
    return len(times) - len(time_gaps(runs, times)) - len(pd.unique(runs))


def guess_series_of_log(
    sheet: Sheet, times: Integers, values: Floats, besides: Collection[str | None], *, is_total: bool
) -> str | None:
    """The column that names the sensor in a log, where sensors or registers take turns and no time repeats."""
    searched = [name for name in sheet.names[:MOST_COLUMNS_TO_SEARCH] if name not in besides]
    searched = [name for name in searched if is_total or names.IDENTIFIER.found_in(name)]
    rows = np.flatnonzero(np.isfinite(values))
    if not searched or len(rows) < 3:
        return None
    rows = rows[np.argsort(times[rows], kind="stable")]
    is_uneven = are_uneven(np.diff(times[rows]))
    falls = np.count_nonzero(np.diff(values[rows]) < 0)
    for name in searched:
        codes, labels = pd.factorize(distinct(sheet.columns[name])[0][rows])
        if 10 * len(labels) > len(rows) or np.count_nonzero(np.diff(codes)) < 2 * len(labels):
            continue
        own_falls = (pd.Series(values[rows]).groupby(codes).diff() < 0).sum()
        if (is_total and 10 * own_falls < falls) or (is_uneven and names.IDENTIFIER.found_in(name)):
            return name
    return None
