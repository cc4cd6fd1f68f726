"""The mean beside the median."""

import numpy as np
import pandas as pd
import pytest

from swarmcast.intervals.means import mean_gaps, means_of, no_sums, skew_factor, window_sums, with_round
from swarmcast.tasks import Task
from tests.models.test_schedules import issue

CYCLE = 0.3 + np.sin(np.linspace(0, np.pi, 24))
LOADS = {
    "spiky": lambda rng, shape: CYCLE * rng.lognormal(0, 1, shape),
    "idle at every quantile": lambda rng, shape: 20.0 * (rng.random(shape) < 0.06),
    "dipping": lambda rng, shape: 8 - CYCLE * rng.exponential(2, shape),
    "even": lambda rng, shape: 50 * CYCLE + rng.normal(0, 1, shape),
}


def walked(load, task):
    """Each day's means and medians, from the true quantiles and the errors of the days before."""
    quantiles, scale = np.quantile(load, task.quantiles, axis=0).T[None], np.ones(1)
    sums, means = no_sums(1), []
    for day in load:
        means.append(means_of(quantiles, mean_gaps(sums, skew_factor(sums), quantiles, scale, task), 24, task)[0])
        sums = with_round(sums, np.zeros(1, dtype=int), window_sums(day[None], quantiles, scale, task))
    return np.array(means), quantiles[..., task.median]


@pytest.mark.parametrize("kind", ["spiky", "dipping", "even"])
@pytest.mark.parametrize("levels", [(0.1, 0.9), (0.02, 0.25, 0.95)])
def test_the_means_add_up_to_the_energy(kind, levels):
    load = LOADS[kind](np.random.default_rng(0), (400, 24))
    assert walked(load, Task(quantiles=levels))[0].sum() == pytest.approx(load.sum(), rel=0.015)


@pytest.mark.parametrize(("kind", "levels"), [("idle at every quantile", (0.1, 0.9)), ("spiky", (0.5,))])
def test_so_they_do_where_there_is_no_interval(kind, levels):
    load = LOADS[kind](np.random.default_rng(0), (400, 24))
    assert walked(load, Task(quantiles=levels))[0].sum() == pytest.approx(load.sum(), rel=0.03)


def test_the_mean_of_even_load_stays_at_its_median():
    means, medians = walked(LOADS["even"](np.random.default_rng(0), (400, 24)), Task())
    assert np.abs(means - medians).mean() < 0.005


def test_a_spiky_meters_means_add_up_where_its_medians_fall_short(learner):
    tested = learner("groups").walked[1]
    sums = tested.steps.dropna().groupby("series")[["actual", "forecast", "mean"]].sum().loc["d"]
    assert sums["forecast"] < 0.95 * sums["actual"]
    assert sums["mean"] == pytest.approx(sums["actual"], rel=0.03)


def test_a_total_and_the_days_energy_are_built_from_means(learner):
    forecast = issue(learner("groups"), "2023-03-19 10:00", issued_at="2023-03-19 10:00", groups=False, total=True)
    table = forecast.table
    np.testing.assert_allclose(forecast.total["mean"], table.groupby("time")["mean"].sum())
    np.testing.assert_allclose(forecast.daily["energy"], table.groupby(["series", table["time"].dt.date])["mean"].sum())
    assert forecast.daily_total["energy"].sum() == pytest.approx(table["mean"].sum())


def test_repeated_load_is_its_own_mean(learner):
    case = learner("groups")
    table = case.table[(case.table["series"] != "d") | (case.table["time"] > pd.Timestamp("2023-03-05", tz="UTC"))]
    forecast = issue(case, "2023-03-19 10:00", table, issued_at="2023-03-19 10:00", fallback=True, groups=False)
    is_same = (forecast.values["mean"] == forecast.values["load"]).all(axis=1)
    assert [name for name, same in zip(forecast.series, is_same, strict=True) if same] == ["d"]
