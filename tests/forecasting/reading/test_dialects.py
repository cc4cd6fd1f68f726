"""A known table, written in a random dialect, reads back as it was."""

import bz2
import csv
import gzip
import io
import lzma
import random

import numpy as np
import pandas as pd
import pytest

from swarmcast import DataError
from tests.forecasting.reading.writing import assert_same, truth, zipped

DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%d %b %Y", "%b %d, %Y", "%d-%b-%y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%I:%M %p", "%I:%M:%S %p", "%H:%M:%S.000"]
NAMES = {
    "utf-8": "Φορτίο load",
    "utf-8-sig": " LOAD ",
    "utf-16": "수요",
    "utf-16-le": "Demand (MW)",
    "cp1252": "Consommation réalisée",
    "cp1251": "Потребление",
    "cp932": "需要",
}
ABOVE = [[], [["Load export"], []], [["Account", "0012"], ["From", "2023-01-01"], ["Unit", "kW"]], [["# 1 meter"]]]
BELOW = [[], [[], ["Source: the operator"]], [["Exported on", "2024-01-31"]], [[], []]]
PACKERS = [bytes, gzip.compress, bz2.compress, lzma.compress, lambda content: zipped({"a/b.txt": content})]


def time_columns(table, rng):
    """The names and cells of the time columns, and the options that they need."""
    start, date, clock = table["start"].dt, rng.choice(DATES), rng.choice(CLOCKS)
    wall_end = (start.tz_localize(None) + (table["end"] - table["start"])).dt
    serial = (start.tz_localize(None) - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    return rng.choice(
        [
            ({"Time": start.strftime(f"{date} {clock}")}, {}),
            ({"Date": start.strftime(date), "Time": start.strftime(clock)}, {}),
            ({"Time": wall_end.strftime(f"{date} {clock}")}, {"stamps": "end"}),
            ({"Interval End": table["end"].dt.strftime(f"{date} {clock}")}, {}),
            ({"Period": start.strftime(f"{date} %H:%M - ") + wall_end.strftime("%H:%M")}, {}),
            ({"Date": start.strftime(date), "Period": table["number"].astype(str)}, {}),
            ({"Timestamp": start.strftime("%Y-%m-%dT%H:%M:%S%z")}, {}),
            ({"Time (UTC)": start.tz_convert("UTC").dt.strftime(f"{date} {clock}")}, {}),
            ({"Timestamp": table["start"].map(lambda time: f"{time.timestamp():.0f}")}, {}),
            ({"Time": serial.map("{:.6f}".format)}, {}),
            ({"Time": start.strftime("%Y%m%d%H%M")}, {}),
        ]
    )


def written(seed):
    rng = random.Random(seed)
    zone, first_day = rng.choice(
        [
            ("Europe/Berlin", "2023-03-25"),
            ("Europe/Berlin", "2023-10-28"),
            ("America/Chicago", "2023-11-04"),
            ("Australia/Adelaide", "2023-09-30"),
            ("Asia/Kolkata", "2023-12-30"),
        ]
    )
    table = truth(first_day, 4, rng.choice(["15min", "30min", "1h"]), zone, seed)
    table["load"] = (table["load"] - rng.choice([0, 15000])) / rng.choice([1, 4, 100])
    is_missing = np.isin(np.arange(len(table)), rng.sample(range(len(table)), 3)) & (table["start"].dt.hour > 5)
    columns, options = time_columns(table, rng)

    marks = rng.choice(["_.", ",.", ".,", "_,", " ,", "'."])
    numbers = table["load"].map("{:,.2f}".format).str.translate(str.maketrans(",.", marks)).str.replace("_", "")
    encoding = rng.choice(list(NAMES))
    columns[NAMES[encoding]] = numbers.mask(is_missing, rng.choice(["", "?", "-", "N/A", "NaN", "#N/A"]))
    columns["Status"] = pd.Series("ok; final", index=table.index)
    names = rng.sample(list(columns), len(columns))
    rows = [list(row) for row in zip(*(columns[name] for name in names), strict=True)][:: rng.choice([1, -1])]
    rows.insert(rng.randrange(len(rows)), [])

    text, padding = io.StringIO(), [""] * rng.choice([0, 0, 1, 3])
    writer = csv.writer(
        text,
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(row + padding for row in [*rng.choice(ABOVE), names, *rows, *rng.choice(BELOW)])
    return text.getvalue().encode(encoding), {"timezone": zone, **options}, table[~is_missing]


@pytest.mark.parametrize("seed", range(120))
def test_a_table_in_a_random_dialect_reads_back(read, seed):
    content, options, table = written(seed)
    assert_same(read(PACKERS[seed % len(PACKERS)](content), **options), table)


@pytest.mark.parametrize("seed", range(60))
def test_a_damaged_file_is_read_or_refused_in_one_line(read, seed):
    content, options, _ = written(seed)
    rng = random.Random(seed)
    damaged = bytearray(rng.choice(PACKERS[:1] * 4 + PACKERS)(content))
    for _ in range(rng.choice([1, 3, 30])):
        damaged[rng.randrange(rng.choice([60, len(damaged)]))] = rng.choice(b'09,;"\n:-/ x\xff')
    try:
        outcome = len(read(bytes(damaged[: rng.choice([None, rng.randrange(len(damaged))])]), **options))
    except DataError as error:
        outcome = "load.csv" in str(error) and "\n" not in str(error)
    assert outcome
