"""The five grids, and the one way in which every entry is scored on them."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd


class Grid(NamedTuple):
    country: str
    subdivision: str | None = None


GRIDS = {
    "isone": Grid("US"),
    "nsw": Grid("AU", "NSW"),
    "aep": Grid("US"),
    "victoria": Grid("AU", "VIC"),
    "portugal": Grid("PT"),
}


def read_table(path: Path) -> pd.DataFrame:
    """Hourly on a fixed clock, indexed by time: `load`, then the weather."""
    return pd.read_csv(path, parse_dates=["time"], index_col="time")


def test_start(table: pd.DataFrame) -> pd.Timestamp:
    """The last calendar year is the test year."""
    return pd.Timestamp(year=table.index[-1].year, month=1, day=1)


def mape(table: pd.DataFrame, forecast: pd.Series) -> float:
    """Over every hour of the test year, whatever an entry made of that hour's reading."""
    actual = table.loc[test_start(table) :, "load"]
    return 100 * float(((forecast.reindex(actual.index) - actual) / actual).abs().mean(skipna=False))


def coverage(table: pd.DataFrame, forecasts: pd.DataFrame) -> float:
    actual = table.loc[test_start(table) :, "load"]
    quantiles = forecasts.reindex(actual.index)
    return 100 * float(actual.between(quantiles["q10"], quantiles["q90"]).mean())
