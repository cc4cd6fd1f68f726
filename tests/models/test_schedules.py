"""Late and fresh readings, several days, and the rest of today."""

import numpy as np
import pandas as pd
import pytest

from swarmcast import Forecaster, InputError, SettingsError
from swarmcast.clock import Clock
from swarmcast.issuing import timing
from swarmcast.schedule import Schedule
from swarmcast.tasks import Task
from swarmcast_pipelines.search.suitability import require_suitable
from swarmcast_pipelines.settings.params import Settings
from tests import learners, made_up
from tests.forecasting.test_forecaster import assert_same, wall
from tests.models.test_updating import changed

DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)


def issue(case, read_until, table=None, forecaster=None, **asked):
    """With the readings before a time, and the weather of all times."""
    weather = (case.table if table is None else table).drop(columns=["load", "kiln"])
    return (forecaster or case.forecaster).issue(case.until(read_until, table), weather, **asked)


def local(time):
    return f"{time.tz_convert('Europe/Berlin'):%m-%d %H:%M}"


def error(forecast, table):
    rows = forecast.table.merge(table, on="time", suffixes=("", "_read"))
    return (rows["load"] - rows["load_read"]).abs().mean()


def width(forecast):
    return (forecast.values["q90"] - forecast.values["q10"]).mean()


def test_daily_operation_gives_the_backtests_numbers_for_every_lead_day(learner, tmp_path):
    case = learner("late")
    table = case.walked[1].table
    assert list(table) == ["time", "actual", "forecast", "q10", "q90", "mean", "issued_at", "lead_day"]
    forecaster = case.forecaster
    for now in pd.to_datetime(["2023-03-19 10:00", "2023-03-24 10:00", "2023-03-27 10:00", "2023-04-14 10:00"]):
        forecaster.update(case.until(now - 2 * DAY)).save(tmp_path)
        forecaster, tested = Forecaster.load(tmp_path), table[table["issued_at"].dt.tz_localize(None) == now]
        forecast = issue(case, now - 2 * DAY, forecaster=forecaster, issued_at=now)
        assert_same(forecast.table, tested.drop(columns=["issued_at", "lead_day"]))
        assert forecast.lead_days.tolist() == tested["lead_day"].tolist()
        assert (set(forecast.lead_days), forecast.warnings) == ({1, 2, 3}, ())


@pytest.mark.parametrize("now", ["2023-03-19 10:00", "2023-03-28 10:00"])
def test_no_reading_within_the_delay_reaches_a_forecast(learner, now):
    case, now = learner("late"), pd.Timestamp(now)
    table = changed(case.table, now - 2 * DAY, load=lambda load: 1.2 * load, kiln=lambda kiln: kiln + 1)
    walks = case.walked, case.walk(case.until(now + 5 * DAY, table))
    before, after = (
        tested.table[tested.table["issued_at"].dt.tz_localize(None) <= now + DAY].drop(columns="actual")
        for _, tested in walks
    )
    is_issued = before["issued_at"].dt.tz_localize(None) <= now
    pd.testing.assert_frame_equal(after[is_issued], before[is_issued], check_exact=True)
    is_next = before["issued_at"].dt.tz_localize(None) == now + DAY
    assert (after["forecast"] != before["forecast"])[is_next].all()


def test_the_first_day_is_the_same_however_many_follow_and_later_ones_beat_the_naive_forecast(learner):
    case = learner("late")
    one, three = (issue(case, "2023-04-03 10:00", issued_at="2023-04-05 10:00", days=days) for days in (1, None))
    pd.testing.assert_frame_equal(one.table, three.table[:24])
    scores = case.walked[1].by_lead_day
    assert list(scores) == [1, 2, 3]
    assert all(each.skill > 0.4 and 0.7 < each.coverage < 0.92 for each in scores.values())


@pytest.mark.parametrize("days_late", [1, 3, 7])
def test_late_readings_give_a_good_forecast_with_a_wider_interval_and_a_warning(learner, days_late):
    case, errors, widths = learner("berlin"), [], []
    for now in pd.date_range("2023-03-29 10:00", periods=6, freq="4D"):
        usual, late = (issue(case, now - each * DAY, issued_at=now) for each in (0, days_late))
        assert usual.warnings == late.fallback == ()
        assert late.times.equals(usual.times)
        assert "history is late" in late.warnings[0]
        assert local(late.readings_until) == f"{now - days_late * DAY:%m-%d %H:%M}"
        errors.append([error(usual, case.table), error(late, case.table)])
        widths.append([width(usual), width(late)])
    assert np.divide(*np.mean(errors, axis=0)[::-1]) < 1.5
    assert np.divide(*np.mean(widths, axis=0)[::-1]) > 1


def test_readings_over_a_week_late_are_stale(learner):
    case = learner("berlin")
    with pytest.raises(InputError, match="history is stale"):
        issue(case, "2023-04-04 10:00", issued_at="2023-04-12 10:00")
    (label,) = issue(case, "2023-04-04 10:00", issued_at="2023-04-12 10:00", fallback=True).fallback
    assert label.method == "load_repeated"


def test_late_readings_need_no_weather_but_tomorrows_and_the_warning_asks_for_it(learner):
    case = learner("berlin")
    tomorrow = case.table[wall(case.table).dt.normalize() == "2023-04-13"][["time", "temperature"]]
    forecast = case.forecaster.issue(case.until("2023-04-09 10:00"), tomorrow)
    assert error(forecast, case.table) < 40
    assert "Send it from 2023-04-09 10:00 on" in forecast.warnings[-1]


def test_one_late_series_is_named_and_leaves_the_other_as_it_is(learner):
    case = learner("meters")
    table = case.table[(case.table["series"] == "town") | (wall(case.table) < "2023-04-10")]
    weather = case.table.drop(columns=["load", "kiln"])
    usual, late = (
        case.forecaster.issue(case.until("2023-04-12", each), weather, issued_at="2023-04-12 00:00")
        for each in (None, table)
    )
    np.testing.assert_allclose(late.values["load"][1], usual.values["load"][1], rtol=1e-5)
    assert ["solar" in each and "2d before" in each for each in late.warnings] == [True]


def test_a_hole_before_the_issue_time_is_bridged_in_the_backtest_as_in_a_request(learner):
    case = learner("berlin")
    table = changed(case.table, "2023-04-09", "2023-04-12", load=lambda load: load * np.nan)
    tested = case.walk(table, every="never")[1].table
    forecast = issue(case, "2023-04-11 10:00", table, issued_at="2023-04-11 10:00")
    assert_same(forecast.table, tested[wall(tested).dt.normalize() == "2023-04-12"])


@pytest.fixture(scope="module")
def wandering():
    """Its load wanders for reasons that only the latest readings show."""
    table = learners.table(zone="Europe/Berlin")
    table["load"] += 450 * pd.Series(np.random.default_rng(2).normal(size=len(table))).ewm(halflife=24).mean()
    members = {"ensemble": {"members": ["linear"]}}
    return learners.Learner(
        table, "1h", made_up.WEATHER, members | {"task": {"issue_time": "07:00", "data_delay": "1d"}}
    )


def test_a_request_at_noon_gives_the_rest_of_today_from_the_mornings_readings(wandering):
    errors, widths = [], []
    for noon in pd.date_range("2023-03-29 12:00", periods=14, freq="2D"):
        fresh = issue(wandering, noon, issued_at=noon, day=noon.date())
        old = issue(wandering, noon - 53 * HOUR, issued_at=noon, day=noon.date())
        assert [f"{time:%H}" for time in fresh.times] == [str(hour) for hour in range(12, 24)]
        assert (set(fresh.lead_days), fresh.warnings) == ({0}, ())
        assert "as it was forecast yesterday" in old.warnings[0]
        errors.append([error(fresh, wandering.table), error(old, wandering.table)])
        widths.append(width(fresh) / width(old))
    assert np.divide(*np.mean(errors, axis=0)) < 0.7
    assert max(widths) < 0.9


def test_readings_that_are_fresher_than_usual_are_used_and_none_after_the_issue_time(wandering):
    errors = []
    for now in pd.date_range("2023-03-22 23:00", periods=16, freq="2D"):
        usual, fresh, later = (issue(wandering, now + hours * HOUR, issued_at=now) for hours in (-40, 0, 30))
        pd.testing.assert_frame_equal(later.table, fresh.table, check_exact=True)
        errors.append([error(fresh, wandering.table), error(usual, wandering.table)])
    assert np.divide(*np.mean(errors, axis=0)) < 0.85


@pytest.mark.parametrize(
    ("name", "issued_at", "day"),
    [
        ("berlin", "2023-04-12T00:00", "2023-04-13"),
        ("berlin", "2023-04-11T22:30Z", "2023-04-13"),
        ("berlin", "2023-04-12T23:59", "2023-04-13"),
        ("meters", "2023-04-12T24:00", "2023-04-13"),
        ("meters", "2023-04-13T00:20", "2023-04-13"),
        ("meters", "2023-04-13T08:00", "2023-04-14"),
    ],
)
def test_the_day_follows_from_the_issue_time(learner, name, issued_at, day):
    forecast = issue(learner(name), "2023-04-11", issued_at=issued_at)
    assert (str(forecast.day), len(forecast.times), forecast.is_issue_time_assumed) == (day, 24, False)


def test_an_assumed_issue_time_is_stated_and_counts_the_delay_in(learner):
    forecast = issue(learner("late"), "2023-04-10 10:00")
    assert (str(forecast.day), local(forecast.issue_time)) == ("2023-04-13", "04-12 10:00")
    assert (forecast.is_issue_time_assumed, forecast.warnings) == (True, ())


@pytest.mark.parametrize(
    ("read_until", "day", "words"),
    [
        ("2023-04-13", None, "from 2023-04-13 00:00 on, as issued at 2023-04-12 10:00"),
        ("2023-04-12 08:00", None, "they usually end at 2023-04-12 10:00"),
        ("2023-04-13 12:00", "2023-04-13", "to 2023-04-13 12:00 are not used"),
    ],
)
def test_readings_that_do_not_fit_the_assumed_issue_time_are_warned_of(learner, read_until, day, words):
    forecast = issue(learner("berlin"), read_until, day=day)
    assert str(forecast.day) == "2023-04-13"
    assert words in forecast.warnings[0]


def test_a_forecast_of_a_day_that_is_just_over_is_warned_of(learner, monkeypatch):
    monkeypatch.setattr(timing, "now", lambda clock: pd.Timestamp("2023-04-14 09:00", tz="UTC"))
    (warning,) = issue(learner("meters"), "2023-04-12").warnings
    assert "already over" in warning


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"days": 4}, "days: 4 are asked for.*task.days"),
        ({"days": 0}, "not a number of days"),
        ({"issued_at": "2023-04-12 10:00", "day": "2023-04-16"}, "too far after"),
        ({"issued_at": "2023-04-12 10:00", "day": "2023-04-11"}, "was over"),
        ({"issued_at": "2023-04-12"}, "not a day with a time"),
        ({"issued_at": 5}, "not a day with a time"),
    ],
)
def test_a_request_outside_the_schedule_is_refused(learner, asked, words):
    with pytest.raises(InputError, match=words):
        issue(learner("late"), "2023-04-10 10:00", **asked)


@pytest.mark.parametrize(("hours_late", "is_fallback"), [(17, False), (100, True)])
def test_the_next_steps_start_at_the_issue_time_even_from_late_readings(learner, hours_late, is_fallback):
    case, now = learner("steps"), pd.Timestamp("2023-04-12 10:00")
    forecast = issue(case, now - hours_late * HOUR, issued_at=now + HOUR / 3)
    assert (local(forecast.times[0]), len(forecast.times), forecast.lead_days) == ("04-12 10:00", 5, None)
    assert (bool(forecast.fallback), len(forecast.warnings) > 0) == (is_fallback, True)
    assert is_fallback or error(forecast, case.table) < 50


def test_the_next_steps_after_a_delay_are_the_backtests():
    task = {"kind": "steps_ahead", "steps": 6, "data_delay": "14h"}
    case = learners.Learner(
        learners.table(), "1h", made_up.WEATHER, {"task": task, "ensemble": {"members": ["linear"]}}
    )
    tested = case.walk(every="never")[1].table
    assert_same(
        issue(case, "2023-04-11 22:00").table, tested[tested["time"].between("2023-04-12 12:00", "2023-04-12 17:00")]
    )
    fresh = issue(case, "2023-04-12 12:00", issued_at="2023-04-12 12:00")
    assert (len(fresh.times), fresh.warnings) == (6, ())


@pytest.mark.parametrize(
    ("task", "words"),
    [
        ({"days": 15}, "less than or equal to 14"),
        ({"kind": "steps_ahead", "days": 2}, "days has no meaning"),
        ({"data_delay": "-2h"}, "not a length of time"),
        ({"data_delay": "2d", "reads_past": False}, "no meaning without reads_past"),
    ],
)
def test_an_impossible_task_is_refused(task, words):
    with pytest.raises(ValueError, match=words):
        Task(**task)


def test_a_schedule_that_the_data_has_no_room_for_is_refused_before_training():
    prepared = made_up.prepared(learners.table(), test="5d", validation="7d")
    for task, words in [({"days": 7}, "lower task.days"), ({"data_delay": "8d"}, "shorten task.data_delay")]:
        with pytest.raises(SettingsError, match=words):
            require_suitable(prepared, Settings(task=task))
    with pytest.raises(SettingsError, match="over 14 days old"):
        Schedule.of(Task(data_delay="3w"), Clock(resolution="1h", timezone=None))
