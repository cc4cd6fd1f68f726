"""The figures in a morning's briefing."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from swarmcast.changes import Change, changes_from_last_week
from swarmcast_serving.dashboard.briefing import read_briefing, save_briefing
from swarmcast_serving.folder import Version
from swarmcast_serving.issued import read_issued, record
from tests import made_up
from tests.dashboard.mornings import brief, issue


def measured(trained, series=None):
    table = trained.table if series is None else trained.table[trained.table["series"] == series]
    return table.set_index("time")["load"]


def test_last_week_is_the_same_time_on_the_wall_clock_across_a_clock_change(trained, tmp_path):
    (view,) = brief(trained("berlin"), tmp_path, "2023-03-27T10:00").views
    load = measured(trained("berlin"))
    assert view.last_week == pytest.approx(load["2023-03-21"].to_numpy())
    assert view.incumbent == pytest.approx(load["2023-03-28"].to_numpy() + 50)


def test_recent_errors_are_those_of_the_recorded_forecasts_of_any_version(trained, tmp_path):
    berlin = trained("berlin")
    record(tmp_path / "issued", Version(version="2", run_id="old"), issue(berlin, "2023-06-10T10:00"))
    record(tmp_path / "issued", Version(version="1", run_id="older"), issue(berlin, "2023-05-10T10:00"))
    briefing = brief(berlin, tmp_path, "2023-06-14T10:00", earlier_days=3)
    issued = read_issued(tmp_path / "issued").set_index("time").sort_index()["2023-06-01":"2023-06-14 07:00"]
    actual, errors = measured(berlin).reindex(issued.index), briefing.views[0].recent.errors
    assert (errors.steps, briefing.morning.recent_versions) == (3 * 24 + 10, ("2", "7"))
    assert errors.mae == pytest.approx((issued["load"] - actual).abs().mean())
    assert errors.coverage == pytest.approx(actual.between(issued["q10"], issued["q90"]).mean())
    assert errors.incumbent_mae == pytest.approx(50)


def test_the_backtests_errors_are_there_on_the_first_morning_and_outlast_the_registry(trained, tmp_path):
    meters = trained("meters")
    tested = meters.table[meters.table["time"].between("2023-04-01", "2023-04-03")]
    off = np.where(tested["series"] == "=town", 30, -1)
    backtest = tested[["series"]].assign(time=tested["time"].dt.tz_localize("UTC"), forecast=tested["load"] + off)
    first = brief(meters, tmp_path, "2023-06-14T00:00", backtest=backtest)
    maes = {name: errors.mae for name, errors in first.morning.backtest.items()}
    assert maes == pytest.approx({"(total)": 29, "=town": 30, "solar <b>": 1})
    assert [view.recent.errors for view in first.views] == [None] * 3
    save_briefing(tmp_path / "issued", first)
    assert brief(meters, tmp_path, "2023-06-15T00:00").morning.backtest == first.morning.backtest


@pytest.mark.parametrize(("silent", "has_total"), [("solar <b>", True), ("=town", False)])
def test_a_total_does_without_a_silent_series_only_if_that_is_negligible(trained, tmp_path, silent, has_total):
    table = trained("meters").table
    is_silent = (table["series"] == silent) & (table["time"].dt.normalize() == "2023-06-08")
    total = brief(trained("meters"), tmp_path, "2023-06-15T00:00", table=table[~is_silent]).views[0]
    assert np.isfinite(total.last_week[12]) == has_total


def test_series_are_added_up_without_an_interval_unless_their_total_was_forecast(trained, tmp_path):
    changes = [
        Change(series=name, day=date(2023, 6, 15), last_week=1, forecast=4, weather=None, calendar=1, recent_level=2)
        for name in ("=town", "solar <b>")
    ]
    total, *parts = brief(trained("meters"), tmp_path, "2023-06-15T00:00", morning={"changes": changes}).views
    assert total.days[0].energy == pytest.approx(sum(part.days[0].energy for part in parts))
    assert np.isnan(total.low).all()
    (change,) = total.changes
    assert (change.last_week, change.weather, change.calendar) == (2, None, 2)
    assert change.recent_level == pytest.approx(total.load.mean() - 4)
    asked = brief(trained("meters"), tmp_path, "2023-06-15T00:00", total=True)
    assert asked.views[0].low == pytest.approx(pd.DataFrame(asked.reply["total"])["q5"].to_numpy())


def test_a_saved_briefing_comes_back_whole_and_is_no_part_of_the_record(trained, tmp_path):
    briefing = brief(trained("berlin"), tmp_path, "2023-10-28T10:00", earlier_days=1)
    save_briefing(tmp_path / "saved", briefing)
    again = read_briefing(tmp_path / "saved")
    assert again.model_dump() == briefing.model_dump()
    assert (len(again.times), len(read_issued(tmp_path / "saved"))) == (25, 0)


def test_a_total_that_was_not_asked_for_is_drawn_and_scored_as_the_sum_of_the_means(learner, tmp_path):
    case = learner("groups")
    total = brief(case, tmp_path, "2023-03-22T10:00", earlier_days=3, groups=False, days=1).views[0]
    sums = read_issued(tmp_path / "issued").groupby("time")[["load", "mean"]].sum()
    assert (sums["mean"] - sums["load"]).mean() > 30, "one meter is spiky"
    assert total.load == pytest.approx(sums["mean"].tail(24).to_numpy())
    assert total.recent.load[-72:] == pytest.approx(sums["mean"].head(72).to_numpy())
    errors = (sums["mean"] - case.until("2023-03-22 10:00").groupby("time")["load"].sum()).dropna()
    assert total.recent.errors.bias == pytest.approx(errors.mean(), abs=15)


def test_a_group_has_its_meters_last_week_incumbent_and_changes(learner, tmp_path):
    case, now = learner("groups"), "2023-03-22T10:00"
    forecast, readings = issue(case, now), made_up.readings(case.table)
    changes = changes_from_last_week(case.forecaster, forecast, readings, ["temperature"])
    views = {view.name: view for view in brief(case, tmp_path, now, morning={"changes": changes}).views}
    assert next(iter(views)) == "(total)"
    north, a, b = views["area=north"], views["a"], views["b"]
    assert north.last_week == pytest.approx(a.last_week + b.last_week)
    assert north.incumbent == pytest.approx(a.incumbent + b.incumbent)
    change = north.changes[0]
    assert change.weather == pytest.approx(a.changes[0].weather + b.changes[0].weather)
    assert change.last_week + change.weather + change.calendar + change.recent_level == pytest.approx(
        north.load[:24].mean()
    )
