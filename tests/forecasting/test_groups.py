"""Groups of meters, and their whole."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from swarmcast import Forecaster, InputError, SettingsError
from swarmcast.calendars import Calendar
from swarmcast.data.cleaning import Cleaning
from swarmcast.data.panel import Covariates
from swarmcast.data.prepared import Prepared
from swarmcast.data.splits import Split
from swarmcast.evaluation.incumbent import with_incumbent
from swarmcast.preparing import prepare
from swarmcast.reading.runs import ISSUED, WeatherRuns
from swarmcast.tasks import Task
from tests import learners, made_up
from tests.forecasting.test_forecaster import assert_same
from tests.models.test_schedules import issue

NOW = pd.Timestamp("2023-03-19 10:00")
MEMBERS = {"(total)": "abcde", "area=north": "ab", "area=south": "cde", "tariff=1": "ac", "tariff=2": "bde"}


def by_series(table, column):
    return table.pivot_table(column, [name for name in ("issued_at", "time") if name in table], "series", dropna=False)


def assert_adds_up(table, members=MEMBERS):
    means = by_series(table, "mean").dropna(how="all")
    assert set(means) == {*members, *members["(total)"]}
    for group, meters in members.items():
        np.testing.assert_allclose(means[group], means[[*meters]].sum(axis=1), rtol=1e-12)


def within(table, meter, start, end="2024"):
    return (table["series"] == meter) & table["time"].dt.tz_localize(None).between(start, end, inclusive="left")


def prepared_with(readings, known, task=None, **keywords):
    sections = {"calendar": Calendar(), "cleaning": Cleaning(), "split": Split(), "task": task or Task()}
    return prepare(readings, covariates=Covariates(known=known), **sections, **keywords)


def about(forecast, text):
    (warning,) = (each for each in forecast.warnings if text in each)
    return warning


def test_the_backtests_means_add_up_at_every_level(learner):
    tested = learner("groups").walked[1]
    assert_adds_up(tested.table)
    actual = by_series(tested.steps, "actual").dropna()
    np.testing.assert_allclose(actual["tariff=2"], actual[[*"bde"]].sum(axis=1))
    assert np.isfinite(tested.own_means).all()
    assert not np.allclose(tested.own_means, tested.steps["mean"])


def test_each_series_interval_holds_its_share(learner):
    coverage = {each.name: each.test.coverage for each in learner("groups").walked[1].series_scores()}
    assert coverage == pytest.approx(dict.fromkeys([*MEMBERS, *"abcde"], 0.8), abs=0.08)


def test_the_backtest_scores_each_level_on_its_own_rows(learner):
    tested = learner("groups").walked[1]
    areas = tested.steps[tested.steps["series"].str.startswith("area=")]
    assert list(tested.by_level) == ["(total)", "area", "tariff", "(meters)"]
    assert tested.by_level["area"].mae == pytest.approx((areas["forecast"] - areas["actual"]).abs().mean())


def test_the_next_steps_add_up_hold_their_share_and_are_as_in_a_request():
    settings = {"task": {"kind": "steps_ahead", "steps": 6}, "ensemble": {"members": ["network", "linear"]}}
    case = learners.Learner(learners.portfolio(), "1h", made_up.WEATHER, settings)
    tested = case.walked[1]
    assert_adds_up(tested.table)
    coverage = {each.name: each.test.coverage for each in tested.series_scores()}
    assert coverage == pytest.approx(dict.fromkeys([*MEMBERS, *"abcde"], 0.8), abs=0.12)
    start = tested.table["time"].min()
    forecast = case.forecaster.issue(case.table[case.table["time"] < start], case.table)
    assert_same(forecast.table, tested.table[tested.table["time"].isin(forecast.times)])


def test_daily_operation_gives_the_backtests_numbers(learner, tmp_path):
    case = learner("groups")
    table = case.walked[1].table
    for now in pd.to_datetime([NOW, "2023-03-25 10:00", "2023-03-29 10:00"]):
        case.forecaster.update(case.until(now)).save(tmp_path)
        forecast = issue(case, now, forecaster=Forecaster.load(tmp_path), issued_at=now)
        assert_same(forecast.table, table[table["issued_at"].dt.tz_localize(None) == now])
        assert not [each for each in forecast.warnings if "group" in each]


def test_a_forecaster_that_is_never_updated_adds_up_too(learner):
    case, now = learner("groups"), pd.Timestamp("2023-04-20 10:00")
    table = case.walk(every="never")[1].table
    assert_adds_up(table)
    assert_same(issue(case, now, issued_at=now).table, table[table["issued_at"].dt.tz_localize(None) == now])


def test_no_later_reading_reaches_a_groups_forecast(learner):
    case, now = learner("groups"), pd.Timestamp("2023-03-22 10:00")
    table = case.until("2023-03-25").copy()
    table.loc[within(table, "e", "2023-03-21 20:00", "2023-03-22 20:00"), "load"] = np.nan
    changed = table.assign(load=table["load"].mask(table["time"].dt.tz_localize(None) >= now, 1.3 * table["load"]))
    usual, other = (case.walk(each)[1].table.drop(columns="actual") for each in (table, changed))
    is_earlier = usual["issued_at"].dt.tz_localize(None) <= now
    pd.testing.assert_frame_equal(usual[is_earlier], other[is_earlier])
    assert not usual.equals(other)


def test_a_request_needs_no_group_columns_and_its_days_add_up(learner):
    case = learner("groups")
    forecast = issue(case, NOW, case.table.drop(columns=["area", "tariff"]), issued_at=NOW, total=True)
    pd.testing.assert_frame_equal(forecast.table, issue(case, NOW, issued_at=NOW).table)
    assert_adds_up(forecast.daily.rename(columns={"day": "time", "energy": "mean"}))
    assert forecast.total["mean"].tolist() == by_series(forecast.table, "mean")["(total)"].tolist()
    assert forecast.daily_total["energy"].sum() == pytest.approx(forecast.total["mean"].sum())


def test_without_groups_a_meter_does_not_depend_on_the_others(learner):
    case = learner("groups")
    every, one = (
        issue(case, NOW, table, issued_at=NOW, groups=False).table
        for table in (case.table, case.table[case.table["series"] == "d"])
    )
    assert set(every["series"]) == set("abcde")
    pd.testing.assert_frame_equal(every[every["series"] == "d"].reset_index(drop=True), one, rtol=1e-5)


def test_a_meter_that_is_not_sent_is_named_and_its_groups_are_plain_sums(learner):
    case = learner("groups")
    forecast = issue(case, NOW, case.table[case.table["series"] != "b"], issued_at=NOW)
    assert_adds_up(forecast.table, {group: meters.replace("b", "") for group, meters in MEMBERS.items()})
    assert "'b', with 2" in about(forecast, "history lacks")
    assert "'(total)', 'area=north', 'tariff=2'," in about(forecast, "plain sum")
    # The group's own forecast has learnt a larger load.
    for column in ("load", "q10", "q90"):
        values = by_series(forecast.table, column)
        np.testing.assert_allclose(values["area=north"], values["a"], rtol=0.1)


def test_even_a_small_meter_is_not_missed_silently(learner):
    case = learner("groups")
    forecast = issue(case, NOW, case.table[case.table["series"] != "e"], issued_at=NOW)
    assert "'e', with 0.8%" in about(forecast, "history lacks")


@pytest.mark.parametrize("values", [{"area": "east", "tariff": 2.0}, {"area": None, "tariff": "2"}])
def test_a_new_meter_joins_the_groups_that_its_rows_name(learner, values):
    case = learner("groups")
    new = case.table[case.table["series"] == "c"].assign(series="f", **values)
    forecast = issue(case, NOW, pd.concat([case.table, new]), issued_at=NOW, new_series=True)
    area = f"area={values['area'] or '(none)'}"
    assert_adds_up(forecast.table, MEMBERS | {"(total)": "abcdef", "tariff=2": "bdef", area: "f"})
    assert "'f'" in about(forecast, "groups include")
    assert any("history has no 'area' for 'f'" in each for each in forecast.warnings) == (values["area"] is None)


def test_a_meter_with_a_fallback_stays_in_its_groups(learner):
    case = learner("groups")
    table = case.table[~within(case.table, "a", "2000", "2023-03-15")]
    forecast = issue(case, NOW, table, issued_at=NOW, fallback=True)
    assert [label.series for label in forecast.fallback] == ["a"]
    assert_adds_up(forecast.table)
    assert "area=north" in about(forecast, "plain sum")
    usual = issue(case, NOW, issued_at=NOW).table
    assert forecast.table["mean"].sum() == pytest.approx(usual["mean"].sum(), rel=0.1)


def test_a_group_follows_a_meter_that_leaves_in_the_backtest(learner):
    case = learner("groups")
    table = case.until("2023-04-12")
    tested = case.walk(table[~within(table, "b", "2023-03-23")])[1]
    assert_adds_up(tested.steps)
    steps = tested.steps.assign(own=tested.own_means)
    after = steps[within(steps, "area=north", "2023-03-23", "2023-04-02")]
    assert after["own"].isna().all()
    left = steps.loc[within(steps, "a", "2023-03-23", "2023-04-02"), "actual"]
    assert after["forecast"].sum() == pytest.approx(left.sum(), rel=0.03)


def test_a_small_missing_meter_is_estimated_and_a_large_one_leaves_a_gap(learner):
    case = learner("groups")
    table, whole = case.table.copy(), case.prepared.panel
    table.loc[
        within(table, "e", "2023-02-01", "2023-02-02") | within(table, "c", "2023-02-10", "2023-02-11"), "load"
    ] = np.nan
    row, days = whole.series.index("(total)"), whole.times.tz_convert("Europe/Berlin").strftime("%m-%d")
    load, true = case.panel_of(table).trusted_load()[row], whole.load[row]
    assert load[days == "02-01"].sum() == pytest.approx(true[days == "02-01"].sum(), rel=0.002)
    assert set(days[np.isnan(load) & np.isfinite(whole.trusted_load()[row])]) == {"02-10"}


def test_rows_of_a_group_are_refused_since_they_would_count_twice(learner):
    case = learner("groups")
    with pytest.raises(InputError, match=r"rows of '\(total\)', which is added up"):
        issue(case, NOW, case.table.replace({"series": {"e": "(total)"}}), issued_at=NOW, new_series=True)


def test_a_group_has_the_sum_of_the_incumbent_and_the_weighted_mean_of_the_weather(learner, tmp_path):
    case = learner("groups")
    readings = made_up.readings(learners.with_vendor(case.table))
    prepared_with(readings, ["temperature", "vendor"], incumbent="vendor").save(tmp_path / "prepared")
    panel = Prepared.load(tmp_path / "prepared").panel
    a, b, north = (panel.covariates[panel.series.index(name)] for name in ("a", "b", "area=north"))
    np.testing.assert_allclose(north[:, 1], a[:, 1] + b[:, 1])
    np.testing.assert_allclose(north[:, 0], (10 * a[:, 0] + 7 * b[:, 0]) / 17, atol=0.2)
    scored = {
        each.name: each
        for each in with_incumbent(case.walked[1], readings, "vendor", case.forecaster)[0].incumbent.series
    }
    assert scored["area=north"].mae == pytest.approx(scored["a"].mae + scored["b"].mae, rel=0.01)


def test_a_group_has_the_weather_runs_of_its_meters(learner):
    readings = made_up.readings(learner("groups").table)
    rows = readings.table[["series", "time"]]
    runs = [
        rows.assign(
            issued_at=rows["time"].dt.floor("D") - pd.Timedelta(days=days), wind=days + 10.0 * (rows["series"] == "a")
        )
        for days in (2, 5)
    ]
    panel = prepared_with(
        replace(readings, runs=WeatherRuns.from_table(pd.concat(runs).rename(columns={"issued_at": ISSUED}))), ["wind"]
    ).panel
    step, north = 1000, panel.series.index("area=north")
    early = panel.known_at(panel.times[[step - 24 * 4]], np.array([step]))[north, 0, 0]
    assert (panel.covariates[north, step, 0], early) == pytest.approx((2 + 100 / 17, 5 + 100 / 17), abs=0.1)


def test_groups_need_a_task_that_reads_the_past(learner):
    with pytest.raises(SettingsError, match=r"data\.group needs task\.reads_past"):
        prepared_with(made_up.readings(learner("groups").table), [], Task(reads_past=False))
