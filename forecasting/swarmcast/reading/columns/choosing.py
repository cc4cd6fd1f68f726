"""Which columns hold the load and name the series, and which rows are kept."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import PurePath

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from swarmcast.arrays import Flags, Integers
from swarmcast.errors import DataError, listed, nearest
from swarmcast.reading.columns import names
from swarmcast.reading.columns.numbers import number_share
from swarmcast.reading.sheets import MOST_COLUMNS_TO_SEARCH, Sheet, as_cells, distinct, flags, matches, sample
from swarmcast.reading.times.lengths import distances


def find_targets(sheet: Sheet, wanted: Iterable[str], besides: Collection[str | None] = ()) -> list[str]:
    """The columns that are named, or that a name with `*` stands for: those of numbers, other than the weather."""
    found = []
    for name in wanted:
        if column := sheet.find(name):
            found.append(column)
        elif "*" in name:
            fitting = (column for column in sheet.names if _fits(names.folded(column), names.folded(name)))
            possible = (each for each in fitting if each not in besides and not names.WEATHER.are_in(each))
            found += [each for each in possible if number_share(sheet.columns[each]) > 0.5]
    return list(dict.fromkeys(found))


def _fits(name: str, pattern: str) -> bool:
    """Brackets and question marks are common in names, so only the star is special."""
    return fnmatchcase(name, re.sub(r"([\[?])", r"[\1]", pattern))


def likely_targets(sheet: Sheet, besides: Collection[str | None]) -> tuple[int, list[str]]:
    """How sure the guess is, and the columns that are left to choose from."""
    if plain := sheet.find("load"):
        return 3, [plain]
    shares = {name: number_share(sheet.columns[name]) for name in sheet.names if name not in besides}
    possible = [name for name in shares if not names.is_no_load(name)]
    # A column of load that is empty or partly text must be refused for that, not passed over for another.
    worded = [name for name in possible if names.LOAD.are_in(name) and shares[name] != 0]
    numeric = [name for name in possible if shares[name] > 0.5 and not _is_a_flag(sheet, name)]
    varied = [name for name in numeric if len(sample(sheet.columns[name]).unique()) > 1] or numeric
    # Beside a column that is called just "MW", one with "load" in its name may be a class or a limit.
    units = [name for name in varied if len(name) <= 4 and names.quantity_by_unit(name)]
    if all(map(names.may_be_no_load, worded)):
        units = [name for name in varied if name not in worded and names.quantity_by_unit(name)]
    if worded:
        return 2, [name for name in worded if name in varied or name not in numeric] + units or worded
    unidentifying = [name for name in varied if not _is_identity(sheet, name)] or varied
    return (1, unidentifying) if unidentifying else (0, [name for name in shares if shares[name] > 0.5])


def _is_a_flag(sheet: Sheet, name: str) -> bool:
    return sample(sheet.columns[name])[0].as_py().isalpha() and len(sheet.columns[name].unique()) <= 3


def _is_identity(sheet: Sheet, name: str) -> bool:
    cells = sample(sheet.columns[name])
    return names.IDENTITY.are_in(name) and len(cells.unique()) <= len(cells) / 2 and not names.quantity_by_unit(name)


def refuse_to_guess(sheet: Sheet, candidates: list[str]) -> DataError:
    if not candidates:
        return DataError(
            f"{sheet.name}: none of the columns {listed(sheet.names)} holds numbers such as 1234.5. "
            "Pass --target to name the column of the load."
        )
    several = " If each is a series, repeat it or give a pattern such as '*'." if len(candidates) > 1 else ""
    return DataError(f"{sheet.name}: the load could be in {listed(candidates)}. Pass --target to choose.{several}")


def with_series_from_parts(sheet: Sheet, series: str | None) -> Sheet:
    """`--series file` and `--series sheet` name each series after where it stands, unless a column has that name."""
    if series not in ("file", "sheet") or sheet.find(series):
        return sheet
    labels = [(series == "sheet" and part.sheet) or _stem(part.file) for part in sheet.parts]
    return replace(sheet, columns={**sheet.columns, series: as_cells(labels).take(sheet.part_of)})


def _stem(file: str) -> str:
    return re.sub(r"(?:\.[A-Za-z][A-Za-z0-9]{1,6})+$", "", PurePath(file).name) or file


def guess_series(sheet: Sheet, times: Integers, has_load: Flags, besides: Collection[str | None]) -> str | None:
    """Where times repeat, the column that tells their rows apart. Of two that do, a name is better than a number."""
    times, parts = times[has_load], sheet.part_of[has_load].astype(np.int64)
    repeats = _repeats(np.zeros_like(parts), times)
    if repeats < min(len(times) / 4, max(len(times) / 50, 200)):
        return None
    # Files may overlap. Where the repeats are all between files, the column must tell the files apart.
    if (within_files := _repeats(parts, times)) > repeats / 10:
        repeats = within_files
    else:
        parts = np.zeros_like(parts)
    fitting: list[tuple[int, bool, int, str]] = []
    for name in sheet.names[:MOST_COLUMNS_TO_SEARCH]:
        is_text = not number_share(sheet.columns[name]) > 0.5
        if name in besides or names.STATUS.are_in(name) or not (is_text or names.IDENTITY.are_in(name)):
            continue
        codes, labels = pd.factorize(distinct(sheet.columns[name])[0][has_load])
        if len(labels) >= 23 and _tells_the_time(sheet, name):
            continue
        if len(labels) <= len(times) / 2 and _repeats(parts * len(labels) + codes, times) <= repeats / 10:
            fitting.append((len(labels), not is_text, len(fitting), name))
    return min(fitting)[-1] if fitting else None


def _tells_the_time(sheet: Sheet, name: str) -> bool:
    """Hours in a form that was not understood would tell a day's rows apart too, and become 24 series."""
    is_named = names.HOUR.make_up(name) or names.PERIOD.make_up(name)
    return is_named or matches(sample(sheet.columns[name]), r"^\D{0,6}\d\d?:\d\d").mean() > 0.5


def _repeats(runs: Integers, times: Integers) -> int:
    return len(times) - len(distances(runs, times)) - len(pd.unique(runs))


def conditions(keep: Iterable[str]) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for name, _, value in (condition.partition("=") for condition in keep):
        wanted.setdefault(names.folded(name), []).append(value.strip())
    return wanted


def kept_rows(sheets: list[Sheet], wanted: dict[str, list[str]]) -> list[Sheet]:
    """A condition holds for the sheets that have its column. Each value must occur, so that a typo is noticed."""
    for name, values in wanted.items():
        columns = [sheet.find(name) for sheet in sheets]
        if not any(columns):
            sheets[0].require(name, "--keep")
        having = [sheet.columns[column] for sheet, column in zip(sheets, columns, strict=True) if column]
        present = list(dict.fromkeys(text for cells in having for text in pc.unique(cells).to_pylist()))
        spelt = [text for text in present if names.folded(text) in map(names.folded, values)]
        for value in (value for value in values if names.folded(value) not in map(names.folded, spelt)):
            raise DataError(
                f"{sheets[0].name}: no row has {value!r} in column {name!r}; the nearest is "
                f"{nearest(value, present[:1000])!r}. Pass --keep with one of {listed(present)}."
            )
        narrowed = (
            sheet.rows(flags(pc.is_in(sheet.columns[column], as_cells(spelt)))) if column else sheet
            for sheet, column in zip(sheets, columns, strict=True)
        )
        sheets = [sheet for sheet in narrowed if len(sheet)]
    return sheets
