"""A reply as a file to take away: CSV and Excel, rounded for people, and JSON, exact for programs."""

import json
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from swarmcast.csv_output import as_plain_text
from swarmcast_serving.reply_tables import Reply, days_of, rounded, steps_of
from swarmcast_serving.workbook import as_excel

__all__ = ["EXPORTS", "Export", "as_csv", "as_daily_csv", "as_excel", "as_json", "csv_text"]


def as_csv(reply: Reply, *, labelled: bool = False) -> bytes:
    """The steps. The column `fallback` is there if one was used, or if it is to be `labelled` in any case."""
    return csv_text(rounded(steps_of(reply, labelled=labelled))).encode()


def as_daily_csv(reply: Reply, *, labelled: bool = False) -> bytes:
    """Each day's energy, peak and peak time."""
    return csv_text(rounded(days_of(reply, labelled=labelled))).encode()


def as_json(reply: Reply) -> bytes:
    return (json.dumps(reply, indent=2) + "\n").encode()


def csv_text(table: pd.DataFrame) -> str:
    """A series' name that a spreadsheet would run as a formula gets a leading quote."""
    if "series" in table:
        table = table.assign(series=table["series"].map(as_plain_text))
    return table.to_csv(index=False, lineterminator="\n")


class Export(NamedTuple):
    content: Callable[[Reply], bytes]
    media_type: str


EXPORTS = {
    ".csv": Export(as_csv, "text/csv; charset=utf-8"),
    ".xlsx": Export(as_excel, "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    ".json": Export(as_json, "application/json"),
}
"""By a file's suffix."""
