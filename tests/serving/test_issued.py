import json
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

from swarmcast_serving.issued import KEYS, read_issued, record
from tests.serving.requests import VERSION, tables_for


@pytest.fixture
def forecast(trained):
    return trained("berlin").forecaster.issue(*tables_for(trained("berlin").table))


def test_the_record_gives_back_what_was_issued_in_utc(forecast, tmp_path):
    record(tmp_path, VERSION, forecast)
    table = read_issued(tmp_path)
    assert list(table) == [*KEYS, "load", "q10", "q90", "known.temperature"]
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
