import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from swarmcast_serving import issued, issued_index
from swarmcast_serving.issued import KEYS, last_issued, read_issued, record
from tests.serving.requests import VERSION, tables_for


@pytest.fixture
def forecast(trained):
    return trained("berlin").forecaster.issue(*tables_for(trained("berlin").table))


def test_the_record_gives_back_what_was_issued_in_utc(forecast, tmp_path):
    record(tmp_path, VERSION, forecast)
    table = read_issued(tmp_path)
    assert list(table) == [*KEYS, "load", "q10", "q90", "mean", "known.temperature"]
    assert set(table["issue_time"]) == {pd.Timestamp("2023-06-14 08:00Z")}
    assert list(table["time"]) == list(forecast.table["time"])
    pd.testing.assert_frame_equal(
        table[["load", "q10", "q90"]], forecast.table[["load", "q10", "q90"]], check_exact=True
    )


def test_a_line_of_the_first_release_is_of_the_next_day(forecast, tmp_path):
    record(tmp_path, VERSION, forecast)
    (file,) = tmp_path.iterdir()
    later_keys = {"learnt_until", "issue_time_assumed", "readings_until", "lead_days"}
    line = {key: value for key, value in json.loads(file.read_text()).items() if key not in later_keys}
    file.write_text(json.dumps(line))
    table = read_issued(tmp_path)
    assert (list(table["lead_day"]), table["readings_until"].count()) == ([1] * 24, 0)


def test_each_series_is_recorded_with_the_end_of_its_own_readings(trained, tmp_path):
    history, future = tables_for(trained("meters").table)
    record(tmp_path, VERSION, trained("meters").forecaster.issue(history[:-2], future))
    ends = read_issued(tmp_path).groupby("series")["readings_until"].first().dt.strftime("%d %H:%M")
    assert ends.to_dict() == {"=town": "15 00:00", "solar <b>": "14 22:00"}


def test_a_torn_line_costs_no_other_forecast(forecast, tmp_path):
    record(tmp_path, VERSION, forecast)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes() + file.read_bytes()[:200])
    assert len(read_issued(tmp_path)) == 24
    record(tmp_path, VERSION, forecast)
    assert len(read_issued(tmp_path)) == 48


def test_writers_at_once_lose_nothing(forecast, tmp_path):
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: record(tmp_path, VERSION, forecast), range(64)))
    assert len(read_issued(tmp_path)) == 64 * 24


def test_no_record_is_an_empty_table(tmp_path):
    assert list(read_issued(tmp_path / "nothing")) == [*KEYS, "load"]


def test_answers_that_end_before_a_time_can_be_left_out(forecast, tmp_path):
    record(tmp_path, VERSION, forecast)
    last = forecast.times[-1]
    assert [len(read_issued(tmp_path, since=time)) for time in (last, last + pd.Timedelta("1h"))] == [24, 0]


def line_for(day, **layout):
    """A line of the first release, for two steps of this day of January. A series is named to mislead a search."""
    times = [f"2024-01-{day:02}T{hour}:00:00Z" for hour in ("00", "12")]
    line = {
        "version": "1",
        "run_id": "a",
        "recorded_at": "2024-06-01T00:00:00Z",
        "issue_time": times[0],
        "series": ['"times":["1999-01-01T00:00:00Z"]'],
        "fallback": [False],
        "times": times,
        "values": {"load": [[day, day]]},
        "known": {"times": [[1, 2]]},
        "warnings": [],
    }
    return json.dumps(line, **{"separators": (",", ":"), **layout}) + "\n"


def days_since(folder, day):
    return list(read_issued(folder, since=pd.Timestamp(2024, 1, day, 6, tz="UTC"))["load"][::2])


@pytest.fixture
def replayed(tmp_path, monkeypatch):
    """A record with its days in any file and order, in small blocks, and indexed however new the files are."""
    monkeypatch.setattr(issued_index, "SETTLED_SECONDS", -1)
    for module in (issued, issued_index):
        monkeypatch.setattr(module, "BLOCK_BYTES", 400)
    (tmp_path / "2020-01-01.jsonl").write_text(line_for(30) + line_for(29)[:250] + "\n" + line_for(1))
    (tmp_path / "2024-06-01.jsonl").write_text("".join(map(line_for, range(2, 28))))
    (tmp_path / "2024-06-02.jsonl").write_text(line_for(28, separators=None) + line_for(3, sort_keys=True).strip())
    return tmp_path


def test_a_day_is_found_in_whichever_file_it_was_recorded(replayed):
    everything = [30, *range(1, 29), 3]
    for day in range(1, 32):
        assert days_since(replayed, day) == [each for each in everything if each >= day]


def test_an_indexed_record_is_read_only_where_it_matters(replayed, monkeypatch):
    days_since(replayed, 1)
    looked_at, last_time = [], issued_index._last_time
    monkeypatch.setattr(issued_index, "_last_time", lambda line: looked_at.append(line) or last_time(line))
    assert days_since(replayed, 27) == [30, 27, 28]
    assert len(list(filter(None, looked_at))) <= 6


def test_an_index_is_not_believed_once_its_file_has_changed(replayed):
    file = replayed / "2024-06-01.jsonl"
    assert days_since(replayed, 29) == [30]
    with file.open("a") as appended:
        appended.write(line_for(29))
    assert days_since(replayed, 29) == [30, 29]
    before = file.stat()
    while file.stat().st_ctime_ns == before.st_ctime_ns:
        file.write_text(file.read_text().replace(line_for(10), line_for(31)))
        os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert days_since(replayed, 29) == [30, 31, 29]


def test_a_damaged_index_or_no_place_for_one_changes_nothing(replayed):
    days_since(replayed, 1)
    (replayed / ".index/2020-01-01.json").write_text('{"stamp": [')
    assert days_since(replayed, 28) == [30, 28]
    shutil.rmtree(replayed / ".index")
    (replayed / ".index").touch()
    assert days_since(replayed, 28) == [30, 28]


def test_the_record_can_be_read_from_its_newest_line_backwards(replayed):
    assert [each.times[0].day for each in last_issued(replayed)] == [3, *range(28, 0, -1), 30]
    assert list(last_issued(replayed / "nothing")) == []
