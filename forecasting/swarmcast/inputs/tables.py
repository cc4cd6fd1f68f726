"""Brings a caller's table into the form of readings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats
from swarmcast.errors import DataError, InputError, listed, nearest
from swarmcast.inputs.needs import Needs
from swarmcast.preparing.panel import series_column
from swarmcast.reading.stamps import parse_stamps

LARGEST_VALUE = 1e30


def as_readings(given: pd.DataFrame | None, field: str, columns: Sequence[str], needs: Needs) -> pd.DataFrame:
    """The columns, with `time` in UTC and a `series` for every row. `field` names the table in messages."""
    given = pd.DataFrame(given)
    if "time" not in given and isinstance(given.index, pd.DatetimeIndex):
        given = given.assign(time=given.index)
    given = given.reset_index(drop=True)
    if given.empty:
        raise InputError(f"{field} is empty. Send rows with {listed(columns)}.")
    if len(needs.series) == 1 and "series" not in given:
        given = given.assign(series=needs.series[0])
    if missing := [name for name in columns if name not in given]:
        raise InputError(f"{field} has no {listed(missing)}. Each row needs {listed(columns)}.")

    table = pd.DataFrame({"series": _series(given, field, needs)})
    table["time"] = _times(given["time"], table["series"], field, needs.timezone)
    for name in columns:
        if name not in table:
            table[name] = _numbers(given[name], field)
    # A row in the hour that the clocks skip is a filler, as it is in a file.
    return table.dropna(subset="time").drop_duplicates()


def _series(given: pd.DataFrame, field: str, needs: Needs) -> "pd.Series[str]":
    if not needs.series:
        if "series" in given and given["series"].nunique() > 1:
            raise InputError(f"{field} holds several series, but the forecaster was trained on one. Send only that.")
        return series_column(given[[]])
    names = given["series"].astype("str").fillna("")
    unknown = names[~names.isin(needs.series)]
    if len(unknown):
        raise InputError(
            f"{field}[{unknown.index[0]}].series: {unknown.iloc[0]!r} is not a series that the forecaster knows. "
            f"The nearest is {nearest(unknown.iloc[0], needs.series)!r}."
        )
    return names


def _times(column: "pd.Series[str]", series: "pd.Series[str]", field: str, zone: str | None) -> pd.DatetimeIndex:
    try:
        stamps = parse_stamps(column.astype("str").fillna(""), lambda row: f"{field}[{row}].time", "iso")
    except DataError as error:
        raise InputError(str(error)) from None
    if stamps.offsets is not None and zone is None:
        raise InputError(
            f"{field}[0].time: {str(column.iloc[0])!r} has an offset, but the forecaster was trained on a clock with "
            "no zone. Send times as its data had them, without an offset."
        )
    return stamps.in_utc(zone, pd.factorize(series)[0]).as_unit("us")


def _numbers(column: "pd.Series[float]", field: str) -> Floats:
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    wrong = column.notna().to_numpy() & ~(np.abs(numbers) < LARGEST_VALUE)
    if wrong.any():
        row = int(np.argmax(wrong))
        raise InputError(
            f"{field}[{row}].{column.name}: {str(column.iloc[row])!r} is not a usable number. "
            "Send a number, or null where there is no reading."
        )
    return numbers
