"""The findings for which the forecaster is run again: its inputs' importance, and the total."""

import numpy as np
import pandas as pd
import pytest

from swarmcast import Forecaster
from swarmcast.data.splits import Period
from swarmcast.evaluation.importance import input_importance
from swarmcast.evaluation.total import backtest_total
from swarmcast.stored import read_forecaster
from tests import made_up


class Formula(Forecaster):
    """Knows how the made-up load follows the temperature and the weekday, and reads nothing else."""

    def medians(self, windows, origins):
        slots = origins[:, 1:] + np.arange(windows.layout.horizon)
        wall = windows.slots.wall[slots.ravel()]
        temperature = windows.panel.covariates[0, windows.slots.first_steps(slots.ravel()), 0]
        cycle = np.sin(2 * np.pi * (wall.hour.to_numpy() - 8) / 24)
        load = 1000 * (1 + 0.25 * cycle - 0.15 * (wall.day_of_week >= 5) - 0.015 * (temperature - 10))
        return load.reshape(slots.shape)


def test_only_the_inputs_that_a_forecaster_reads_matter(trained):
    case = trained("berlin")
    found = input_importance(Formula(*read_forecaster(case.folder)), case.prepared.panel, case.prepared.periods.test)
    increase = {each.name: each.error_increase for each in found}
    assert min(increase.pop("temperature"), increase.pop("calendar")) > 3
    assert increase == {"load": 0, "kiln": 0, "holidays": 0}


def test_a_stored_network_relies_on_the_past_load_more_than_on_noise(trained):
    case = trained("berlin")
    found = input_importance(case.forecaster, case.prepared.panel, case.prepared.periods.test)
    increase = {each.name: each.error_increase for each in found}
    assert increase["load"] > 3 * abs(increase["kiln"]) > 0


def test_the_total_is_the_one_that_a_request_gets(trained):
    case = trained("meters")
    day = Period(start="2023-06-15T00:00Z", end="2023-06-16T00:00Z")
    tested = backtest_total(case.forecaster, case.prepared.panel, day).table
    history, today = case.table[case.table["time"] < "2023-06-15"], case.table["time"].dt.normalize() == "2023-06-15"
    served = case.forecaster.issue(history, case.table[today], total=True).total_values
    assert tested["forecast"].to_numpy() == pytest.approx(served["load"], rel=0.002)
    # The prediction interval is learnt from earlier forecasts, for which a request holds less history.
    assert (tested["q95"] - tested["q5"]).to_numpy() == pytest.approx(served["q95"] - served["q5"], rel=0.15)
    assert tested["actual"].to_numpy() == pytest.approx(case.table[today].groupby("time")["load"].sum().to_numpy())


def test_a_meter_with_a_gap_leaves_that_days_total_on_both_sides(trained):
    table = pd.concat([made_up.table("2023-01-01", "2023-04-01").assign(series=name) for name in "abc"])
    table.loc[(table["series"] == "c") & (table["time"] == "2023-03-30 05:00"), "load"] = np.nan
    prepared = made_up.prepared(table, covariates=made_up.WEATHER)
    tested = backtest_total(trained("meters").forecaster, prepared.panel, prepared.periods.test).table
    one = table[table["series"] == "a"].set_index("time")["load"]
    meters = tested.set_index("time")[["actual", "forecast"]].div(one, axis=0).dropna().resample("D").mean().round()
    assert meters.loc["2023-03-29":].to_numpy().tolist() == [[3, 3], [2, 2], [3, 3]]


def test_a_series_that_is_the_sum_of_the_others_is_not_added_again(trained):
    case = trained("meters")
    forecaster, preparation = Forecaster.load(case.folder), case.prepared.preparation
    summed = preparation.model_copy(update={"reading": preparation.reading.model_copy(update={"total": "=town"})})
    forecaster.manifest = forecaster.manifest.model_copy(update={"preparation": summed})
    assert backtest_total(forecaster, case.prepared.panel, case.prepared.periods.test) is None


def test_one_series_has_no_total(trained):
    case = trained("berlin")
    assert backtest_total(case.forecaster, case.prepared.panel, case.prepared.periods.test) is None
