"""Ours beside the incumbent, on errors that are planted where they can be worked out."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import swarmcast
from swarmcast.errors import DataError
from swarmcast.evaluation.incumbent import with_incumbent
from swarmcast.evaluation.significance import diebold_mariano
from swarmcast_pipelines.wording import against_incumbent
from tests import made_up
from tests.report.test_findings import LOAD, TIMES, backtest_of

NOISE = np.random.default_rng(0).normal(0, 1, len(TIMES))


@pytest.fixture
def compare(trained):
    def of(tested, incumbent):
        readings = made_up.readings(tested.table.filter(["time", "series"]).assign(load=0.0, vendor=incumbent)[::-1])
        tested, warnings = with_incumbent(tested, readings, " Vendor", trained("months").forecaster)
        return tested.incumbent, " ".join(warnings)

    return of


def test_neither_is_scored_where_the_incumbent_or_the_load_is_missing(compare):
    gap, untrusted = TIMES.month == 2, TIMES.strftime("%m-%d") == "03-01"
    tested = backtest_of(LOAD + np.where(gap, 50, 2), np.where(untrusted, np.nan, LOAD))
    found, _ = compare(tested, np.where(gap, np.nan, LOAD - np.where(untrusted, 99, 8)))
    assert (found.mae, found.bias, found.ours.mae, found.difference, found.skill) == (8, -8, 2, -6, 0.75)
    assert (found.readings, found.missing) == (len(TIMES) - 29 * 24, 28 * 24)
    assert against_incumbent(found, ()).startswith("Ours is better than the incumbent (vendor): MAE 2 against 8 on")
    assert "75% less error. That is beyond chance" in against_incumbent(found, ())


def test_each_series_is_held_against_its_own_incumbent(compare):
    found, warnings = compare(
        backtest_of(LOAD + 4, sizes=[1, 10]), np.r_[LOAD + 5 * np.sign(NOISE), 10 * (LOAD + np.sign(NOISE))]
    )
    assert [(each.name, each.mae, each.our_mae) for each in found.series] == [("meter 1", 5, 4), ("meter 10", 10, 40)]
    assert (found.better, warnings) == ("incumbent", "")
    assert "The incumbent (vendor) is better than ours: MAE 7.5 against 22" in against_incumbent(found, ())
    assert "Ours is better on 1 of 2 series" in against_incumbent(found, ())


def test_a_lead_that_comes_from_one_spell_could_be_chance(compare):
    found, _ = compare(backtest_of(LOAD + 5), LOAD + np.where(TIMES.day_of_year // 10 == 5, 25, 4))
    assert (found.better, found.beyond_chance) == ("ours", False)
    assert found.interval[0] < found.difference < 0 < found.interval[1]
    assert "That could be chance" in against_incumbent(found, ())


def test_a_few_days_give_no_verdict_on_chance_and_none_give_a_warning(compare):
    found, _ = compare(backtest_of(LOAD + 1), np.where(TIMES < "2023-01-08", LOAD + 9, np.nan))
    assert (found.p_value, found.beyond_chance) == (None, False)
    assert "too short to tell" in against_incumbent(found, ())
    found, warnings = compare(backtest_of(LOAD + 1), np.nan)
    assert found is None
    assert "has no value for any trusted reading" in warnings


@pytest.mark.parametrize(
    ("incumbent", "other_unit", "copy"),
    [
        (1.2 * LOAD + NOISE, False, False),
        (1000 * (LOAD + NOISE), True, False),
        ((LOAD + NOISE) / 2, True, False),
        (-LOAD + NOISE, True, False),
        (0 * LOAD, True, False),
        (LOAD + NOISE / 100, False, True),
        (np.where(TIMES.month > 2, LOAD, LOAD + 9), False, True),
        (LOAD / 1000, True, True),
    ],
)
def test_another_unit_and_a_copy_of_the_load_are_warned_of(compare, incumbent, other_unit, copy):
    _, warnings = compare(backtest_of(LOAD + 3), incumbent)
    assert ("another unit" in warnings, "copy of the load" in warnings) == (other_unit, copy)


def test_a_median_forecast_of_spiky_load_is_not_taken_for_another_unit(compare):
    load = 1.0 + np.abs(NOISE) / 10 + 30 * (NOISE > 1.3)
    assert compare(backtest_of(load + 1, load), 1.0)[1] == ""


def test_equal_forecasts_seldom_differ_beyond_chance_though_their_errors_go_together():
    rng, days = np.random.default_rng(0), np.arange(180).repeat(24)
    spells = lfilter([1], [1, -0.5], rng.normal(size=(1000, 180)))
    p_values = np.array([[diebold_mariano(each[days] + lead, days).p_value for lead in (0, 0.6)] for each in spells])
    false_alarms, found = (p_values < 0.05).mean(axis=0)
    assert 0.03 < false_alarms < 0.09
    assert found > 0.9


def test_a_backtest_in_python_offers_the_comparison_and_its_warnings():
    table = made_up.table("2023-01-01", "2023-03-15")
    table["Their Forecast"] = 1000 * table["load"].shift(168)
    keywords = {"test_start": "2023-03-01", "workers": 1, "settings": {"ensemble.members": ["linear"]}}
    with pytest.raises(DataError, match="incumbent 'theirs' is not among"):
        swarmcast.backtest(table, incumbent="theirs", **keywords)
    with pytest.warns(swarmcast.ForecastWarning, match="another unit"):
        tested = swarmcast.backtest(table, incumbent="their  forecast", **keywords)
    errors = (table["Their Forecast"] - table["load"])[table["time"] >= pd.Timestamp("2023-03-01")]
    assert (tested.incumbent.mae, tested.incumbent.ours.mae) == pytest.approx((errors.abs().mean(), tested.scores.mae))
    assert "for the incumbent" in repr(tested)
