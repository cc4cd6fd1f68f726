import numpy as np
import pandas as pd
import pytest

from benchmarks.field.refitted import Trees
from benchmarks.field.scores import coverages, mae
from benchmarks.field.tasks import Task


@pytest.mark.parametrize(("step", "issue_time"), [("1h", "07:00"), ("15min", "10:00"), ("30min", "24:00")])
def test_the_trees_know_the_last_reading_before_the_issue_time_and_no_later_one(step, issue_time):
    times = pd.date_range("2024-01-01", "2024-02-15", freq=step)
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(len(times), 2)), times, ["load", "temperature"])
    task = Task("2024-02-10", issue_time, ("temperature",), "US")
    issued = pd.Timestamp("2024-02-09") + task.issued_after_midnight
    table.loc[issued - 2 * pd.Timedelta(step), "load"] = np.nan

    def known(changed_from):
        trees = Trees(table.assign(load=table["load"].mask(times >= changed_from, 99.0)), task)
        return trees.inputs.assign(scale=trees.scale, **trees.baselines)[:"2024-02-10"]

    unchanged = known(times[-1])
    pd.testing.assert_frame_equal(known(issued), unchanged)
    assert not known(issued - pd.Timedelta(step)).equals(unchanged)


def test_an_entry_that_leaves_out_a_step_gets_no_score():
    actual = pd.Series([1.0, 2.0, 9.0], pd.date_range("2024-01-01", periods=3, freq="h"))
    forecasts = pd.DataFrame({"forecast": 2.0}, actual.index)
    assert mae(actual, forecasts) == pytest.approx(8 / 3)
    with pytest.raises(ValueError, match="The first is 2024-01-01 02:00"):
        mae(actual, forecasts[:-1])


def test_quarters_count_from_the_first_test_day():
    actual = pd.Series(0.0, pd.date_range("2020-02-15", "2021-02-14"))
    actual["2020-05-15":"2020-08-14"] = 5
    forecasts = pd.DataFrame({"q10": -1, "q90": 1}, actual.index)
    assert coverages(actual, forecasts) == pytest.approx((100 * 274 / 366, 0, 100))
