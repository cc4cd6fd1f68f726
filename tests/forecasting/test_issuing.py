"""Fallbacks, totals and series that were not in the training data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from swarmcast import Forecaster, InputError
from swarmcast.data.filtering import Filter
from swarmcast.data.panel import Covariates
from swarmcast.data.splits import Period
from swarmcast.evaluation.backtest import backtest
from swarmcast.evaluation.total import backtest_total
from swarmcast.intervals.recent_errors import RECENT_WINDOWS
from swarmcast.intervals.total import FEWEST_WINDOWS, add_up
from swarmcast.reading.options import ReadingOptions
from swarmcast.stored import read_forecaster
from swarmcast.tasks import Task
from swarmcast_serving.example import made_up_request
from tests import made_up
from tests.serving.requests import DAY, tables_for


def width(table):
    return (table["q90"] - table["q10"]).mean()


def test_asking_for_fallback_changes_nothing_while_nothing_lacks(trained):
    case = trained("berlin")
    forecast = case.forecaster.issue(*tables_for(case.table), fallback=True)
    assert forecast.fallback == ()
    pd.testing.assert_frame_equal(forecast.table, case.forecaster.predict(*tables_for(case.table)))


@pytest.mark.parametrize("hours_sent", [0, 6])
def test_without_weather_the_last_known_is_repeated_in_a_wider_interval(trained, hours_sent):
    case = trained("meters")
    history, future = tables_for(case.table[case.table["series"] == "=town"])
    with pytest.raises(InputError, match="future"):
        case.forecaster.issue(history, future[:hours_sent])
    forecast = case.forecaster.issue(history, future[:hours_sent], fallback=True)
    assert [(label.series, label.method) for label in forecast.fallback] == [("=town", "covariates_repeated")]
    assert "fallback" in forecast.warnings[0]

    repeated = history["temperature"].to_numpy()[-24:].copy()
    if hours_sent:
        repeated[:hours_sent] = future["temperature"][:hours_sent]
        repeated[hours_sent : hours_sent + 3] = repeated[hours_sent - 1]
    expected = case.forecaster.predict(history, future.assign(temperature=repeated))
    np.testing.assert_allclose(forecast.table["load"], expected["load"], rtol=1e-6)
    assert (forecast.table["q95"] > expected["q95"]).all()
    assert (forecast.table["q5"] < expected["q5"]).all()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda history: history[:-72],
        lambda history: history[-10 * 24 :],
        lambda history: history.drop(columns=["temperature", "kiln"]),
    ],
)
def test_without_enough_history_last_week_is_repeated(trained, spoil):
    case = trained("berlin")
    history, future = tables_for(case.table)
    with pytest.raises(InputError, match="history"):
        case.forecaster.issue(spoil(history), future)
    forecast = case.forecaster.issue(spoil(history), future, fallback=True)
    assert [label.method for label in forecast.fallback] == ["load_repeated"]
    np.testing.assert_allclose(forecast.table["load"], history["load"][-7 * 24 : -6 * 24], rtol=1e-6)
    assert width(forecast.table) > 0


@pytest.mark.parametrize("name", made_up.CASES)
@pytest.mark.parametrize("rows", [300, None])
def test_every_kind_of_forecaster_can_fall_back_with_ordered_quantiles(trained, name, rows):
    case = trained(name)
    history = case.table[-(3 if name == "months" else rows) :] if rows else case.table
    forecast = case.forecaster.issue(history, fallback=True, total=True)
    interval = list(case.forecaster.manifest.task.interval_columns)
    in_order = [*interval[: len(interval) // 2], "load", *interval[len(interval) // 2 :]]
    assert (np.diff(pd.concat([forecast.table, forecast.total])[in_order], axis=1) >= 0).all()


def test_a_fallback_never_hides_a_wrong_resolution(trained):
    history, future = tables_for(trained("berlin").table)
    with pytest.raises(InputError, match="wrong resolution"):
        trained("berlin").forecaster.issue(history[::2], future, fallback=True)


def test_one_series_fallback_leaves_the_others_alone(trained):
    case = trained("meters")
    history, future = tables_for(case.table)
    forecast = case.forecaster.issue(history[:-30], future, fallback=True)
    assert [label.series for label in forecast.fallback] == ["solar <b>"]
    pd.testing.assert_frame_equal(forecast.table[:24], case.forecaster.predict(history, future)[:24])


def test_no_fallback_or_total_goes_below_zero_for_series_that_never_export(trained):
    history, _ = tables_for(trained("plain").table)
    rng = np.random.default_rng(0)
    spiky = pd.concat(history.assign(series=name, load=rng.lognormal(0, 2, len(history))) for name in "abc")
    forecast = trained("plain").forecaster.issue(
        pd.concat([spiky[:-1008], spiky[-400:]]), fallback=True, new_series=True, total=True
    )
    assert [label.series for label in forecast.fallback] == ["c"]
    assert min(forecast.table["q10"].min(), forecast.total["q10"].min()) == 0
    np.testing.assert_allclose(forecast.table.groupby("time")["load"].sum(), forecast.total["load"])


def test_a_future_without_series_applies_to_all(trained):
    case = trained("meters")
    history, future = tables_for(case.table)
    weather = future[:24].drop(columns="series")
    named = pd.concat(weather.assign(series=name) for name in history["series"].unique())
    pd.testing.assert_frame_equal(case.forecaster.predict(history, weather), case.forecaster.predict(history, named))


def test_a_new_series_is_forecast_on_request_at_its_own_scale(trained):
    case = trained("meters")
    history, future = tables_for(case.table[case.table["series"] == "=town"].assign(series="village"))
    forecasts = [
        case.forecaster.issue(history.assign(load=history["load"] * size), future, new_series=True)
        for size in (1, 1e-3)
    ]
    assert "not in the training data" in forecasts[0].warnings[0]
    assert set(forecasts[0].table["series"]) == {"village"}
    np.testing.assert_allclose(forecasts[1].table["load"] * 1e3, forecasts[0].table["load"], rtol=1e-4)
    known = case.forecaster.predict(case.table, case.table, day=DAY)[:24]
    np.testing.assert_allclose(forecasts[0].table["load"], known["load"], rtol=0.05)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng, shape: rng.normal(10, 1, shape),
        lambda rng, shape: np.broadcast_to(rng.normal(10, 1, shape[1:]), shape),
        lambda rng, shape: rng.lognormal(0, 1, shape),
    ],
    ids=["errors that cancel", "errors that go together", "spiky meters"],
)
def test_the_totals_interval_holds_its_share_and_the_parts_add_up(draw):
    rng, task, shape = np.random.default_rng(0), Task(), (30, RECENT_WINDOWS + 1, 24)
    quantiles = np.broadcast_to(np.quantile(draw(rng, (1, 100_000, 1)), task.quantiles), (*shape, 3))
    below = []
    for _ in range(100):
        actual = draw(rng, shape)
        parts, total = add_up(
            quantiles[:, 0], quantiles[:, 1:], actual[:, 1:], task, unseen=np.full(RECENT_WINDOWS, True)
        )
        np.testing.assert_allclose(parts[..., 1].sum(axis=0), total[:, 1])
        below.append(actual[:, 0].sum(axis=0)[:, None] < total)
    assert np.mean(below, axis=(0, 1)) == pytest.approx(task.quantiles, abs=0.04)


def test_small_errors_on_fitted_days_do_not_narrow_the_totals_interval():
    rng, task, shape = np.random.default_rng(0), Task(), (30, RECENT_WINDOWS + 1, 24)
    quantiles = np.broadcast_to(np.quantile(rng.normal(10, 1, 100_000), task.quantiles), (*shape, 3))
    unseen, below = np.arange(RECENT_WINDOWS) < 10, []
    for _ in range(100):
        actual = rng.normal(10, np.r_[1, np.where(unseen, 1, 0.1)][:, None], shape)
        _, total = add_up(quantiles[:, 0], quantiles[:, 1:], actual[:, 1:], task, unseen=unseen)
        below.append(actual[:, 0].sum(axis=0)[:, None] < total)
    assert np.mean(below, axis=(0, 1)) == pytest.approx(task.quantiles, abs=0.05)


@pytest.mark.parametrize("unseen_days", [0, FEWEST_WINDOWS - 1, FEWEST_WINDOWS])
def test_the_parts_intervals_are_added_until_enough_days_have_passed_since_the_fit(trained, unseen_days):
    case = trained("meters")
    start = case.forecaster.manifest.fitted_on.end + pd.Timedelta(days=unseen_days)
    parts, added = (case.forecaster.issue(case.table, case.table, day=start.date(), total=on) for on in (False, True))
    tested = backtest_total(case.forecaster, case.prepared.panel, Period(start=start, end=start + pd.Timedelta(days=1)))
    of_parts = (parts.values["q95"] - parts.values["q5"]).sum(axis=0)
    for total in (added.total, tested.table):
        assert np.allclose(total["q95"] - total["q5"], of_parts, rtol=1e-3) == (unseen_days < FEWEST_WINDOWS)


def test_the_total_ignores_readings_after_the_issue_time(trained):
    case = trained("meters")
    whole = case.forecaster.issue(case.table, case.table, day=DAY, total=True)
    pd.testing.assert_frame_equal(whole.total, case.forecaster.issue(*tables_for(case.table), total=True).total)


@pytest.mark.parametrize("kind", ["day_ahead", "steps_ahead"])
def test_a_forecaster_that_reads_no_past_estimates_every_row_of_future(monkeypatch, tmp_path, kind):
    covariates, task = Covariates(known=["temperature"]), Task(kind=kind, reads_past=False)
    monkeypatch.setitem(made_up.CASES, "weather", lambda: (made_up.table(zone="Europe/Berlin"), "1h", covariates, task))
    case = made_up.train("weather", tmp_path / "forecaster")
    tested = backtest(case.forecaster, case.prepared.panel, case.prepared.periods.test).table
    future = case.table[case.table["time"].between("2023-03-25", "2023-03-27 23:00")][["time", "temperature"]]
    estimated = case.forecaster.predict(None, future)
    np.testing.assert_allclose(estimated["load"], tested[tested["time"].isin(future["time"])]["forecast"], rtol=1e-5)
    assert len(case.forecaster.predict(None, made_up_request(case.forecaster)["future"])) >= 1
    with pytest.raises(InputError, match="future has no 'temperature'"):
        case.forecaster.issue(None, future.drop(future.index[10:20]), fallback=True)


def test_a_day_of_the_week_that_was_not_learnt_gets_a_warning(trained):
    manifest, networks, _ = read_forecaster(trained("plain").folder)
    preparation = manifest.preparation.model_copy(update={"filter": Filter(days=["mon", "fri"])})
    forecaster = Forecaster(manifest.model_copy(update={"preparation": preparation}), networks)
    assert "2023-06-15 is a Thursday" in forecaster.issue(trained("plain").table, day=DAY).warnings[0]
    assert forecaster.issue(trained("plain").table, day="2023-06-16").warnings == ()


FAULTS = st.tuples(
    st.sampled_from(["load", "temperature", "kiln"]),
    st.integers(0, 1100),
    st.sampled_from([1, 5, 30, 200, 700, 1100]),
    st.sampled_from([np.nan, 0.0, -9e29, 9e29, 1e-300]),
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    name=st.sampled_from(["berlin", "meters", "steps", "months"]),
    faults=st.lists(FAULTS, max_size=4),
    new=st.booleans(),
)
def test_spoilt_history_gets_a_refusal_or_a_finite_forecast(trained, name, faults, new):
    case = trained(name)
    table = case.table.sort_values("time", kind="stable").tail(2200 if name == "meters" else 1100).copy()
    for column, back, length, value in faults:
        table.loc[table.index[::-1][back // 8 :][:length], column] = value
    if new:
        table["series"] = table.get("series", "") + " anew"
    try:
        forecast = case.forecaster.issue(table, fallback=True, total=True, new_series=True)
    except InputError:
        return
    assert np.isfinite(pd.concat([forecast.table, forecast.total])[list(forecast.values)]).all(axis=None)


def test_a_series_that_is_itself_the_total_is_not_added_to_its_parts(trained):
    case = trained("meters")
    manifest, networks, _ = read_forecaster(case.folder)
    preparation = manifest.preparation.model_copy(update={"reading": ReadingOptions(total="=town")})
    forecaster = Forecaster(manifest.model_copy(update={"preparation": preparation}), networks)
    with pytest.raises(InputError, match="'=town' is already the sum"):
        forecaster.issue(case.table, case.table, day=DAY, total=True)
