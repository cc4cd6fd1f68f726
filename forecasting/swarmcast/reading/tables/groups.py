"""Which group each series belongs to, from the columns that `--group` names."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.errors import DataError, listed
from swarmcast.reading.columns.cells import Cells, distinct
from swarmcast.reading.readings import NO_GROUP, TOTAL_SERIES, Groups, group_series
from swarmcast.reading.sheets import NoGroupsError, Sheet

MOST_SERIES_NAMED = 5
_WHOLE_NUMBER_AS_FLOAT = re.compile(r"^(-?\d+)\.0+$")


class Membership(NamedTuple):
    """One of the values that a series has in a group column."""

    last_time: int
    series: str
    value: str


def require_group_columns(sheets: Sequence[Sheet], wanted: Sequence[str]) -> None:
    if absent := [name for name in wanted if not any(sheet.find(name) for sheet in sheets)]:
        raise NoGroupsError(sheets[0].about_absent(absent[0], "--group"), absent)


def refuse_as_group(sheet: Sheet, groups: Collection[str], columns: Collection[str | None], role: str) -> None:
    if taken := [name for name in groups if name in columns]:
        raise DataError(
            f"{sheet.name}: {taken[0]!r} holds the {role}, so it cannot also make groups. Pass --group with a column "
            "that several series share, such as their region."
        )


def refuse_without_series(sheet: Sheet, groups: Sequence[str], series: str | None, *, is_wide: bool) -> None:
    if is_wide:
        raise NoGroupsError(
            f"{sheet.name}: each series is a column, so {groups[0]!r} cannot say which group it is in. Export a row "
            "for each series and time, or leave out --group.",
            groups,
        )
    if series is None:
        raise NoGroupsError(
            f"{sheet.name}: there are no series to group by {groups[0]!r}. Pass --series with the column that names "
            f"the meters; if that is {groups[0]!r}, leave out --group.",
            groups,
        )


def memberships(labels: Cells, cells: Cells, times: Integers) -> list[Membership]:
    """Each pair of a series and a value that the rows hold. An empty cell says nothing."""
    (series, series_texts), (values, value_texts) = distinct(labels), distinct(cells)
    pairs = series.astype(np.int64) * len(value_texts) + values
    starts = np.flatnonzero(np.r_[True, pairs[1:] != pairs[:-1]])
    last_times = pd.Series(np.maximum.reduceat(times, starts)).groupby(pairs[starts], sort=False).max()
    names = series_texts.to_pylist()
    # A column of postcodes with a blank among them is often exported as floats.
    texts = [_WHOLE_NUMBER_AS_FLOAT.sub(r"\1", text) for text in value_texts.to_pylist()]
    found = zip(last_times.tolist(), *np.divmod(last_times.index.to_numpy(), len(texts)), strict=True)
    return [Membership(int(time), names[name], texts[value]) for time, name, value in found if texts[value]]


def latest_groups(found: dict[str, list[Membership]], series: Sequence[str], place: str) -> tuple[Groups, list[str]]:
    """Each series' latest value in each column, and notes on those that have several or none."""
    groups, notes = {}, []
    for column, pairs in found.items():
        latest = {each.series: each.value for each in sorted(pairs, key=lambda each: each.last_time)}
        groups[column] = {name: latest.get(name, NO_GROUP) for name in series}
        moved = {each.series for each in pairs if each.value != latest[each.series]}
        if changing := [name for name in series if name in moved]:
            notes.append(
                f"{column!r} changes over time for {listed(changing, MOST_SERIES_NAMED)}. The latest value counts for "
                "all readings."
            )
        if without := [name for name in series if name not in latest]:
            notes.append(
                f"{column!r} is empty for {listed(without, MOST_SERIES_NAMED)}, so the group is "
                f"{group_series(column, NO_GROUP)!r}."
            )
    made = {group_series(column, value) for column, values in groups.items() for value in values.values()}
    if groups and (taken := [name for name in series if name in made or name == TOTAL_SERIES]):
        raise DataError(
            f"{place}: there is a series {taken[0]!r} already, and --group makes one of that name. Rename it, or if it "
            "is a sum of the others, take its rows out."
        )
    return groups, notes
