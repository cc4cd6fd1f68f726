import numpy as np
import pandas as pd
import pytest

from swarmcast import Forecaster
from swarmcast.clock import Clock
from swarmcast.data.filtering import Filter, apply_filter
from swarmcast.evaluation.backtest import backtest
from swarmcast.formats import FORMATS
from swarmcast.intervals.recent_errors import RecentErrors
from swarmcast.stored import read_forecaster
from swarmcast.tasks import Task
from swarmcast_models.settings import Training
from swarmcast_models.training import refit
from tests import made_up
from tests.forecasting.test_forecaster import assert_same, request, wall


def changed(case, preparation=None, **changes):
    manifest, networks, _ = read_forecaster(case.folder)
    calibration = manifest.calibration.model_copy(update={"margin": (0, 0, 0), **changes})
    parts = {"calibration": calibration, "preparation": preparation or manifest.preparation}
    return Forecaster(manifest.model_copy(update=parts), networks)


def table_of(case, forecaster):
    return backtest(forecaster, case.prepared.panel, case.prepared.periods.test).table


def rescaled(errors, offsets=(-1.0, 0.0, 1.0), quantiles=(0.1, 0.5, 0.9)):
    """An interval around 100, after days on which the same interval had these errors."""
    days = len(errors)
    recent = RecentErrors(
        np.zeros((days, 2), int), 100 + errors, np.ones((1, days), bool), np.arange(days), Task(quantiles=quantiles)
    )
    interval = np.broadcast_to(100 + np.array(offsets), (*errors.shape, len(offsets)))
    return recent.rescale(interval[:1], earlier=interval)[0, 0] - 100


def test_an_interval_grows_towards_what_would_have_held_its_share():
    errors = (np.arange(1, 169) / 67.5 * (-1) ** np.arange(168)).reshape(7, 24)
    # The 135th of 168 errors is 2, and seven days stand against the two of the prior.
    assert rescaled(errors) == pytest.approx(2 ** (7 / 9) * np.array([-1, 0, 1]))


@pytest.mark.parametrize(
    ("errors", "factor"),
    [
        (np.full((7, 24), np.nan), 1),
        (np.zeros((7, 24)), 1),
        (np.full((2, 24), 1e9), 4 ** (1 / 2)),
        (np.full((2, 24), 1e-9), 4 ** (-1 / 2)),
        (np.full((6, 1), 3.0), 3 ** (1 / 9)),
    ],
    ids=["no readings", "no errors", "huge", "tiny", "daily steps"],
)
def test_few_or_absurd_errors_move_it_only_so_far(errors, factor):
    assert rescaled(errors) == pytest.approx([-factor, 0, factor])


def test_other_quantiles_follow_those_nearest_to_q10_and_q90():
    interval = rescaled(np.full((2, 24), 2.25), (-5.0, -1.0, 0.0, 1.0, 5.0), (0.01, 0.1, 0.5, 0.9, 0.99))
    assert interval == pytest.approx([-7.5, -1.5, 0, 1.5, 7.5])


def test_an_interval_with_one_side_is_judged_by_that_side():
    errors = np.tile([-50, 2.25], 48).reshape(4, 24)
    assert rescaled(errors, (0.0, 1.0), (0.5, 0.9)) == pytest.approx([0, 1.5])


@pytest.mark.parametrize("miscalibration", [0.6, 1.6])
def test_a_miscalibrated_interval_comes_near_its_share_and_the_forecast_stays(trained, miscalibration):
    case = trained("plain")
    raw = table_of(case, changed(case, band_days=0, stretch=(1, 1, 1)))
    error = raw["actual"] - raw["forecast"]
    right = np.quantile(np.maximum(*(error / (raw[side] - raw["forecast"]) for side in ("q10", "q90"))), 0.8)
    fixed, adapted = (
        table_of(case, changed(case, band_days=days, stretch=(miscalibration * right,) * 3)) for days in (0, 7)
    )
    off_by = [abs(each["actual"].between(each["q10"], each["q90"]).mean() - 0.8) for each in (fixed, adapted)]
    assert off_by[1] < 0.08 < 0.12 < off_by[0]
    np.testing.assert_allclose(adapted["forecast"], fixed["forecast"], rtol=1e-5)


def test_days_that_were_learnt_from_do_not_count(trained):
    case = trained("plain")
    fixed, adapted = (table_of(case, changed(case, band_days=days)) for days in (0, 7))
    is_same = np.isclose(fixed["q90"], adapted["q90"], rtol=1e-5)
    assert is_same[:24].all()
    assert not is_same[24:48].any()


@pytest.mark.parametrize("name", ["plain", "berlin"])
def test_the_shortest_history_is_enough_for_the_backtests_interval(trained, name):
    case = trained(name)
    forecaster = changed(case, band_days=14)
    history, future = request(case, "2023-06-15")
    shortest = history[wall(history) >= pd.Timestamp("2023-06-15") - pd.Timedelta(weeks=4)]
    tested = table_of(case, forecaster)
    assert_same(forecaster.predict(shortest, future), tested[wall(tested).dt.normalize() == "2023-06-15"])


def test_filtered_days_count_neither_in_a_request_nor_in_the_backtest(trained):
    case, weekdays = trained("plain"), Filter(days=["mon", "tue", "wed", "thu", "fri"])
    forecaster = changed(case, preparation=case.prepared.preparation.model_copy(update={"filter": weekdays}))
    panel = apply_filter(case.prepared.panel, weekdays, extremes_in=slice(0))
    tested = backtest(forecaster, panel, case.prepared.periods.test).table
    assert_same(forecaster.predict(*request(case, "2023-06-15")), tested[wall(tested).dt.normalize() == "2023-06-15"])


@pytest.mark.parametrize(
    ("issue_time", "lookback_days", "days_back"),
    [("24:00", 1, [1, 2, 3]), ("10:00", 1, [2, 3, 4]), ("24:00", 26, [1, 2]), ("24:00", 30, [])],
)
def test_replayed_days_were_over_by_the_issue_time_and_need_no_more_history(issue_time, lookback_days, days_back):
    layout = FORMATS[1].layout(Task(issue_time=issue_time), Clock(resolution="1h", timezone=None))
    assert list(layout.replay_offsets(3, 24 * lookback_days) / 24) == days_back


def test_an_ensemble_forecasts_its_networks_mean_and_gives_the_backtests_interval(trained):
    case = trained("berlin")
    manifest, (first,), _ = read_forecaster(case.folder)
    second = refit(case.prepared, manifest.task, Training(max_steps=20), made_up.default_candidate(seed=1))
    inputs, ensemble = request(case, "2023-06-15"), Forecaster(manifest, [first, second])
    alone = [Forecaster(manifest, [network]).predict(*inputs)["load"] for network in (first, second)]
    forecast, tested = ensemble.predict(*inputs), table_of(case, ensemble)
    np.testing.assert_allclose(forecast["load"], np.mean(alone, axis=0), rtol=1e-5)
    assert_same(forecast, tested[wall(tested).dt.normalize() == "2023-06-15"])
    tripled = Forecaster(manifest, [first] * 3).predict(*inputs)
    pd.testing.assert_frame_equal(tripled, case.forecaster.predict(*inputs), rtol=1e-5)
