import hashlib
import json
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmcast import Forecaster, ForecasterError, ForecastWarning, InputError
from swarmcast.data.panel import Panel
from swarmcast.evaluation.backtest import backtest
from swarmcast.formats import format_of
from tests import made_up, processes

DAY_AHEAD = ["plain", "berlin", "quarters", "midnight_changes", "meters"]
CLOCK_CHANGES = ["2023-03-12", "2023-03-13", "2023-03-26", "2023-03-27", "2023-10-29", "2023-10-30", "2023-11-05"]


def wall(table):
    return table["time"].dt.tz_localize(None)


def request(case, day):
    """Six weeks of history up to the issue time, and the weather from then to the end of the day."""
    start, times = pd.Timestamp(day), wall(case.table)
    issue = start - case.forecaster.manifest.task.gap
    history = case.table[(times >= issue - pd.Timedelta(weeks=6)) & (times < issue)]
    ahead = (times >= issue.floor(case.prepared.panel.clock.resolution.length)) & (times.dt.normalize() <= start)
    return history, case.table[ahead].drop(columns=["load", "kiln"])


def assert_same(forecast, tested):
    assert list(forecast["time"]) == list(tested["time"])
    interval = [name for name in tested if name.startswith("q") or name == "mean"]
    np.testing.assert_allclose(forecast[["load", *interval]], tested[["forecast", *interval]], rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", DAY_AHEAD)
def test_a_forecast_from_six_weeks_equals_the_backtests(trained, name):
    case = trained(name)
    tested = backtest(case.forecaster, case.prepared.panel, case.prepared.periods.test).table
    for day in [*CLOCK_CHANGES, "2023-10-21", "2023-10-27", "2023-11-09"]:
        forecast = case.forecaster.issue(*request(case, day))
        assert str(forecast.day) == day
        assert_same(forecast.table, tested[wall(tested).dt.normalize() == day])


@pytest.mark.parametrize("name", ["steps", "months"])
def test_the_next_steps_equal_the_backtests(trained, name):
    case = trained(name)
    steps = case.forecaster.manifest.task.steps
    tested = backtest(case.forecaster, case.prepared.panel, case.prepared.periods.test).table[2 * steps : 3 * steps]
    history = case.table[case.table["time"] < tested["time"].iloc[0]]
    assert_same(case.forecaster.predict(history, case.table), tested)


@pytest.mark.parametrize("name", DAY_AHEAD)
def test_the_backtest_has_every_step_and_scores_only_trusted_ones(trained, name):
    case = trained(name)
    tested = backtest(case.forecaster, case.prepared.panel, case.prepared.periods.test)
    expected = case.table[wall(case.table) >= "2023-03-05"]
    assert list(tested.table["time"]) == list(expected["time"])
    assert tested.table["actual"].isna().sum() == (14 if name == "berlin" else 0)
    assert tested.scores.mae == pytest.approx((tested.table["forecast"] - tested.table["actual"]).abs().mean())
    assert (np.diff(tested.table.filter(regex="^q"), axis=1) > 0).all()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    name=st.sampled_from(DAY_AHEAD),
    day=st.sampled_from(CLOCK_CHANGES) | st.dates(pd.Timestamp("2023-03-06").date(), pd.Timestamp("2023-10-15").date()),
    replacement=st.floats(-1e9, 1e9) | st.just(np.nan),
)
def test_forecast_ignores_readings_after_the_issue_time(trained, name, day, replacement):
    case = trained(name)
    forecaster, preparation = case.forecaster, case.prepared.preparation
    issue = pd.Timestamp(day) - forecaster.manifest.task.gap
    changed = case.table.copy()
    changed.loc[wall(changed) + preparation.clock.resolution.length > issue, ["load", "kiln"]] = replacement

    def served(table):
        nearby = (wall(table) - issue).abs() < pd.Timedelta(weeks=6)
        return forecaster.issue(table[nearby], case.table[nearby], day=day).table

    def backtested(table):
        """The backtest is handed the whole panel, so its cut is checked apart from the service's."""
        raw = Panel.from_table(made_up.readings(table).table, preparation.clock, preparation.covariates.names)
        windows = forecaster.windows(format_of(preparation).clean(raw, preparation.cleaning, preparation.profiles))
        start = windows.slots.wall.get_loc(pd.Timestamp(day))
        return forecaster.quantiles(windows, np.array([[0, start]]))

    pd.testing.assert_frame_equal(served(changed), served(case.table), check_exact=True)
    np.testing.assert_array_equal(backtested(changed), backtested(case.table))


@pytest.mark.parametrize("column", ["load", "kiln", "temperature"])
def test_the_last_reading_before_the_issue_time_does_reach_the_forecast(trained, column):
    case = trained("berlin")
    history, future = request(case, "2023-06-15")
    changed = history.copy()
    changed.loc[history.index[-1], column] *= 1.1
    assert not case.forecaster.predict(changed, future).equals(case.forecaster.predict(history, future))


def test_the_weather_for_the_rest_of_the_issue_day_counts_and_may_be_left_out(trained):
    case = trained("berlin")
    history, future = request(case, "2023-06-15")
    today = wall(future) < "2023-06-15"
    whole, without, warmer = (
        case.forecaster.issue(history, each)
        for each in (future, future[~today], future.assign(temperature=future["temperature"] + 5 * today))
    )
    assert (whole.day, without.day, whole.warnings, without.warnings) == (warmer.day, warmer.day, (), ())
    moved = [(each.table["load"] - whole.table["load"]).abs().max() for each in (without, warmer)]
    assert 0 < moved[0] < moved[1]


def test_row_order_and_the_way_times_are_written_do_not_matter(trained):
    case = trained("berlin")
    history, future = request(case, "2023-06-15")
    expected = case.forecaster.predict(history, future)
    for times in (history["time"].dt.tz_convert("UTC"), wall(history), history["time"].map(pd.Timestamp.isoformat)):
        shuffled = history.assign(time=times).sample(frac=1, random_state=0)
        pd.testing.assert_frame_equal(case.forecaster.predict(shuffled, future), expected)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda history: history.drop(history.index[-30:-28]), "2 readings are missing.*2 of them were filled"),
        (lambda history: history.assign(load=history["load"] * 1000), "Check the unit"),
        (lambda history: history.assign(load=history["load"] / 1000), "Check the unit"),
        (lambda history: pd.concat([history[:-30], history[-30:].eval("load = load * 1000")]), "Check the unit"),
    ],
)
def test_suspect_history_gives_a_forecast_and_a_warning(trained, spoil, message):
    case = trained("plain")
    with pytest.warns(ForecastWarning) as caught:
        forecast = case.forecaster.predict(spoil(request(case, "2023-06-15")[0]))
    assert re.search(message, str(caught[-1].message))
    assert np.isfinite(forecast[["load", "q10", "q90"]]).all(axis=None)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda history, future: (history[-200:], future), "history is too short.*2023-05-18 00:00"),
        (lambda history, future: (history[:-5], future), "history is stale.*2023-06-14 10:00"),
        (lambda history, future: (history[::2], future), "one every 1h"),
        (lambda history, future: (history[:0], future), "history is empty"),
        (lambda history, future: (history.drop(columns="kiln"), future), "history has no 'kiln'"),
        (lambda history, future: (history.assign(load=np.inf), future), r"history\[0\].load"),
        (lambda history, future: (history.assign(load="high"), future), r"history\[0\].load"),
        (lambda history, future: (history.assign(time="soon"), future), r"history\[0\].time"),
        (lambda history, future: (pd.concat([history, history[-1:].assign(load=1)]), future), "appears twice"),
        (lambda history, future: (history.assign(time=history["time"] + pd.Timedelta(minutes=5)), future), "grid"),
        (lambda history, future: (history, None), "future is empty.*'temperature'"),
        (lambda history, future: (history, future[:-12]), "future has no 'temperature' at 2023-06-15 15:00"),
    ],
)
def test_inputs_that_are_not_enough_are_refused_by_name(trained, spoil, message):
    case = trained("berlin")
    with pytest.raises(InputError, match=message):
        case.forecaster.predict(*spoil(*request(case, "2023-06-15")))


def test_a_history_that_ended_long_ago_is_refused_with_its_last_reading(trained):
    case = trained("berlin")
    history, future = request(case, "2023-06-15")[0], request(case, "2023-10-15")[1]
    with pytest.raises(InputError, match=r"no readings from 2023-0.* Its readings run from 2023-05.* to 2023-06-14"):
        case.forecaster.predict(history, future, day="2023-10-15")


def test_a_covariate_in_another_unit_gets_a_warning(trained):
    history, future = request(trained("berlin"), "2023-06-15")
    in_kelvin = future.assign(temperature=future["temperature"] + 273)
    (warning,) = trained("berlin").forecaster.issue(history, in_kelvin).warnings
    assert re.search("future: 'temperature' is around 2.*Check the unit", warning)


def test_repeated_rows_merge_as_they_do_in_a_file(trained):
    history, future = request(trained("berlin"), "2023-06-15")
    in_halves = pd.concat([history.assign(load=np.nan), history.assign(kiln=np.nan)])
    predict = trained("berlin").forecaster.predict
    pd.testing.assert_frame_equal(predict(in_halves, future), predict(history, future))


def test_the_repeated_hour_without_offsets_or_order_gets_a_warning(trained):
    history, future = request(trained("berlin"), "2023-11-09")
    history = history.assign(time=wall(history))
    for rows, is_doubted in ((history, False), (history[::-1], False), (history.sample(frac=1, random_state=0), True)):
        assert ("02:00 twice" in "".join(trained("berlin").forecaster.issue(rows, future).warnings)) == is_doubted


def test_an_unknown_series_is_refused(trained):
    case = trained("meters")
    history, future = request(case, "2023-06-15")
    with pytest.raises(InputError, match=r"'town' is not a series.*nearest is '=town'"):
        case.forecaster.predict(history.replace("=town", "town"), future)


def test_an_offset_is_refused_where_the_zone_is_not_known(trained):
    history, _ = request(trained("plain"), "2023-06-15")
    with pytest.raises(InputError, match="has an offset"):
        trained("plain").forecaster.predict(history.assign(time=history["time"].dt.tz_localize("UTC")))


def test_an_ensemble_is_the_mean_of_its_networks(trained):
    from swarmcast.stored import read_forecaster
    from swarmcast_models.training import refit

    case = trained("plain")
    manifest, (first,), _ = read_forecaster(case.folder)
    second = refit(case.prepared, manifest.task, made_up.Training(max_steps=5), made_up.default_candidate(seed=1))
    history, _ = request(case, "2023-06-15")
    one, other, both = (
        Forecaster(manifest, each).predict(history)["load"] for each in ([first], [second], [first, second])
    )
    assert not one.equals(other)
    np.testing.assert_allclose(both, (one + other) / 2, rtol=1e-6)


@pytest.mark.parametrize(
    ("file", "spoil", "message"),
    [
        ("network-0.onnx", lambda content: content[:-9], "network-0.onnx is damaged"),
        ("forecaster.json", lambda content: content[:-9], "forecaster.json is damaged"),
        (
            "forecaster.json",
            lambda content: json.dumps(json.loads(content) | {"format_version": 99}).encode(),
            "Upgrade",
        ),
        ("forecaster.json", lambda content: content.replace(b"{", b'{"novelty": 1,', 1), "novelty.*Upgrade"),
    ],
)
def test_a_damaged_or_newer_forecaster_is_refused_by_name(trained, tmp_path, file, spoil, message):
    folder = shutil.copytree(trained("plain").folder, tmp_path / "copy")
    (folder / file).write_bytes(spoil((folder / file).read_bytes()))
    with pytest.raises(ForecasterError, match=message):
        Forecaster.load(folder)


def test_a_network_that_the_runtime_cannot_open_is_refused_by_name(trained, tmp_path):
    folder = shutil.copytree(trained("plain").folder, tmp_path / "copy")
    manifest = json.loads((folder / "forecaster.json").read_text())
    manifest["members"][0]["sha256"] = hashlib.sha256(b"no network").hexdigest()
    (folder / "forecaster.json").write_text(json.dumps(manifest))
    (folder / "network-0.onnx").write_bytes(b"no network")
    with pytest.raises(ForecasterError, match="copy cannot forecast"):
        Forecaster.load(folder)


def test_forecasting_imports_no_training_stack(trained, tmp_path):
    trained("plain").table.to_csv(tmp_path / "load.csv", index=False)
    program = (
        "import sys, swarmcast; forecast = swarmcast.Forecaster.load(sys.argv[1]).predict(swarmcast.read('load.csv'));"
        "print(forecast['time'][0], {'torch', 'mlflow', 'optuna'} & set(sys.modules))"
    )
    printed = processes.run(sys.executable, "-c", program, trained("plain").folder, cwd=tmp_path)
    assert printed == "2023-11-10 00:00:00 set()\n"
