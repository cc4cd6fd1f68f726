"""Made-up readings, and ways to write them down."""

import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import xlwt

NEW_YORK, BERLIN, LONDON = "America/New_York", "Europe/Berlin", "Europe/London"


def utc(time):
    return time.tz_convert("UTC")


def truth(first_day, days=3, step="1h", zone=None, seed=0):
    """Whole local days. `start` and `end` are local, and `number` counts each day's periods from 1."""
    last = pd.Timestamp(first_day) + pd.Timedelta(days=days)
    start = pd.date_range(first_day, last, freq=step, tz=zone, inclusive="left", unit="us")
    table = pd.DataFrame({"start": start, "end": start + pd.Timedelta(step)})
    table["load"] = np.random.default_rng(seed).integers(9000, 30000, len(table)).astype(float)
    table["number"] = table.groupby(start.date).cumcount() + 1
    table["is_repeat"] = start.tz_localize(None).duplicated()
    return table


def lines(table, header, row, footer=""):
    return "\n".join([header, *(row(each) for each in table.itertuples()), footer])


def assert_same(readings, table, scale=1):
    read = readings.dropna(subset="load")
    assert [time.isoformat() for time in read["time"]] == [time.isoformat() for time in table["start"]]
    np.testing.assert_allclose(read["load"], scale * table["load"])


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def xls(rows):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm")
    sheet = book.add_sheet("load")
    for line, row in enumerate(rows):
        for column, value in enumerate(row):
            sheet.write(line, column, value, *([dated] if hasattr(value, "year") else []))
    book.save(packed := io.BytesIO())
    return packed.getvalue()
