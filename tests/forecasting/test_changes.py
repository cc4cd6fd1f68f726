"""Why a forecast differs from last week. The made-up load falls by 15 for each degree."""

from datetime import date

import pandas as pd
import pytest

from swarmcast.changes import changes_from_last_week
from tests import made_up


def changes(case, issued_at, table=None, forecaster=None, **asked):
    table, forecaster = case.table if table is None else table, forecaster or case.forecaster
    forecast = forecaster.issue(table, table, issued_at=issued_at, **asked)
    readings = made_up.readings(table).arrived_by(forecast.issue_time)
    return changes_from_last_week(forecaster, forecast, readings, ["temperature"])


def on(table, day):
    return table["time"].dt.date == date.fromisoformat(day)


def test_the_weather_accounts_for_what_a_colder_day_adds(learner):
    berlin = learner("berlin")
    table = berlin.table.copy()
    ahead = table["time"] >= pd.Timestamp("2023-04-25 10:00", tz="Europe/Berlin")
    table.loc[ahead, "temperature"] = table["temperature"].shift(168)[ahead]
    (same,) = changes(berlin, "2023-04-25T10:00", table)
    table.loc[ahead, "temperature"] -= 6
    (colder,) = changes(berlin, "2023-04-25T10:00", table)

    assert same.weather == pytest.approx(0, abs=1e-3)
    assert colder.weather == pytest.approx(90, rel=0.35)
    assert colder.recent_level == pytest.approx(same.recent_level, abs=1e-3)
    assert (colder.day, colder.calendar) == (date(2023, 4, 26), 0)
    assert colder.last_week == pytest.approx(table.loc[on(table, "2023-04-19"), "load"].mean())
    assert colder.weather + colder.calendar + colder.recent_level == pytest.approx(colder.forecast - colder.last_week)


def test_a_rise_of_the_level_is_not_put_down_to_weather_or_calendar(learner):
    berlin = learner("berlin")
    raised = berlin.table.copy()
    raised.loc[raised["time"].dt.date >= date(2023, 4, 20), "load"] += 150
    (usual,), (risen,) = (changes(berlin, "2023-04-25T10:00", each) for each in (None, raised))
    assert risen.recent_level - usual.recent_level == pytest.approx(150, rel=0.4)
    assert risen.weather == pytest.approx(usual.weather, abs=20)


def test_a_shutdown_counts_against_its_own_day_and_for_the_same_day_a_week_later(learner):
    berlin = learner("berlin")
    table, days = berlin.table.copy(), ["2023-02-07", "2023-02-22", "2023-03-08", "2023-04-19"]
    for day in days:
        table.loc[on(table, day), "load"] -= 400
    forecaster = berlin.forecaster.with_calendar(table, special_days={"shutdown": days})
    (during,), (after,) = (changes(berlin, f"2023-04-{day}T10:00", table, forecaster) for day in (18, 25))
    assert during.calendar == pytest.approx(-400, rel=0.25)
    assert after.calendar == pytest.approx(400, rel=0.25)
    assert abs(after.recent_level) < 100


def test_each_day_and_series_is_explained_unless_last_week_is_missing_or_it_fell_back(learner):
    late, meters = learner("late"), learner("meters")
    holed = late.table.assign(load=late.table["load"].mask(on(late.table, "2023-04-18")))
    assert [each.day.day for each in changes(late, "2023-04-23T10:00", holed)] == [24, 26]
    assert {each.series for each in changes(meters, "2023-04-25T00:00")} == {"town", "solar"}
    is_lost = (meters.table["series"] == "solar") & (meters.table["time"] >= "2023-04-25")
    assert [each.series for each in changes(meters, "2023-04-25T00:00", meters.table[~is_lost], fallback=True)] == [
        "town"
    ]
    assert changes(learner("steps"), "2023-04-25T10:00") == ()
