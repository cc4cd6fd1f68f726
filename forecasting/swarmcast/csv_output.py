"""Tables as CSV that is safe to open in a spreadsheet."""

from collections.abc import Iterable
from pathlib import Path
from typing import TextIO

import pandas as pd

from swarmcast.zones import as_text

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, destination: Path | TextIO, text_columns: Iterable[str] = ()) -> None:
    """Times are ISO 8601. A heading, a series or a cell of `text_columns` that is like a formula gets a leading '."""
    # Many series share their times, so each time and each name is made into text once.
    codes, times = pd.factorize(table["time"])
    shown = table.assign(time=pd.Categorical.from_codes(codes, pd.Index(as_text(pd.Series(times)))))
    for name in shown.columns.intersection(["series", *text_columns]):
        shown[name] = shown[name].astype("category").map(as_plain_text)
    shown = shown.rename(columns=as_plain_text)
    shown.to_csv(destination, index=False, lineterminator="\n")


def as_plain_text(name: str) -> str:
    return f"'{name}" if name.startswith(FORMULA_STARTS) else name
