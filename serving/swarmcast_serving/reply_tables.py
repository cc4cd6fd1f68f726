"""A reply's steps and days as tables, with the total among the series and the labels of fallbacks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from swarmcast.reading.readings import TOTAL_SERIES

Reply = Mapping[str, Any]
"""As `as_reply` makes it, or as it is read back from JSON."""

DIGITS = 6
TEXT_COLUMNS = ("time", "day", "series", "fallback", "peak_time", "peak_time_earliest", "peak_time_latest")


def steps_of(reply: Reply, *, labelled: bool = False) -> pd.DataFrame:
    """It has the column `fallback` if one was used, or if it is to be `labelled` in any case."""
    return _table(reply, reply["forecast"], reply.get("total"), labelled=labelled)


def days_of(reply: Reply, *, labelled: bool = False) -> pd.DataFrame:
    if not reply["daily"]:
        return pd.DataFrame(columns=["day", "energy", "peak", "peak_time"])
    return _table(reply, reply["daily"], reply.get("daily_total"), labelled=labelled)


def number_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table.columns if name not in TEXT_COLUMNS]


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """Each number to `DIGITS` significant digits, or to a whole number if it has more."""
    names = number_columns(table)
    values = table[names].to_numpy(dtype=float)
    magnitude = np.floor(np.log10(np.abs(values), out=np.zeros_like(values), where=np.abs(values) > 0))
    # Higher powers of ten are not exact, and would bring the long tails back.
    scale = 10 ** np.clip(DIGITS - 1 - magnitude, 0, 22)
    return table.assign(**dict(zip(names, (np.round(values * scale) / scale + 0.0).T, strict=True)))


def _table(
    reply: Reply, rows: list[dict[str, Any]], total: list[dict[str, Any]] | None, *, labelled: bool
) -> pd.DataFrame:
    table, label = pd.DataFrame(rows), {}
    methods = {each["series"]: each["method"] for each in reply["fallback"]}
    if labelled or methods:
        table["fallback"] = [methods.get(row.get("series"), "") for row in rows]
        label = {"fallback": "in_parts" if methods else ""}
    # With groups, the total is one of the series already.
    if total and "series" in table and not (table["series"] == TOTAL_SERIES).any():
        table = pd.concat([table, pd.DataFrame(total).assign(series=TOTAL_SERIES, **label)], ignore_index=True)
    return table.astype(dict.fromkeys(number_columns(table), float))
