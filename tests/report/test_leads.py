"""The error by lead time, in metrics.json and in the report."""

import json
from dataclasses import replace

import pandas as pd
import pytest

from swarmcast.evaluation.backtest import backtest
from swarmcast.reading.runs import ISSUED, WeatherRuns
from swarmcast_pipelines.report.analysis.leads import notes_on_leads
from swarmcast_pipelines.stages.evaluate import evaluate
from tests import made_up
from tests.report.finished import project_of, text_of


def test_each_lead_day_has_the_scores_of_its_rows_in_the_backtest(learner, tmp_path):
    evaluate(project := project_of(learner("late"), tmp_path))
    metrics, table = json.loads(project.metrics.read_text()), pd.read_csv(project.backtest).dropna(subset="actual")
    errors = (table["forecast"] - table["actual"]).abs().groupby(table["lead_day"])
    assert {each["lead_day"]: each["test"]["mae"] for each in metrics["leads"]} == pytest.approx(dict(errors.mean()))
    assert [each["readings"] for each in metrics["leads"]] == list(errors.size())
    assert metrics["leads"][0]["test"] == metrics["test"]
    text = text_of(project)
    for part in ("Error by lead day", "covers 3 days", "The data delay was", "so their scores look too good"):
        assert text.count(part) == 1
    assert any("look too good" in note for note in metrics["notes"])


def test_later_days_are_not_said_to_look_too_good_with_weather_runs(learner):
    case = learner("late")
    tested = backtest(case.forecaster, case.prepared.panel, case.prepared.periods.test)
    table = made_up.readings(case.table).table[["time", "temperature"]]
    runs = WeatherRuns.from_table(table.assign(**{ISSUED: table["time"] - pd.Timedelta(days=5)}))
    panel = case.prepared.panel.with_runs(runs, made_up.WEATHER.names, tested.schedule.issue_times)
    assert len(list(notes_on_leads(tested, case.prepared))) == 1
    assert list(notes_on_leads(tested, replace(case.prepared, panel=panel))) == []


def test_the_next_steps_are_scored_one_by_one_and_a_single_day_has_no_leads(evaluated):
    metrics = json.loads(evaluated("months").metrics.read_text())
    leads = pd.json_normalize(metrics["leads"])
    assert list(leads["steps_ahead"]) == [1, 2, 3]
    for name in ("mae", "mape", "coverage"):
        pooled = (leads[f"test.{name}"] * leads["readings"]).sum() / leads["readings"].sum()
        assert pooled == pytest.approx(metrics["test"][name])
    assert json.loads(evaluated("berlin").metrics.read_text())["leads"] == []
    assert "lead time" not in text_of(evaluated("berlin"))
