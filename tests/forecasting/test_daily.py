"""Each day's energy, peak and peak time."""

import numpy as np
import pandas as pd
import pytest

from swarmcast import Forecaster
from swarmcast.clock import Clock
from swarmcast.daily import DailyFigures, WholeDays
from swarmcast.evaluation.backtest import backtest
from swarmcast.evaluation.daily import beside_actual, score_days
from swarmcast.evaluation.total import backtest_total
from swarmcast.intervals.daily_errors import daily_errors, daily_factors, no_factors
from swarmcast.tasks import Task
from swarmcast.units import NO_UNIT, LoadUnit
from swarmcast_models.finalists import TrainedMember, ValidationPeriod
from swarmcast_models.validation import validation_origins
from tests.models.test_schedules import DAY, issue

INTERVALS = ["energy_q10", "energy_q90", "peak_q10", "peak_q90", "peak_time_earliest", "peak_time_latest"]
TASK = Task()
CYCLE = np.sin(np.linspace(0, np.pi, 24))
LOADS = {
    "spiky": lambda rng, days: (0.2 + CYCLE) * rng.lognormal(0, 1, (days, 24)),
    "all day too high or too low": lambda rng, days: (
        9 + CYCLE + rng.normal(0, 1, (days, 1)) + rng.normal(0, 0.1, (days, 24))
    ),
    "below zero": lambda rng, days: -9 + CYCLE + rng.normal(0, 0.3, (days, 24)),
}


def days_of(times, resolution, quantiles, factors=None, actual=np.nan, unit=NO_UNIT, task=TASK, means=None):
    days = WholeDays.among(times, Clock(resolution=resolution, timezone=times.tz and str(times.tz)))
    factors = (no_factors(1) if factors is None else factors).repeat(len(days.starts), axis=0)
    figures = DailyFigures.of(
        days, quantiles, quantiles[:, task.median] if means is None else means, factors, task, unit
    )
    return beside_actual(figures, pd.DataFrame({"time": times, "actual": actual}), unit)


def assert_as_tested(daily, tested):
    assert len(daily) == len(tested) > 0
    assert daily.notna().all(axis=None)
    pd.testing.assert_frame_equal(daily, tested[list(daily)].reset_index(drop=True), rtol=1e-5)


@pytest.mark.parametrize("kind", LOADS)
@pytest.mark.parametrize("levels", [(0.1, 0.5, 0.9), (0.05, 0.25, 0.5, 0.75, 0.95)])
def test_the_intervals_hold_and_the_energy_is_unbiased_however_the_steps_err_together(kind, levels):
    load, task = LOADS[kind](np.random.default_rng(0), 4000), Task(quantiles=levels)
    quantiles = np.broadcast_to(np.quantile(load, levels, axis=0).T, (2000, 24, len(levels)))
    factors = daily_factors(daily_errors(load[:2000], quantiles, task)[None], task)
    times = pd.date_range("2020-01-01", periods=2000 * 24, freq="h")
    means = np.tile(load[:2000].mean(axis=0), 2000)
    days = days_of(times, "1h", quantiles.reshape(len(times), -1), factors, load[2000:].ravel(), task=task, means=means)
    scores = score_days(days, task)
    coverages = [scores.energy_coverage, scores.peak_coverage, scores.peak_time_coverage]
    assert coverages == pytest.approx([levels[-1] - levels[0]] * 3, abs=0.05)
    assert abs(scores.energy_bias) < 0.15 * scores.energy_mae
    assert (days["actual_peak"] > days["peak"]).mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(("levels", "fewest"), [((0.1, 0.9), 9), ((0.02, 0.98), 49)])
def test_too_few_errors_give_no_interval(levels, fewest):
    errors, task = np.random.default_rng(0).normal(size=(1, fewest, 3)), Task(quantiles=levels)
    assert np.isfinite(daily_factors(errors, task)).all()
    assert np.isnan(daily_factors(errors[:, 1:], task)[0, [0, 1, 2, 4]]).all()


@pytest.mark.parametrize(("resolution", "freq"), [("15min", "15min"), ("1h", "h"), ("1d", "D")])
@pytest.mark.parametrize(("day", "hours"), [("2023-03-26", 23), ("2023-06-01", 24), ("2023-10-29", 25)])
def test_energy_counts_every_hour_that_a_day_has(resolution, freq, day, hours):
    times = pd.date_range(day, pd.Timestamp(day) + DAY, freq=freq, tz="Europe/Berlin", inclusive="left")
    quantiles = np.tile([1.0, 2.0, 3.0], (len(times), 1))
    (power,) = days_of(times, resolution, quantiles, actual=3.0).itertuples()
    (energy,) = days_of(times, resolution, quantiles, unit=LoadUnit(symbol="kWh", is_energy=True)).itertuples()
    assert (power.energy, power.actual_energy, energy.energy) == (2 * hours, 3 * hours, 2 * len(times))
    if resolution == "1d":
        assert (power.energy_q10, power.energy_q90) == (hours, 3 * hours)
        assert pd.isna([power.peak, power.peak_time]).all()


def test_a_day_with_a_missing_reading_is_not_scored():
    times, actual = pd.date_range("2023-01-01", periods=48, freq="h"), np.r_[np.nan, np.full(47, 3.0)]
    days = days_of(times, "1h", np.tile([1.0, 2.0, 3.0], (48, 1)), actual=actual)
    assert days.filter(like="actual").isna().to_numpy().tolist() == [[True] * 3, [False] * 3]
    scores = score_days(days, Task())
    assert (scores.days, scores.energy_mae, scores.energy_coverage) == (1, 24, None)


def test_a_request_gives_the_backtests_days_for_every_lead_day(learner, tmp_path):
    case = learner("late")
    tested = case.walked[1].daily
    # The second forecast holds a day of 23 hours.
    for now in pd.to_datetime(["2023-03-19 10:00", "2023-03-24 10:00"]):
        case.forecaster.update(case.until(now - 2 * DAY)).save(tmp_path)
        forecast = issue(case, now - 2 * DAY, forecaster=Forecaster.load(tmp_path), issued_at=now)
        is_issued = pd.to_datetime(tested["day"]) - tested["lead_day"] * DAY == now.normalize()
        assert_as_tested(forecast.daily, tested[is_issued])


def test_a_total_is_the_backtests_and_its_energy_is_that_of_its_parts(learner):
    case, day = learner("meters"), pd.Timestamp("2023-03-23")
    walked, parts = case.walked
    total = backtest_total(case.forecaster, case.prepared.panel, case.prepared.periods.test, walked.record)
    forecast = issue(case, day, forecaster=case.forecaster.update(case.until(day)), day=day.date(), total=True)
    assert_as_tested(forecast.daily, parts.daily[parts.daily["day"] == day.date()])
    assert_as_tested(forecast.daily_total, total.daily[total.daily["day"] == day.date()])
    assert forecast.daily_total["energy"].item() == pytest.approx(forecast.daily["energy"].sum())


def test_updates_learn_the_days_errors(learner):
    case = learner("berlin")
    before, after = (each.state.daily_errors[0, :, 0] for each in (case.forecaster, case.walked[0].forecaster))
    assert np.isfinite(after).sum() - np.isfinite(before).sum() == case.walked[1].daily_scores.days == 39


def test_a_frozen_forecaster_keeps_the_intervals_of_its_validation(trained, tmp_path):
    table, prepared, forecaster, _ = trained("plain")
    windows = forecaster.windows(prepared.panel)
    forecasts = forecaster.quantiles(windows, validation_origins(windows, prepared.periods))
    member = TrainedMember(forecasts, forecaster.ensemble.members[0])
    frozen = ValidationPeriod(prepared, TASK).frozen([member], "mae", recent_days=7).forecaster
    frozen.save(tmp_path)
    tested = backtest(frozen, prepared.panel, prepared.periods.test).daily
    daily = Forecaster.load(tmp_path).issue(table[table["time"] < "2023-04-10"]).daily
    assert_as_tested(daily, tested[tested["day"] == daily["day"].item()])


def test_the_rest_of_today_does_not_pass_for_a_day(learner):
    forecast = issue(learner("berlin"), "2023-04-05 12:00", issued_at="2023-04-05 12:00", day="2023-04-05", days=2)
    assert (str(forecast.day), list(map(str, forecast.daily["day"]))) == ("2023-04-05", ["2023-04-06"])


def test_a_new_series_takes_the_others_errors_and_repeated_load_has_no_interval(learner):
    case = learner("meters")
    table = case.table.replace({"series": {"solar": "new"}})
    table.loc[(table["series"] == "town") & (table["time"] >= "2023-03-25"), "load"] = np.nan
    forecast = issue(case, "2023-04-05", table, day="2023-04-05", new_series=True, fallback=True)
    assert forecast.daily.set_index("series")[INTERVALS].notna().mean(axis=1).to_dict() == {"new": 1, "town": 0}


def test_without_errors_the_figures_are_the_steps_and_have_no_interval(trained):
    case = trained("plain")
    forecast = case.forecaster.issue(case.table[case.table["time"] < "2023-06-15"])
    (day,), load = forecast.daily.to_dict("records"), forecast.table.set_index("time")["load"]
    assert (day["peak"], day["peak_time"]) == (load.max(), load.idxmax())
    assert day["energy"] == pytest.approx(forecast.table["mean"].sum())
    assert forecast.daily[INTERVALS].isna().all(axis=None)


@pytest.mark.parametrize("name", ["steps", "months"])
def test_a_few_hours_or_months_make_no_day(trained, name):
    case = trained(name)
    forecast = case.forecaster.issue(case.table.iloc[:-6], case.table.drop(columns=["load", "kiln"]))
    assert forecast.daily.empty
    assert backtest(case.forecaster, case.prepared.panel, case.prepared.periods.test).daily_scores is None
