from dataclasses import replace

import pytest

from swarmcast_pipelines.champions.out_of_sample import Registered, compare_forecasters
from tests import made_up


def test_a_champion_is_not_compared_on_days_that_it_forecasts_with_hindsight(learner):
    """It has learnt up to 19 March. Its readings are 48 hours late, so those were all in only for 23 March."""
    case = learner("late")
    table = case.until("2023-03-25")
    prepared, version = replace(case.prepared, panel=case.panel_of(table)), Registered(case.forecaster, None)
    result = compare_forecasters(version, version, made_up.readings(table), prepared, case.settings)
    steps = result.champion_backtest.steps
    fair = steps[steps["time"] >= "2023-03-23"]
    assert result.champion_mae == pytest.approx((fair["forecast"] - fair["actual"]).abs().mean())
