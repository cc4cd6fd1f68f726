import gzip
import io

import numpy as np
import pandas as pd
import pytest

import swarmcast
from swarmcast.csv_output import write_csv
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast.reading.readings import Readings
from tests import made_up

CLEAN = "time,load,temperature\n2024-01-13 00:00,1.5,3\n2024-01-13 01:00,-2,4\n2024-01-13 02:00,,5\n"
EXPECTED = pd.DataFrame(
    {
        "time": pd.date_range("2024-01-13", periods=3, freq="1h", unit="us"),
        "load": [1.5, -2, np.nan],
        "temperature": [3.0, 4, 5],
    }
)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "load.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return swarmcast.read(tmp_path / "load.csv", **options)

    return read


def utc_hours(table):
    return list(pd.DatetimeIndex(table["time"]).tz_convert("UTC").hour)


def rows(day, hours):
    return "time,load\n" + "".join(f"{day} {hour:02}:00,{number}\n" for number, hour in enumerate(hours))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", ";").replace("\n", "\r\n"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-8-sig"),
        gzip.compress(CLEAN.encode(), mtime=0),
        EXPECTED.to_parquet(),
        "\n" + CLEAN.replace("\n", ",\n\n"),
        CLEAN.replace("time,load", " Time , Demand ").replace(",,", ",N/A,"),
        CLEAN.replace("2024-01-13", "13.01.2024"),
        CLEAN.replace("2024-01-13", "01/13/2024"),
        CLEAN.replace("time", "date,clock").replace("-13 ", "-13,"),
        CLEAN + "2024-01-13 00:00,1.5,3\n",
    ],
    ids=lambda content: str(len(content)),
)
def test_ordinary_forms_of_a_file_give_the_same_readings(read, content):
    pd.testing.assert_frame_equal(read(content), EXPECTED)


def test_a_folder_of_overlapping_files_is_one_table(tmp_path):
    EXPECTED[1:].to_csv(tmp_path / "a.csv", index=False)
    EXPECTED[:2].to_csv(tmp_path / "b.csv", index=False)
    (tmp_path / ".DS_Store").write_bytes(b"\0\1")
    pd.testing.assert_frame_equal(swarmcast.read(tmp_path), EXPECTED)


def test_the_repeated_autumn_hour_is_two_hours_in_either_row_order(read):
    header, *lines = rows("2021-10-31", [1, 2, 2, 3]).splitlines()
    for order in (lines, lines[::-1]):
        table = read("\n".join([header, *order]), timezone="Europe/Berlin")
        assert (utc_hours(table), list(table["load"])) == ([23, 0, 1, 2], [0, 1, 2, 3])


@pytest.mark.parametrize("hours", [[1, 2, 4, 5], [1, 3, 4, 5]], ids=["old time", "new time"])
def test_end_stamps_become_starts_across_the_spring_change(read, hours):
    assert utc_hours(read(rows("2021-03-28", hours), timezone="Europe/Berlin", stamps="end")) == [23, 0, 1, 2]


def test_a_stated_offset_decides_the_moment_and_the_zone_only_the_calendar(read):
    content = "time,load\n2024-01-01T00:00+10:00,1\n2024-01-01T01:00+10:00,2\n"
    assert read(content)["time"][0].isoformat() == "2024-01-01T00:00:00+10:00"
    assert read(content, timezone="Europe/Berlin")["time"][0].isoformat() == "2023-12-31T15:00:00+01:00"


def test_series_names_stay_text(read):
    table = read("meter,time,kwh\n007,2024-01-01,1\n=1+1,2024-01-01,2\n007,2024-01-02,3\n", series="meter")
    assert list(table["series"]) == ["007", "007", "=1+1"]
    write_csv(table, output := io.StringIO())
    assert output.getvalue().splitlines()[-1] == "2024-01-01T00:00:00,'=1+1,2.0"


@pytest.mark.parametrize(
    ("freq", "resolution"), [("15min", "15min"), ("D", "1d"), ("7D", "1w"), ("MS", "1mo"), ("YS", "12mo")]
)
def test_readings_keep_their_resolution_through_parquet(tmp_path, freq, resolution):
    pd.DataFrame({"time": pd.date_range("2020-01-01", periods=9, freq=freq), "load": 1}).to_csv(
        tmp_path / "a.csv", index=False
    )
    read_readings(tmp_path / "a.csv", ReadingOptions()).save(tmp_path / "readings.parquet")
    assert str(Readings.load(tmp_path / "readings.parquet").source.clock.resolution) == resolution


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("time,load\n", {}, "no readings"),
        (b"\x00\x01\x02", {}, "not a text file"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], {}, "cut short"),
        (CLEAN.replace("-2", '"1,5"'), {}, "line 3: '1,5' in column 'load' is not a number"),
        (CLEAN.replace("2024-01-13 01:00", "now"), {}, "line 3: 'now' is not a time"),
        (CLEAN.replace("2024-01-13 01", "9999-01-13 01"), {}, "line 3.*not a time"),
        (CLEAN.replace("01:00", "01:00Z"), {}, "line 2.*no offset"),
        (CLEAN.replace("2024-01-13", "01/02/2024"), {}, "line 2.*--dates"),
        (CLEAN.replace("temperature", "load"), {}, "'load' twice"),
        (CLEAN, {"target": "laod"}, "nearest is 'load'"),
        (rows("2021-10-31", [0, 1, 2, 2, 3]), {}, r"02:00 appears twice.*lines 4 and 5.*--timezone"),
        (rows("2021-10-20", [0, 0, 1, 1]), {}, "--series"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_cannot_be_read_is_refused_with_its_place(read, content, options, message):
    with pytest.raises(swarmcast.DataError, match=f"load.csv.*{message}"):
        read(content, **options)


def test_a_wrong_option_names_the_nearest_right_one(read):
    with pytest.raises(swarmcast.SettingsError, match="Europe/Berlin"):
        read(CLEAN, timezone="Europe/Berln")


def test_a_newer_file_fills_an_older_ones_blanks_whatever_the_case_of_its_header(tmp_path):
    EXPECTED.assign(load=[1.5, np.nan, np.nan])[:2].to_csv(tmp_path / "a.csv", index=False)
    EXPECTED[1:].rename(columns=str.title).to_csv(tmp_path / "b.csv", index=False)
    pd.testing.assert_frame_equal(swarmcast.read(tmp_path), EXPECTED)


def test_a_column_with_a_value_in_every_other_row_is_kept(read):
    table = made_up.table("2023-01-01", "2023-04-01", freq="30min")
    table.loc[::2, "temperature"] = np.nan
    assert read(table.to_csv(index=False))["temperature"].count() == len(table) / 2
