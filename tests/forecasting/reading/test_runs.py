"""Weather runs, in the forms that archives and scripts give them."""

import numpy as np
import pandas as pd
import pytest

import swarmcast
from swarmcast.errors import DataError
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast.zones import microseconds
from tests.made_up_runs import HOUR, latest_by_search, marked_runs

BERLIN = "Europe/Berlin"
STEPS = pd.date_range("2023-10-27", "2023-11-01", freq="1h", tz=BERLIN, inclusive="left", unit="us")
LOAD = pd.DataFrame({"time": STEPS, "load": 100.0 + np.arange(len(STEPS)) % 24})
RUNS = marked_runs("2023-10-25", "2023-10-31").round({"temperature": 3})
LEADS = (RUNS["time"] - RUNS["issued_at"]) // HOUR


def written(times, form="%Y-%m-%d %H:%M", zone="UTC"):
    return times.dt.tz_convert(zone).dt.strftime(form)


@pytest.fixture
def readings(tmp_path):
    """Of the load beside these files, given as tables by their names."""

    def read(files, load=LOAD, **options):
        for name, table in ({"load.csv": load} | files).items():
            table.to_csv(tmp_path / name, index=False)
        return read_readings(tmp_path, ReadingOptions(**{"timezone": BERLIN} | options))

    return read


def known(readings, hours=20, steps=STEPS, series=""):
    """By covariate: the values that were out so many hours before each step."""
    values = readings.runs.latest([series], microseconds(steps), microseconds(steps - hours * HOUR))[0]
    return dict(zip(readings.runs.names, values.T, strict=True))


def expected(runs=RUNS, hours=20, steps=STEPS):
    return np.array([latest_by_search(runs, step, step - hours * HOUR) for step in steps])


EXPECTED = expected()


def assert_runs(readings, wanted=EXPECTED):
    assert readings.other_columns == ["temperature"]
    np.testing.assert_allclose(known(readings)["temperature"], wanted, rtol=1e-12)


def with_columns(**columns):
    return pd.DataFrame({**columns, "temperature": RUNS["temperature"]})


def a_file_each(name, runs=RUNS):
    return {f"{issued:{name}}": run.drop(columns="issued_at") for issued, run in runs.groupby("issued_at")}


ISSUE, VALID, IN_UTC = RUNS["issued_at"], RUNS["time"], {"weather_timezone": "UTC"}
FORMS = {
    **{
        name: (with_columns(**{name: ISSUE}, time=VALID), {})
        for name in ("issued_at", "Issue Time", "run", "init_time", "forecast_reference_time", "ForecastCreationDate")
    },
    "unknown name": (with_columns(stand=ISSUE, time=VALID), {"run_time": "Stand"}),
    "time of download": (with_columns(time=VALID, created_at=ISSUE), {}),
    "as from GRIB": (with_columns(time=written(ISSUE), step=VALID - ISSUE, valid_time=written(VALID)), IN_UTC),
    "lead hours": (with_columns(run_time=ISSUE, lead_hours=LEADS), {}),
    "lead minutes": (with_columns(run_time=ISSUE, **{"lead time (min)": 60 * LEADS}), {}),
    "lead as a length": (with_columns(init=ISSUE, step=VALID - ISSUE), {}),
    "date and cycle": (with_columns(run_date=ISSUE.dt.date, cycle=written(ISSUE, "%HZ"), fhr=LEADS), IN_UTC),
    "compact": (with_columns(run=written(ISSUE, "%Y%m%d%H"), time=VALID), {}),
    "UTC in the header": (with_columns(run_utc=written(ISSUE), valid=written(VALID, zone=BERLIN)), {}),
    "day first": (with_columns(run=written(ISSUE, "%d/%m/%Y %H:%M"), time=written(VALID, "%d/%m/%Y %H:%M")), IN_UTC),
    "spreadsheet serials": (
        with_columns(run=(ISSUE - pd.Timestamp("1899-12-30", tz="UTC")) / (24 * HOUR), time=VALID),
        {},
    ),
    "shuffled": (RUNS.sample(frac=1, random_state=0), {}),
}


@pytest.mark.parametrize(("table", "options"), FORMS.values(), ids=FORMS)
def test_each_form_gives_the_same_runs(readings, table, options):
    assert_runs(readings({"weather.csv": table}, **options))


def test_a_run_of_the_hour_that_the_clocks_repeat_counts_from_the_later_one(readings):
    table = with_columns(issued=written(ISSUE, zone=BERLIN), valid=written(VALID, zone=BERLIN))
    later = RUNS.assign(issued_at=ISSUE.mask(ISSUE == "2023-10-29", ISSUE + HOUR))
    assert_runs(readings({"weather.csv": table}), expected(later))


@pytest.mark.parametrize("table", [RUNS, RUNS.set_index(["issued_at", "time"])], ids=["columns", "index"])
def test_runs_may_be_a_dataframe(table):
    assert_runs(read_readings(LOAD, ReadingOptions(), beside=[table]))


def test_one_table_may_hold_the_load_and_the_runs():
    joined = RUNS.merge(LOAD.assign(time=STEPS.tz_convert("UTC")), how="left")
    found = read_readings(joined, ReadingOptions(timezone=BERLIN))
    assert_runs(found)
    assert found.table["load"].dropna().tolist() == LOAD["load"].tolist()


def test_read_holds_only_what_was_out_when_the_day_before_began():
    table = swarmcast.read(LOAD, weather=RUNS)
    assert list(table) == ["time", "load", "temperature"]
    starts = (STEPS.tz_localize(None).normalize() - 24 * HOUR).tz_localize(BERLIN)
    wanted = [latest_by_search(RUNS, *pair) for pair in zip(STEPS, starts, strict=True)]
    assert table["temperature"][: len(STEPS)].tolist() == wanted
    assert "when the day before began" in table.attrs["notes"][-1]


@pytest.mark.parametrize("name", ["gfs_%Y%m%d%H.csv", "run_%Y-%m-%dT%H-%M.csv", "icon.%Y%m%d.t%Hz.csv"])
def test_a_file_for_each_run_has_the_issue_time_in_its_name(readings, name):
    assert_runs(readings(a_file_each(name)))


@pytest.mark.parametrize(
    ("name", "note"), [("weather_%Y-%m-%d.csv", "end of the day in its name"), ("w%j.csv", "state no issue time")]
)
def test_daily_files_without_a_time_count_from_the_end_of_their_day(readings, name, note):
    daily = RUNS[ISSUE.dt.hour == 12]
    found = readings(a_file_each(name, daily))
    zone = "UTC" if "%Y" in name else BERLIN
    ends = (daily["issued_at"].dt.tz_localize(None) + 12 * HOUR).dt.tz_localize(zone)
    assert_runs(found, expected(daily.assign(issued_at=ends)))
    assert note in " ".join(found.source.notes)


def test_a_column_of_bare_dates_counts_from_the_end_of_each_day(readings):
    daily = RUNS[ISSUE.dt.hour == 12]
    found = readings({"weather.csv": daily.assign(issued_at=daily["issued_at"].dt.date)})
    assert_runs(found, expected(daily.assign(issued_at=daily["issued_at"] + 12 * HOUR)))


def test_fetches_may_overlap_correct_each_other_and_have_empty_cells(readings):
    runs = RUNS.assign(humidity=RUNS["temperature"].where(LEADS > 30))
    corrected = runs.assign(temperature=runs["temperature"] + (ISSUE == "2023-10-28"))
    observed = pd.DataFrame({"time": STEPS[:30].tz_convert("UTC"), "temperature": 5.0, "humidity": 50.0})
    files = {"runs-1.csv": runs[ISSUE < "2023-10-29"], "runs-2.csv": corrected[ISSUE >= "2023-10-27"]}
    found = readings(files | {"observed.csv": observed})
    np.testing.assert_allclose(known(found)["temperature"], expected(corrected))
    np.testing.assert_allclose(known(found)["humidity"], expected(RUNS[LEADS > 30]))
    assert found.table["temperature"].count() == 30
    assert "At 72 of those times the values differ, and the last counts." in " ".join(found.source.notes)
    assert "from 2023-10-25 02:00 on, and as observed only before" in found.source.notes[-1]


def test_stations_get_columns_and_series_their_own_runs(readings):
    both = pd.concat([RUNS.assign(station="a"), RUNS.assign(station="b", temperature=-RUNS["temperature"])])
    found = known(readings({"weather.csv": both}))
    np.testing.assert_allclose([found["temperature (a)"], found["temperature (b)"]], [EXPECTED, -EXPECTED])

    load = pd.concat([LOAD.assign(series="a"), LOAD.assign(series="b")])
    found = readings({"weather.csv": both}, load, total="all")
    for series, factor in {"a": 1, "b": -1, "all": 0}.items():
        np.testing.assert_allclose(known(found, series=series)["temperature"], factor * EXPECTED)


def test_coarser_runs_hold_through_their_steps_and_take_no_more_rows(readings):
    quarters = pd.date_range(STEPS[0], STEPS[-1], freq="15min", unit="us")
    load = pd.DataFrame({"time": quarters, "load": np.arange(len(quarters)) % 96})
    assert len(readings({"weather.csv": RUNS}, load).runs.keys) == len(RUNS)

    found = readings({"weather.csv": RUNS[(LEADS < 24) | (LEADS % 3 == 0)]}, load)
    held = RUNS.assign(temperature=RUNS["temperature"].where((LEADS < 24) | (LEADS % 3 == 0)).ffill())
    np.testing.assert_allclose(known(found, steps=STEPS[:-1] + HOUR / 2)["temperature"], expected(held, 19.5)[:-1])


def test_a_day_takes_the_mean_of_a_run_that_covers_it(readings):
    days = pd.date_range("2023-10-27", periods=5, tz=BERLIN, unit="us")
    found = readings({"weather.csv": RUNS}, pd.DataFrame({"time": days, "load": [1, 2, 3, 4, 5]}))
    long_day = RUNS[(ISSUE == "2023-10-28 12:00") & (days[2] <= VALID) & (days[3] > VALID)]
    assert known(found, 5, days)["temperature"][2] == pytest.approx(long_day["temperature"].mean())
    # The run of noon has only half of its own day.
    assert known(found, -20, days)["temperature"][1] == pytest.approx(known(found, -5, days)["temperature"][1])


def test_values_a_day_apart_in_hourly_runs_do_not_hold_for_a_day(readings):
    hourly = marked_runs("2023-10-25", "2023-10-31", "1h", hours=73, step="1D").round({"temperature": 3})
    assert_runs(readings({"weather.csv": hourly}), expected(hourly))


OBSERVED = pd.DataFrame({"time": STEPS, "temperature": np.arange(len(STEPS), dtype=float)})
ORDINARY = {
    "date of the export": {"weather.csv": OBSERVED.assign(run_date="2023-11-02 08:00")},
    "time of the record": {"weather.csv": OBSERVED.assign(created_at=STEPS + HOUR)},
    "its only time": {"weather.csv": OBSERVED.rename(columns={"time": "reference_time"})},
    "a file a day": {f"w_{day}.csv": rows for day, rows in OBSERVED.groupby(STEPS.date)},
    "overlapping alike": {"w_2023-10-27.csv": OBSERVED[:80], "w_2023-10-28.csv": OBSERVED[24:]},
    "revised downloads": {
        "w_2023-10-31.csv": OBSERVED[:80].assign(temperature=lambda rows: rows["temperature"].clip(0, 24)),
        "w_2023-11-01.csv": OBSERVED[24:],
    },
}


@pytest.mark.parametrize("files", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_weather_is_not_taken_for_runs(readings, files):
    found = readings(files)
    assert found.runs is None
    assert found.table["temperature"].tolist() == OBSERVED["temperature"].tolist()


def test_a_time_of_issue_beside_the_load_leaves_its_covariates_as_they_are(readings):
    found = readings({}, LOAD.assign(issued_at=STEPS - 24 * HOUR, temperature=1.0))
    assert (found.runs, found.table["temperature"].count()) == (None, len(STEPS))


REFUSED = {
    "no column 'stand'. Pass --run-time": ({"w.csv": RUNS}, {"run_time": "stand"}),
    "line 5: 'soon' in column 'issued_at' is not an issue time": (
        {"w.csv": RUNS.assign(issued_at=written(ISSUE).mask(RUNS.index == 3, "soon"))},
        {},
    ),
    "line 2: the run of 2023-10-25 02:00 has other values": (
        {"w.csv": pd.concat([RUNS, RUNS[:1].assign(temperature=0)])},
        {},
    ),
    "of several stations": ({"a.csv": RUNS, "b.csv": RUNS.assign(temperature=0)}, {}),
    "appears twice": ({"a.csv": OBSERVED, "b.csv": OBSERVED.assign(temperature=-1)}, {}),
    "may be the issue time or the time that is forecast": ({"w.csv": with_columns(time=ISSUE, horizon=LEADS)}, {}),
    "no column says which time": ({"w.csv": with_columns(run=ISSUE)}, {"run_time": "run"}),
    "latest.csv: its name has no issue time": (
        a_file_each("%Y%m%d%H.csv") | {"latest.csv": OBSERVED},
        {"run_time": "file"},
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_unclear_runs_are_refused(readings, message):
    files, options = REFUSED[message]
    with pytest.raises(DataError, match=message):
        readings(files, **options)
