"""Weather runs in the readings, the panel and the prepared data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from swarmcast.calendars import Calendar
from swarmcast.data.cleaning import Cleaning
from swarmcast.data.panel import Covariates
from swarmcast.data.prepared import Prepared
from swarmcast.data.splits import Split
from swarmcast.errors import SettingsError
from swarmcast.preparing import as_trained_on, panel_of, prepare
from swarmcast.reading.readings import Readings
from swarmcast.reading.runs import ISSUED, WeatherRuns
from swarmcast.schedule import Schedule
from swarmcast.tasks import Task
from swarmcast.zones import microseconds
from tests import made_up
from tests.made_up_runs import HOUR, latest_by_search, marked_runs

ZONE, AT_TEN = "Europe/Berlin", Task(issue_time="10:00")
LOAD = made_up.table("2023-02-01", "2023-05-01", zone=ZONE)
NAMES = ("kiln", "temperature")


def stored(runs):
    return WeatherRuns.from_table(runs.rename(columns={"issued_at": ISSUED}))


def with_runs(runs, load=LOAD):
    return replace(made_up.readings(load), runs=stored(runs))


def prepared(readings, task=AT_TEN):
    settings = {"calendar": Calendar(), "cleaning": Cleaning(), "split": Split(validation="14d", test="14d")}
    return prepare(readings, covariates=Covariates(known=NAMES), task=task, **settings)


def test_latest_is_the_last_run_out_that_has_a_value():
    rng = np.random.default_rng(0)
    runs = marked_runs("2023-03-01", "2023-03-05", "6h", hours=30).sample(frac=0.8, random_state=0)
    runs["wind"] = runs["temperature"].where(rng.random(len(runs)) < 0.5)
    steps = pd.Timestamp("2023-02-28", tz="UTC") + pd.to_timedelta(rng.integers(0, 170, 200), "h")
    issue_times = steps - pd.to_timedelta(rng.integers(-5, 35, 200), "h")
    found = stored(runs).latest([""], microseconds(steps), microseconds(issue_times))[0]
    for column, name in enumerate(("temperature", "wind")):
        expected = [latest_by_search(runs, *pair, name) for pair in zip(steps, issue_times, strict=True)]
        np.testing.assert_array_equal(found[:, column], expected)
    assert 0.2 < np.isnan(found).mean() < 0.8


def test_each_series_has_its_own_runs_and_its_own_start():
    runs = marked_runs("2023-03-01", "2023-05-01")
    own = pd.concat([runs.assign(series="a"), runs.assign(series="b", temperature=-runs["temperature"])])
    load = pd.concat([LOAD.assign(series=name) for name in "abc"], ignore_index=True)
    panel = panel_of(with_runs(own, load), NAMES, AT_TEN)
    a, b, c = panel.covariates[:, -100:, 1]
    assert a.min() > 1000
    np.testing.assert_array_equal(b, -a)
    np.testing.assert_array_equal(c, LOAD["temperature"][-100:])
    part = panel.only(np.array([1]), slice(-100, None))
    issue_times = Schedule.of(AT_TEN, panel.clock).issue_times(part.times)
    np.testing.assert_array_equal(part.known_at(issue_times, np.arange(100))[0, :, 1], b)


@pytest.mark.parametrize("task", [AT_TEN, Task(), Task(kind="steps_ahead", steps=6)], ids=["10:00", "24:00", "steps"])
def test_training_and_the_checks_see_what_was_known_at_each_issue_time(task):
    runs = marked_runs("2023-01-25", "2023-05-01", "6h")
    readings = with_runs(runs, LOAD.drop(columns="temperature"))
    panel = prepared(readings, task).panel
    over_clock_change = np.flatnonzero((panel.times >= "2023-03-25") & (panel.times < "2023-03-28"))
    steps = panel.times[over_clock_change]
    pairs = zip(steps, Schedule.of(task, panel.clock).issue_times(steps), strict=True)
    assert panel.covariates[0, over_clock_change, 1].tolist() == [latest_by_search(runs, *pair) for pair in pairs]
    np.testing.assert_array_equal(as_trained_on(readings, task).table["temperature"], panel.covariates[0, :, 1])


def test_observed_values_stand_in_before_the_archive_and_never_in_its_holes():
    runs = marked_runs("2023-03-01", "2023-05-01")
    data = prepared(with_runs(runs[~runs["issued_at"].between("2023-03-10", "2023-03-16")]))
    values = pd.Series(data.panel.covariates[0, :, 1], data.panel.times.tz_convert(ZONE))
    np.testing.assert_array_equal(values[:"2023-03-01"], LOAD["temperature"][: 29 * 24])
    assert values["2023-03-02":"2023-03-11"].min() > 1000
    assert values["2023-03-13":"2023-03-16"].isna().all()
    (used,) = data.runs_used()
    assert (used.covariate, used.observed.end) == ("temperature", pd.Timestamp("2023-03-02", tz=ZONE))
    assert used.from_runs.start == used.observed.end


def test_later_lead_days_take_older_runs():
    runs = marked_runs("2023-03-01", "2023-05-01")
    panel = prepared(with_runs(runs)).panel
    steps = panel.times.get_indexer(pd.to_datetime(["2023-02-10", "2023-03-02", "2023-04-10"], utc=True))
    leads = np.array([[20], [60], [80]]) * HOUR.to_timedelta64()
    known = panel.known_at(panel.times.to_numpy("datetime64[us]")[steps] - leads, np.tile(steps, (3, 1)))[0]
    assert (known[..., 0] == panel.covariates[0, steps, 0]).all()
    assert (known[:, 0, 1] == panel.covariates[0, steps[0], 1]).all()
    # The decimals are the lead time of the run that was taken.
    np.testing.assert_allclose(known[:, 1:, 1] % 1, [[0.024, 0.024], [np.nan, 0.060], [np.nan, np.nan]])


def test_runs_are_stored_with_the_readings_and_the_prepared_data(tmp_path):
    readings = with_runs(marked_runs("2023-03-01", "2023-05-01"))
    readings.save(tmp_path / "readings.parquet")
    loaded = Readings.load(tmp_path / "readings.parquet")
    pd.testing.assert_frame_equal(loaded.table, readings.table)
    pd.testing.assert_frame_equal(loaded.runs.table(), readings.runs.table())

    data = prepared(loaded)
    data.save(tmp_path / "prepared")
    again, steps = Prepared.load(tmp_path / "prepared"), np.arange(len(data.panel.times))
    known = [each.panel.known_at(each.panel.times - 50 * HOUR, steps) for each in (data, again)]
    np.testing.assert_array_equal(*known)
    assert again.runs_used() == data.runs_used()


def test_a_task_that_the_runs_do_not_reach_is_refused():
    readings = with_runs(marked_runs("2023-03-01", "2023-05-01", hours=75))
    prepared(readings, Task(issue_time="10:00", days=2))
    with pytest.raises(SettingsError, match=r"'temperature' for only \d+% of day 3.*Lower task.days from 5 to 2"):
        prepared(readings, Task(issue_time="10:00", days=5))

    readings = with_runs(marked_runs("2023-03-01 12:00", "2023-05-01", "1D", hours=36))
    prepared(readings, Task(issue_time="15:00"))
    with pytest.raises(SettingsError, match=r"Set task\.issue_time, now 10:00"):
        prepared(readings)
