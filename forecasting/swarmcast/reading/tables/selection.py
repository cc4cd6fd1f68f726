"""Selects the load columns, and the rows that `--keep` asks for."""

import re
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase

from swarmcast.errors import DataError, listed, nearest
from swarmcast.reading.columns import names
from swarmcast.reading.columns.cells import is_among, sample
from swarmcast.reading.columns.numbers import number_share
from swarmcast.reading.columns.units import quantity_by_unit
from swarmcast.reading.sheets import Sheet

ROWS_THAT_SHOW_COUNTING = 20


def find_targets(sheet: Sheet, wanted: Iterable[str], besides: Collection[str | None] = ()) -> list[str]:
    """The columns that are named, or that a name with `*` stands for: those of numbers, other than the weather."""
    found = []
    for name in wanted:
        if column := sheet.find(name):
            found.append(column)
        elif "*" in name:
            fitting = (column for column in sheet.names if _fits(names.folded(column), names.folded(name)))
            possible = (each for each in fitting if each not in besides and not names.WEATHER.found_in(each))
            found += [each for each in possible if number_share(sheet.columns[each]) > 0.5]
    return list(dict.fromkeys(found))


def _fits(name: str, pattern: str) -> bool:
    """Matches a pattern in which only `*` is special, since brackets and question marks are common in names."""
    return fnmatchcase(name, re.sub(r"([\[?])", r"[\1]", pattern))


def likely_targets(sheet: Sheet, besides: Collection[str | None]) -> tuple[int, list[str]]:
    """The confidence of the guess, from 0 to 3, and the columns that may hold the load."""
    if plain := sheet.find("load"):
        return 3, [plain]
    shares = {name: number_share(sheet.columns[name]) for name in sheet.names if name not in besides}
    possible = [name for name in shares if not names.is_not_load(name)]
    # A column of load that is empty or partly text must be refused for that, not passed over for another.
    named_like_load = [name for name in possible if names.LOAD.found_in(name) and shares[name] != 0]
    numeric = [name for name in possible if shares[name] > 0.5 and not _is_a_flag(sheet, name)]
    varied = [name for name in numeric if len(sample(sheet.columns[name]).unique()) > 1] or numeric
    # Beside a column that is called just "MW", one with "load" in its name may be a class or a limit.
    units = [name for name in varied if len(name) <= 4 and quantity_by_unit(name)]
    if all(map(names.may_not_be_load, named_like_load)):
        units = [name for name in varied if name not in named_like_load and quantity_by_unit(name)]
    if named_like_load:
        return 2, [name for name in named_like_load if name in varied or name not in numeric] + units or named_like_load
    without_ids = [name for name in varied if not _is_identifier(sheet, name)] or varied
    return (1, without_ids) if without_ids else (0, [name for name in shares if shares[name] > 0.5])


def _is_a_flag(sheet: Sheet, name: str) -> bool:
    return sample(sheet.columns[name])[0].as_py().isalpha() and len(sheet.columns[name].unique()) <= 3


def _is_identifier(sheet: Sheet, name: str) -> bool:
    cells = sample(sheet.columns[name])
    return names.IDENTIFIER.found_in(name) and len(cells.unique()) <= len(cells) / 2 and not quantity_by_unit(name)


def numbers_the_rows(sheet: Sheet, name: str) -> bool:
    """Whether it is the first column, and counts from 0 or 1, as pandas and R write a table's index."""
    first = sheet.columns[name][:ROWS_THAT_SHOW_COUNTING].to_pylist()
    counts = (list(map(str, range(start, start + ROWS_THAT_SHOW_COUNTING))) for start in (0, 1))
    return name == sheet.names[0] and first in counts


def unclear_target_error(sheet: Sheet, candidates: list[str]) -> DataError:
    if not candidates:
        return DataError(
            f"{sheet.name}: none of the columns {listed(sheet.names)} holds numbers such as 1234.5. "
            "Pass --target to name the column of the load."
        )
    several = " If each is a series, repeat it or give a pattern such as '*'." if len(candidates) > 1 else ""
    return DataError(f"{sheet.name}: the load could be in {listed(candidates)}. Pass --target to choose.{several}")


def conditions(keep: Iterable[str]) -> dict[str, list[str]]:
    wanted: dict[str, list[str]] = {}
    for name, _, value in (condition.partition("=") for condition in keep):
        wanted.setdefault(names.folded(name), []).append(value.strip())
    return wanted


def kept_rows(sheets: list[Sheet], wanted: dict[str, list[str]]) -> list[Sheet]:
    """Applies each condition to the sheets that have its column. Each value must occur, so that a typo is noticed."""
    for name, values in wanted.items():
        columns = [sheet.find(name) for sheet in sheets]
        if not any(columns):
            sheets[0].require(name, "--keep")
        having = [sheet.columns[column] for sheet, column in zip(sheets, columns, strict=True) if column]
        present = list(dict.fromkeys(text for cells in having for text in cells.unique().to_pylist()))
        spelt = [text for text in present if names.folded(text) in map(names.folded, values)]
        for value in (value for value in values if names.folded(value) not in map(names.folded, spelt)):
            raise DataError(
                f"{sheets[0].name}: no row has {value!r} in column {name!r}; the nearest is "
                f"{nearest(value, present[:1000])!r}. Pass --keep with one of {listed(present)}."
            )
        narrowed = (
            sheet.rows(is_among(sheet.columns[column], spelt)) if column else sheet
            for sheet, column in zip(sheets, columns, strict=True)
        )
        sheets = [sheet for sheet in narrowed if len(sheet)]
    return sheets
