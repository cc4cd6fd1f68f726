import pandas as pd
import pytest

from swarmcast.evaluation.backtest import backtest
from swarmcast_pipelines.report.example_request import example_request
from tests import made_up


@pytest.mark.parametrize("name", ["berlin", "meters", "steps", "months"])
def test_the_example_request_gets_the_backtests_answer(trained, name):
    case = trained(name)
    readings = made_up.readings(case.table, str(case.prepared.panel.clock.resolution))
    body = example_request(case.forecaster, readings, case.prepared)
    forecast = case.forecaster.issue(
        pd.DataFrame(body["history"]), pd.DataFrame(body.get("future")), day=body.get("day")
    ).table
    both = forecast.filter(["time", "series", "load"]).merge(
        backtest(case.forecaster, case.prepared.panel, case.prepared.periods.test).table
    )
    assert len(both) == len(forecast) > 0
    assert list(both["load"]) == pytest.approx(list(both["forecast"]), rel=1e-5)
