import datetime
import gzip
import io
import tarfile

import pandas as pd
import pytest

from swarmcast import DataError
from swarmcast.errors import TooLargeError
from swarmcast.reading.options import Limits, ReadingOptions
from swarmcast.reading.reader import read_readings
from tests.forecasting.reading.writing import assert_same, lines, truth, xls, xlsx, zipped

TABLE = truth("2023-01-30")
ROWS = [["time", "load"], *([row.start.to_pydatetime(), row.load] for row in TABLE.itertuples())]


def text(table=TABLE, form="{0.start:%Y-%m-%d %H:%M},{0.load}", header="time,load"):
    return lines(table, header, form.format)


def tarred(content):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("./load.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


FORMS = {
    "xlsx": lambda: xlsx(load=[["Our load"], [], *([None, *row] for row in ROWS)]),
    "xls": lambda: xls(ROWS),
    "sheets": lambda: xlsx(january=ROWS[:49], february=ROWS[:1] + ROWS[49:]),
    "date and time cells": lambda: xlsx(
        load=[["Day", "At", "kW"], *([at.date(), at.time(), kw] for at, kw in ROWS[1:])]
    ),
    "parquet index": lambda: TABLE.set_index("start")[["load"]].to_parquet(),
    "tar": lambda: tarred(text().encode()),
    "nested": lambda: zipped({"a.zip": zipped({"a.gz": gzip.compress(text().encode())}), "__MACOSX/._a": b"\0"}),
    "overlapping": lambda: zipped({"1.csv": text(TABLE[:50]), "2.xlsx": xlsx(a=ROWS[:1] + ROWS[40:]), "README": "Hi."}),
    "html": lambda: TABLE[["start", "load"]].to_html(index=False),
    "spaces": lambda: text(form="{0.start:%Y-%m-%d %H:%M} {0.load}", header="date time load"),
    "spaces within a stamp": lambda: text(form="{0.start:%Y-%m-%d %H:%M} {0.load}", header="time load"),
    "aligned": lambda: text(form="{0.start:%d %b %Y %H:%M}  {0.load:12,.1f}", header="Start time       Total load"),
    "no header": lambda: text(header="").lstrip(),
    "row numbers": lambda: TABLE[["start", "load"]].to_csv(),
    "unnamed time": lambda: text(header=",load"),
    "separator line": lambda: "sep=;\n" + text().replace(",", ";"),
    "group names": lambda: "When,What\n" + text(),
    "joined files": lambda: "\ufeff" + text(TABLE[:30]) + "\ufeff" + text(TABLE[30:]),
    "spreadsheet text": lambda: text(form='="{0.start:%Y-%m-%d %H:%M}", "{0.load:,}"'),
    "merged dates": lambda: lines(
        TABLE, "Date,Time,MW", lambda row: f"{row.start:%F}" * (row.number == 1) + f",{row.start:%H:%M},{row.load}"
    ),
    "decimal hours": lambda: text(form="{0.start:%d.%m.%y};{0.start.hour},0;{0.load:.0f}", header="Tag;Stunde;Last"),
    "stray byte": lambda: "Zähler für Wärme, Größe\n".encode() + b"\xff\n\n" + text().encode(),
    "twice with a status": lambda: dict.fromkeys(
        "ab", text(form="{0.start},{0.load},{0.start:%a}", header="time,load,source")
    ),
    "hhmm": lambda: text(form="{0.start:%Y%m%d},{0.number}00,{0.load}", header="date,time,load"),
    "last minute": lambda: text(form="{0.start:%Y-%m-%d %H}:59,{0.load}"),
    "weekday": lambda: text(form='"{0.start:%A, %B %d, %Y %I %p}",{0.load}'),
    "time first": lambda: text(form="{0.start:%H:%M %d/%m/%Y},{0.load}"),
    "daily files": lambda: {
        f"{day}.csv": text(rows, "{0.start:%m/%d/%Y %H:%M},{0.load}")
        for day, rows in TABLE.groupby(-TABLE["start"].dt.day_of_year)
    },
}


@pytest.mark.parametrize("name", FORMS)
def test_the_same_readings_come_from_any_container_and_layout(read, name):
    assert_same(read(FORMS[name]()), TABLE)


def test_parquet_keeps_its_zone(read):
    table = truth("2023-07-01", zone="Europe/Madrid")
    readings = read(table[["start", "load"]].to_parquet())
    assert_same(readings, table)
    assert str(readings["time"].dt.tz) == "Europe/Madrid"


def test_a_workbook_whose_hours_run_to_24_00(read):
    header = ["Date", *(datetime.timedelta(hours=hour) for hour in range(1, 25))]
    days = [[day, *rows["load"]] for day, rows in TABLE.groupby(TABLE["start"].dt.date)]
    assert_same(read(xlsx(load=[header, *days])), TABLE)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1252", "Außentemperatur °C"),
        ("cp932", "気温"),
        ("cp949", "기온"),
        ("gbk", "温度"),
        ("cp1251", "Температура воздуха"),
    ],
)
def test_names_in_legacy_code_pages_are_read(read, encoding, name):
    readings = read(text(form="{0.start},{0.load},1", header=f"time,load,{name}").encode(encoding))
    assert list(readings.columns) == ["time", "load", name]


def test_columns_sheets_and_files_can_each_be_a_series(read):
    wide = read(text(form="{0.start},{0.load},{0.number},3", header="time,MT_1,MT_2,temperature"), target="*")
    assert list(wide.columns) == ["time", "series", "load", "temperature"]
    numbered = [ROWS[0], *([at, number] for (at, _), number in zip(ROWS[1:], TABLE["number"], strict=True))]
    sheets = read(xlsx(MT_1=ROWS, MT_2=numbered), series="sheet")
    files = read({"MT_1.csv": text(), "MT_2.csv": text(form="{0.start},{0.number}")}, series="file")
    for readings in (wide, sheets, files):
        assert_same(readings[readings["series"] == "MT_1"], TABLE)
        assert list(readings["load"][readings["series"] == "MT_2"]) == list(TABLE["number"])


def test_repeated_names_get_the_name_of_their_group(read):
    content = ",,HOMES,,SHOPS,\n,,Revenue,Sales,Revenue,Sales\nYear,Month,Dollars,MWh,Dollars,MWh\n"
    readings = read(content + "2020,1,1,2,3,4\n2020,2,5,6,7,8\n", target="shops sales mwh")
    assert list(readings["load"]) == [4, 8]


@pytest.mark.parametrize(
    ("numbers", "separator", "options", "values"),
    [
        (["1.234", "2.500"], ",", {}, [1.234, 2.5]),
        (['"1,234"', '"2,500"'], ",", {}, [1234, 2500]),
        (["1,234", "2,500"], ";", {}, [1.234, 2.5]),
        (["1.230", "987"], ";", {}, [1230, 987]),
        (["1,234", "0,500"], "\t", {}, [1.234, 0.5]),
        (["1,234", "2,500"], "\t", {"decimal": "point"}, [1234, 2500]),
        (["(1.5)", "\u22122", "3-", "1 000", "\uff11\uff12"], ";", {}, [-1.5, -2, -3, 1000, 12]),
    ],
)
def test_decimal_marks_follow_the_evidence(read, numbers, separator, options, values):
    rows = [f"2024-01-0{day}{separator}{number}" for day, number in enumerate(numbers, 1)]
    assert list(read("\n".join([f"time{separator}load", *rows, ""]), **options)["load"]) == values


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time\tload\n2024-01-01\t1,234\n2024-01-02\t2,500\n", "line 2: '1,234'.*--decimal"),
        ("Zeit;Last\n01.01.2024;12.103\n02.01.2024;11.883\n", "line 2: '12.103'.*--decimal"),
        ("time;load\n2024-01-01;12.103\n2024-01-02;11.883\n", "line 2: '12.103'.*--decimal"),
        (text(form="{0.start:%b %d %H:%M},{0.load}"), "none of the columns"),
        (text(form="{0.start},{0.load:.0f},5"), "line 2: there are more cells"),
        (text().replace("30 05:00,", '30 05:00,"'), "line 7: a quote is never closed"),
        (text(form="{0.start},{0.load},1", header="time,load,x")[:-6], "line 73: the file is cut short"),
        (text(form="{0.start},{0.load} kW").replace("kW", "MW", 1), "line 3.*not a number"),
        (text().replace("2023-01-30 00:00", "2023-01-30 0x:00"), "line 2.*not a time"),
        (text().replace("2023-02-01 23:00", "2023-02-31 23:00"), "line 73.*not a time"),
        (text(TABLE[:30]) + text(TABLE[30:], header="time,price"), "line 32: another table"),
        (text().replace("2023-02-01 23:00", "2190-02-01 23:00"), "line 73: 2190-02-01 23:00 lies so far"),
        ("date,hour,load\n" + "".join(f"2023-10-29,{hour},5\n" for hour in range(1, 26)), "line 26.*--timezone"),
        (xlsx(load=ROWS)[:-200], "cut short"),
        (xlsx(load=ROWS)[-3000:].rjust(3004, b"\0").replace(bytes(4), b"PK\3\4", 1), "damaged"),
        (xls(ROWS)[:2000], "cut short"),
        (TABLE.to_parquet()[:-20], "cut short"),
        (xlsx(a=ROWS, b=[ROWS[0], *([at, 1] for at, _ in ROWS[1:])]), "sheet 'a'.*--sheet"),
        (zipped({}), "empty"),
        ('{"error": "no such meter"}', "no readings in the JSON"),
        (bytes(range(256)) * 9, "not a text file"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 and "\n" not in value else "",
)
def test_a_doubtful_file_is_refused_with_its_cause(read, content, message):
    with pytest.raises(DataError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "limits", "message"),
    [
        (lambda: gzip.compress(text().encode()), Limits(unpacked_bytes=1000), "more than the limit"),
        (lambda: zipped(dict.fromkeys("abc", text())), Limits(unpacked_bytes=4000), "more than the limit"),
        (lambda: xlsx(load=ROWS), Limits(unpacked_bytes=9000), "more than the limit"),
        (
            lambda: pd.DataFrame({"a": ["x" * 999] * 999}).to_parquet(),
            Limits(unpacked_bytes=10**5),
            "more than the limit",
        ),
        (lambda: gzip.compress(bytes(2**20)) * 80, Limits(), "200 times its size"),
        (lambda: xlsx(load=[*ROWS, *[[]] * 9000, {"XFD": 1}]), Limits(), "column XFD"),
        (lambda: zipped(dict.fromkeys("abc", text())), Limits(files=3), "more than 3 files"),
        (lambda: b"time" + b",x" * 30_000 + b"\n2024-01-01,1\n", Limits(), "20,000 columns"),
        (lambda: text().encode(), Limits(steps=50), "72 steps"),
    ],
)
def test_what_is_beyond_a_limit_is_refused(tmp_path, content, limits, message):
    (tmp_path / "load").write_bytes(content())
    with pytest.raises(TooLargeError, match=message):
        read_readings(tmp_path / "load", ReadingOptions(), limits=limits)
