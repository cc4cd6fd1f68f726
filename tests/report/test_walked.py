"""What the stages train, evaluate and register tell of a walk-forward backtest, its members and its incumbent."""

import contextlib
import html
import io
import json

import pandas as pd
import pytest

from swarmcast import Forecaster
from swarmcast.errors import DataError
from swarmcast.evaluation.record import RECORD_FOLDER, BacktestRecord
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.operations.new_project import create_project
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.report.summary import _how_often_updated
from swarmcast_pipelines.settings.learning import Updates
from swarmcast_pipelines.stages.evaluate import evaluate
from swarmcast_pipelines.stages.fingerprint import SETTINGS_OF
from swarmcast_pipelines.stages.register import register
from swarmcast_pipelines.stages.validate import validate
from swarmcast_pipelines.tracking.registry import Registry
from swarmcast_pipelines.tracking.tracker import Tracker
from tests import made_up
from tests.report.finished import text_of, walked_project


@pytest.fixture(scope="module")
def walked(tmp_path_factory):
    project = walked_project(tmp_path_factory.mktemp("walked"))
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        evaluate(project)
    return project, json.loads(project.metrics.read_text()), printed.getvalue()


def record_of(project):
    return BacktestRecord.load(project.finalists / "ensemble" / RECORD_FOLDER)


def test_the_incumbents_scores_are_those_of_the_steps_that_both_have(walked):
    project, metrics, _ = walked
    table = pd.read_csv(project.backtest)
    assert list(table) == ["time", "actual", "forecast", "q10", "q90", "mean"]
    table["time"] = pd.to_datetime(table["time"], utc=True)
    both = table.merge(Readings.load(project.readings).table).dropna()
    theirs, ours = ((both[name] - both["actual"]).abs().mean() for name in ("<i>vendor", "forecast"))
    found = metrics["incumbent"]
    assert (found["readings"], found["missing"]) == (len(both), 24)
    assert [found["mae"], found["test"]["mae"], found["ours"]["mae"]] == pytest.approx([theirs, theirs, ours], rel=1e-4)


def test_the_verdict_on_the_incumbent_comes_first_and_its_name_stays_text(walked):
    project, _, printed = walked
    verdict = printed.splitlines()[0]
    assert "incumbent (<i>vendor)" in verdict
    for part in ("chance", "no value for 24 more", "itself a member", "takes 'temperature' from the data"):
        assert part in verdict
    assert 0 < html.unescape(text_of(project)).index(verdict) < 200
    assert "<i>vendor" not in project.report.read_text()
    assert "<code>ensemble.members</code>" in project.report.read_text()


def test_the_stage_prints_one_line_on_the_search(walked):
    _, metrics, printed = walked
    assert " ".join(metrics["search"]["verdict"]) in printed.splitlines()


def test_each_kind_of_member_is_scored_and_drawn_though_none_is_a_network(walked):
    project, metrics, _ = walked
    linear, incumbent = metrics["members"]
    assert (linear["name"], incumbent["name"], linear["days"] - incumbent["days"]) == ("linear", "incumbent", 1)
    assert linear["weight"] + incumbent["weight"] == pytest.approx(1)
    assert incumbent["mae"] == pytest.approx(40 * 0.8, rel=0.15), "the mean size of its noise"
    assert (project.plots / "ensemble/members.png").read_bytes().startswith(b"\x89PNG")
    assert "Weight of each kind, as a moving mean of 7 days" in text_of(project)
    assert "the search had no part in it" in text_of(project)


def test_the_report_tells_of_the_updates_the_days_not_learnt_and_chronos(walked):
    project, metrics, _ = walked
    assert metrics["updated"] == "every day"
    assert "walked forward: it updated the forecaster every day" in text_of(project)
    for part in ("from 2023-04-29 on were not learnt", "only 78 days of history", "add chronos2 to"):
        assert part in " ".join(metrics["notes"])
        assert part in text_of(project)
    forecaster = Forecaster.load(project.finalists / "ensemble")
    assert [_how_often_updated(forecaster, Updates(every=each)) for each in ("1w", "never")] == [
        "every 7 days",
        "never",
    ]


def test_the_finalists_run_has_each_kinds_error_and_weight_by_day(walked):
    project, *_ = walked
    register(project)
    registry = Registry(Tracker(project))
    version = registry.champion()
    assert version.description.endswith("; its members are linear, incumbent.")
    members = record_of(project).members
    for column, kind in (("mae", "incumbent"), ("weight", "linear")):
        logged = registry.client.get_metric_history(version.run_id, f"member_{column}/{kind}")
        by_day = members[members["member"] == kind][column].reset_index(drop=True).dropna()
        assert {each.step: each.value for each in logged} == pytest.approx(by_day.to_dict())


def test_init_and_validate_refuse_an_incumbent_that_the_data_lacks(tmp_path):
    table = made_up.table("2023-01-01", "2023-04-01")
    table.to_csv(tmp_path / "load.csv", index=False)
    with pytest.raises(DataError, match=r"incumbent 'kilm' is not among .* nearest is 'kiln'"):
        create_project(tmp_path / "new", tmp_path / "load.csv", {"incumbent": "kilm"})
    assert not (tmp_path / "new").exists()

    project = Project(tmp_path)
    project.params.write_text("incumbent: load")
    project.readings.parent.mkdir()
    made_up.readings(table).save(project.readings)
    with pytest.raises(DataError, match="incumbent 'load' is not among"):
        validate(project)
    assert {stage for stage, keys in SETTINGS_OF.items() if "incumbent" in keys} == {"validate", "train", "evaluate"}
