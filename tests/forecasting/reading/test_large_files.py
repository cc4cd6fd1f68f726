"""Large files hold each text once and are read in blocks. Here the sizes at which that begins are made small."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from swarmcast.errors import DataError
from swarmcast.reading.columns import joining, numbers
from swarmcast.reading.columns.cells import as_cells, distinct
from swarmcast.reading.files import delimited, workbooks
from swarmcast.reading.steps import weather

TIMES = pd.date_range("2023-10-28", periods=72, freq="h", tz="Europe/Berlin")
METERS = pd.DataFrame({"meter": ["b", "a10", "a9"], "area": ["x", "x", "y"]}).merge(pd.Series(TIMES, name="t"), "cross")
METERS["load"] = np.random.default_rng(0).integers(1, 40, len(METERS)) / 4


def csv(table=METERS, **options):
    return table.to_csv(**{"index": False, "date_format": "%Y-%m-%d %H:%M"} | options)


def parquet(table):
    table.to_parquet(content := io.BytesIO(), row_group_size=50)
    return content.getvalue()


def as_if_large(monkeypatch):
    monkeypatch.setattr(delimited, "BYTES_WORTH_CODING", 0)
    monkeypatch.setattr(joining, "TEXTS_TO_JUDGE", 20)
    monkeypatch.setattr(numbers, "CELLS_AT_ONCE", 7)
    monkeypatch.setattr(weather, "ROWS_AT_ONCE", 7)
    monkeypatch.setattr(workbooks, "PARQUET_ROWS_AT_ONCE", 7)


FILES = {
    "by meter": csv(),
    "by time": csv(METERS.sort_values("t")),
    "decimal commas": csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", lineterminator="\r\n"),
    "many digits": csv(METERS.assign(load=np.random.default_rng(0).random(len(METERS)))),
    "padded": csv().replace("a9,", "a9 ,", 30),
    "formulas": csv(METERS.assign(meter='="' + METERS["meter"] + '"')),
    "rows of other widths": csv().replace("\na10,", "\nA note\na10,", 1) + "Exported by hand\n",
    "cells beyond the header": csv(METERS.assign(more="")).replace(",more", ""),
    "am and pm": csv(date_format="%Y-%m-%d,%I:%M,%p").replace(",t,", ",date,time,half,").replace('"', ""),
    "status and unit": csv(METERS.assign(status=np.where(METERS.index % 9, "ok", "invalid"), unit="kW")),
    "the time twice": csv(METERS.assign(date=METERS["t"])),
    "weather": {"a.csv": csv(), "b.csv": csv(pd.DataFrame({"t": TIMES, "temperature": range(72)}))},
    "parquet": parquet(METERS.assign(load=METERS["load"].mask(METERS.index % 9 == 1))),
}


@pytest.mark.parametrize("options", [{}, {"keep": "area=x", "group": "area"}])
@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_a_large_file_reads_as_a_small_one_does(read, monkeypatch, content, options):
    small = read(content, timezone="Europe/Berlin", **options)
    as_if_large(monkeypatch)
    large = read(content, timezone="Europe/Berlin", **options)
    pd.testing.assert_frame_equal(large, small)
    assert len(large.attrs["notes"]) == len(small.attrs["notes"])
    assert large["series"].dtype == "str"
    assert large["series"].is_monotonic_increasing


def test_an_error_in_a_large_file_names_its_line(read, monkeypatch):
    as_if_large(monkeypatch)
    with pytest.raises(DataError, match="line 102: '1x' in column 'load'"):
        read(csv(METERS.assign(load=METERS["load"].astype(str).mask(METERS.index == 100, "1x"))))


@pytest.mark.parametrize("texts", [["b", "", "a"] * 20, [str(number) for number in range(60)]])
def test_joined_pieces_keep_their_cells_whether_or_not_those_repeat(monkeypatch, texts):
    as_if_large(monkeypatch)
    cells = as_cells(texts)
    column = joining.joined([cells[:25], cells[:0], cells[25:40].dictionary_encode(), cells[40:]])
    assert column.to_pylist() == texts
    assert pa.types.is_dictionary(column.type) == (len(set(texts)) == 3)
    rows, found = distinct(column[4:6])
    assert (rows.tolist(), found.to_pylist()) == ([0, 1], texts[4:6])
