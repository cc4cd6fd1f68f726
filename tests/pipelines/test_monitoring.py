import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from swarmcast.data.splits import Period
from swarmcast.errors import DataError
from swarmcast.evaluation.backtest import backtest
from swarmcast.tasks import Task
from swarmcast_pipelines.operations.monitoring import window
from swarmcast_pipelines.operations.monitoring.accuracy import check_accuracy, seasonal_error_factor
from swarmcast_pipelines.operations.monitoring.health import check_health
from swarmcast_pipelines.operations.monitoring.plot import draw
from swarmcast_pipelines.operations.monitoring.summary import summarise
from swarmcast_pipelines.settings.params import Monitoring
from swarmcast_serving.folder import Version
from swarmcast_serving.issued import read_issued, record
from tests import made_up

CHAMPION, EARLIER = Version(version="5", run_id="new"), Version(version="2", run_id="old")
DAYS = ("2023-10-28", "2023-10-29", "2023-10-30")
"""In Berlin, the second has 25 hours."""


def issue(case, folder, days=DAYS, *, version=CHAMPION, table=None, **options):
    table = case.table if table is None else table
    for day in days:
        record(folder, version, case.forecaster.issue(table, table, day=day, **options))


def check(case, folder, table=None, **settings):
    readings = made_up.readings(case.table if table is None else table, case.forecaster.needs.resolution)
    test_period = case.prepared.periods.test
    if table is not None:
        test_period = test_period.model_copy(update={"end": pd.Timestamp("2023-10-20", tz="UTC")})
    return check_health(CHAMPION, case.forecaster, test_period, readings, folder, Monitoring(**settings))


def changed(table, column, change, since="2023-10-20"):
    late = table["time"].dt.tz_localize(None) >= since
    return table.assign(**{column: table[column].mask(late, change(table[column]))})


@pytest.mark.parametrize("name", ["berlin", "meters"])
def test_sound_forecasts_raise_no_alarm_and_each_step_counts_once(trained, tmp_path, name):
    case = trained(name)
    issue(case, tmp_path, DAYS * 2)
    health_check = check(case, tmp_path)
    assert (health_check.health.retrain, health_check.health.reasons) == (False, ())
    assert [each.steps for each in health_check.health.issued] == [{"berlin": 73, "meters": 144}[name]]
    assert summarise(health_check.health).endswith("No need to retrain.")
    draw(health_check, case.forecaster.manifest, tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("name", "steps"), [("steps", 6), ("months", 3)])
def test_forecasts_of_the_next_steps_are_judged_at_every_lead(trained, tmp_path, name, steps):
    case = trained(name)
    for end in (-steps - 1, -steps):
        record(tmp_path, CHAMPION, case.forecaster.issue(case.table[:end], case.table[end : end + steps or None]))
    health_check = check(case, tmp_path)
    assert (health_check.health.issued[0].steps, health_check.health.retrain) == (2 * steps, False)
    draw(health_check, case.forecaster.manifest, tmp_path / "plot.png")


def test_a_load_that_leaves_the_forecasts_behind_raises_every_alarm(trained, tmp_path):
    case = trained("plain")
    issue(case, tmp_path)
    health = check(case, tmp_path, changed(case.table, "load", lambda load: 1.6 * load)).health
    accuracy = health.accuracy
    assert [each.alarm for each in (accuracy.mae, accuracy.bias, accuracy.coverage, *health.drift)] == [True] * 4
    assert health.retrain
    assert "too low on average" in health.reasons[1]


def test_a_weather_feed_in_another_unit_is_told_from_the_weather_in_the_readings(trained, tmp_path):
    case = trained("berlin")
    issue(case, tmp_path, table=changed(case.table, "temperature", lambda celsius: 1.8 * celsius + 32))
    alarms = {each.label: each.alarm for each in check(case, tmp_path).health.drift}
    assert alarms == {"'load'": False, "'temperature'": False, "'temperature' as sent": True, "'kiln'": False}


def test_one_hot_day_that_was_sent_as_it_came_raises_no_alarm(trained, tmp_path):
    case = trained("berlin")
    is_hot = case.table["time"].dt.strftime("%Y-%m-%d") == DAYS[-1]
    table = case.table.assign(temperature=case.table["temperature"].mask(is_hot, case.table["temperature"].max() + 2))
    issue(case, tmp_path, DAYS[-1:], table=table)
    drift = {each.label: each for each in check(case, tmp_path, table).health.drift}
    assert drift["'temperature'"].unfamiliar > 0
    as_sent = drift["'temperature' as sent"]
    assert (as_sent.unfamiliar, as_sent.counted, as_sent.alarm, drift["'temperature'"].alarm) == (1, 0, False, False)


def test_drift_and_new_series_show_without_any_forecast(trained, tmp_path):
    case = trained("meters")
    table = changed(case.table, "kiln", lambda kiln: kiln + 5)
    health_check = check(
        case, tmp_path, pd.concat([table, table.tail(50).assign(series="$new_$ <i>")], ignore_index=True)
    )
    assert health_check.health.reasons == (
        "100% of the latest values of 'kiln' are outside the historical range.",
        "The champion does not know the series '$new_$ <i>'.",
    )
    draw(health_check, case.forecaster.manifest, tmp_path / "plot.png")


def test_only_the_champions_own_forecasts_of_unseen_days_are_judged(trained, tmp_path):
    case = trained("berlin")
    issue(case, tmp_path, version=EARLIER, table=changed(case.table, "load", lambda load: 2 * load))
    issue(case, tmp_path, ["2023-02-20"])
    issue(case, tmp_path, DAYS[:1], table=changed(case.table, "temperature", lambda _: np.nan), fallback=True)
    health = check(case, tmp_path).health
    assert {(each.version, each.fallback, each.steps) for each in health.issued} == {("2", False, 73), ("5", True, 24)}
    assert (health.accuracy, health.retrain) == (None, False)


def test_a_forecast_counts_only_if_its_state_had_not_learnt_the_day_and_a_released_line_does(trained, tmp_path):
    case = trained("plain")
    learnt_until = pd.Timestamp(DAYS[1], tz="UTC")
    for day, state in zip(DAYS, ("20231028-00000000000a", "20231028-00000000000b", None), strict=True):
        forecast = replace(case.forecaster.issue(case.table, day=day), learnt_until=learnt_until)
        record(tmp_path, CHAMPION.model_copy(update={"state": state}), forecast)
    (file,) = tmp_path.iterdir()
    *lines, last = (json.loads(line) for line in file.read_text().splitlines())
    del last["learnt_until"]
    file.write_text("\n".join(map(json.dumps, [*lines, last])))
    (scores,) = check(case, tmp_path).health.issued
    assert (str(scores.first_day), str(scores.last_day)) == DAYS[1:]


def test_readings_without_a_covariate_of_the_champions_are_refused_by_its_name(trained, tmp_path):
    case = trained("berlin")
    with pytest.raises(DataError, match="needs 'kiln', which the readings lack"):
        check(case, tmp_path, case.table.drop(columns="kiln"))


def test_forecasts_wait_for_their_readings(trained, tmp_path):
    case = trained("plain")
    issue(case, tmp_path)
    health = check(case, tmp_path, case.table[case.table["time"] < "2023-10-29 12:00"]).health
    assert (health.issued[0].steps, health.unscored_steps, str(health.readings_until)) == (36, 36, "2023-10-29")


def test_an_answer_given_ahead_of_time_counts_before_one_given_afterwards(trained, tmp_path):
    case = trained("plain")
    issue(case, tmp_path, DAYS[:1], table=changed(case.table, "load", lambda load: 2 * load))
    issue(case, tmp_path, DAYS[:1])
    assert not check(case, tmp_path).health.retrain
    issued = read_issued(tmp_path)
    issued.loc[:23, "recorded_at"] = issued["issue_time"]
    arguments = (case.prepared.periods.test, made_up.readings(case.table), issued, Monitoring())
    assert check_health(CHAMPION, case.forecaster, *arguments).health.retrain


def issue_at(case, folder, time, *, hours_old=48, **options):
    """For the learner `late`, which forecasts three days at 10:00 from readings that are 48 hours old."""
    history = case.until(pd.Timestamp(time) - pd.Timedelta(hours=hours_old))
    record(folder, CHAMPION, case.forecaster.issue(history, case.table, issued_at=time, **options))


def test_each_lead_is_scored_apart_and_only_the_usual_first_day_is_judged(learner, tmp_path):
    case = learner("late")
    for day in (20, 21):
        issue_at(case, tmp_path, f"2023-04-{day}T10:00")
    usual = check(case, tmp_path).health
    assert [(each.lead_day, each.steps) for each in usual.leads] == [(1, 48), (2, 48), (3, 48)]
    tested = backtest(case.forecaster, case.prepared.panel, case.prepared.periods.test).by_lead_day
    assert [each.backtest_mae for each in usual.leads] == pytest.approx([each.mae for each in tested.values()])
    assert (usual.accuracy.mae.value, usual.issued[0].steps, usual.notes) == (pytest.approx(usual.leads[0].mae), 48, ())

    issue_at(case, tmp_path, "2023-04-20T18:00", hours_old=0)
    for hour in (12, 15):
        issue_at(case, tmp_path, f"2023-04-21T{hour}:00", hours_old=0, day="2023-04-21")
    health = check(case, tmp_path).health
    assert (health.accuracy, health.issued, health.leads[1:]) == (usual.accuracy, usual.issued, usual.leads)
    assert (health.leads[0].lead_day, health.leads[0].steps, health.leads[0].backtest_mae) == (0, 12, None)
    assert "rest of today" in summarise(health)


def test_forecasts_from_late_or_fresh_readings_are_named_and_late_ones_raise_no_alarm(learner, tmp_path):
    case = learner("late")
    table = changed(case.table, "load", lambda load: 1.15 * load, since="2023-04-21")[: len(case.until("2023-04-23"))]
    issue_at(case, tmp_path, "2023-04-20T10:00", hours_old=96, days=1)
    health_check = check(case, tmp_path, table)
    assert (health_check.health.accuracy, health_check.health.retrain) == (None, False)
    printed = summarise(health_check.health)
    assert "24 of 24 steps were forecast from older readings" in printed
    assert printed.endswith("cannot be judged against its backtest.")
    draw(health_check, case.forecaster.manifest, tmp_path / "plot.png")

    issue_at(case, tmp_path, "2023-04-21T10:00", hours_old=0, days=1)
    health = check(case, tmp_path, table).health
    assert health.accuracy.mae.alarm
    assert health.notes[1].startswith("24 of 48 steps were forecast from fresher readings")


def test_one_late_meter_does_not_keep_the_others_from_being_judged(trained, tmp_path):
    case = trained("meters")
    forecast = case.forecaster.issue(case.table, case.table, day=DAYS[0])
    ends = forecast.readings_until_by_series - pd.to_timedelta(["2h", "2D"])
    record(tmp_path, CHAMPION, replace(forecast, readings_until_by_series=ends))
    health = check(case, tmp_path).health
    assert [each.series for each in health.accuracy.series] == ["=town"]
    assert [(each.late, each.steps) for each in health.leads] == [(False, 24), (True, 24)]


def errors(series, by_day):
    error = np.repeat(by_day, 24) * np.tile([1, -1], 12 * len(by_day))
    time = pd.date_range("2024-01-01", periods=len(error), freq="h")
    return pd.DataFrame({"time": time, "series": series, "actual": 100.0, "forecast": 100.0 + error})


def test_one_bad_day_is_chance_if_the_backtest_had_such_days_and_a_bad_week_is_not():
    tested, task = errors("", [1, 1, 1, 1, 1, 1, 1, 1, 1, 5] * 10), Task(quantiles=[0.5])
    day, week = (check_accuracy(errors("", [3.5] * days), tested, task, Monitoring()) for days in (1, 7))
    assert (day.mae.alarm, week.mae.alarm, week.coverage) == (False, True, None)
    assert week.mae.limit == pytest.approx(1.5 * 1.4, rel=1e-3)


@pytest.mark.parametrize(("first", "month", "expected"), [("2022", "07", 3), ("2022", "10", 1), ("2023", "07", 1)])
def test_a_season_that_was_always_harder_widens_the_limits_and_a_new_change_does_not(first, month, expected):
    table = made_up.table(f"{first}-01-01", "2023-11-01")
    time = table["time"]
    noise = np.where(time >= "2023-05-01", 90, np.where(time.dt.month.isin([6, 7, 8]), 30, 10))
    table["load"] = 1000 + noise * np.random.default_rng(0).normal(size=len(table))
    tested = Period(start=pd.Timestamp("2023-04-01", tz="UTC"), end=pd.Timestamp("2023-04-29", tz="UTC"))
    judged = pd.Series(pd.date_range(f"2023-{month}-10", periods=14, tz="UTC"))
    found = seasonal_error_factor(made_up.prepared(table).panel, judged, tested)
    assert found == pytest.approx(expected, rel=0.1)
    accuracy = check_accuracy(errors("", [3] * 14), errors("", [1] * 28), Task(quantiles=[0.5]), Monitoring(), found)
    assert accuracy.mae.alarm == (expected == 1)


def test_the_backtest_is_weighed_as_the_series_were_asked_for():
    tested = pd.concat([errors("large", [50] * 30), errors("small", [1] * 30)], ignore_index=True)
    issued = pd.concat([errors("large", [50] * 9), errors("small", [2])], ignore_index=True)
    accuracy = check_accuracy(issued, tested, Task(quantiles=[0.5]), Monitoring())
    assert (accuracy.mae.backtest, accuracy.mae.alarm) == (pytest.approx(45.1), False)
    assert [each.series for each in accuracy.series] == ["small", "large"]


@pytest.fixture(scope="module")
def long_record(trained, tmp_path_factory):
    """Five weeks with a gap and the clock change. The latest days were recorded first, and some days twice."""
    case, folder = trained("berlin"), tmp_path_factory.mktemp("issued")
    issue(case, folder, pd.date_range("2023-10-24", "2023-10-30").date)
    next(folder.glob("*.jsonl")).rename(folder / "2020-01-01.jsonl")
    issue(case, folder, pd.date_range("2023-09-26", "2023-10-12", freq="2D").date)
    issue(case, folder, ["2023-10-10", "2023-10-28"], version=EARLIER)
    issue(case, folder, ["2023-10-12", "2023-10-29"], table=case.table.assign(load=1.01 * case.table["load"]))
    return folder


@pytest.mark.parametrize(
    ("days", "readings_until"), [(1, "2024"), (7, "2024"), (9, "2024"), (300, "2024"), (2, "2023-10-25 07:00")]
)
def test_reading_only_the_window_gives_what_reading_everything_gives(trained, long_record, days, readings_until):
    case = trained("berlin")
    readings = made_up.readings(case.table[case.table["time"].dt.tz_localize(None) < readings_until])
    arguments = (CHAMPION, case.forecaster, case.prepared.periods.test, readings)
    windowed, whole = (
        check_health(*arguments, issued, Monitoring(days=days)) for issued in (long_record, read_issued(long_record))
    )
    assert whole.health.accuracy
    assert windowed.health == whole.health
    pd.testing.assert_frame_equal(windowed.scored.reset_index(drop=True), whole.scored.reset_index(drop=True))


def test_forecasts_from_long_before_the_window_are_not_read(trained, long_record, monkeypatch):
    tables = []
    monkeypatch.setattr(
        window, "read_issued", lambda *at, since: tables.append(read_issued(*at, since=since)) or tables[-1]
    )
    case = trained("berlin")
    check(case, long_record, case.table[case.table["time"].dt.tz_localize(None) < "2023-10-31"], days=3)
    assert [table["time"].min() >= pd.Timestamp("2023-10-23", tz="UTC") for table in tables] == [True]
