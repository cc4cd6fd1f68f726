import io
import json

import pandas as pd
import pytest
from typer import Typer
from typer.testing import CliRunner

from swarmcast import SwarmcastError
from swarmcast.reading.readings import TOTAL_SERIES
from swarmcast_pipelines.cli.predict import predict
from swarmcast_pipelines.operations import following
from swarmcast_pipelines.project import Project
from swarmcast_serving.folder import publish
from swarmcast_serving.issued import read_issued
from swarmcast_serving.schemas import ForecastReply
from tests.serving.requests import DAY, VERSION, tables_for


@pytest.fixture
def project(trained, tmp_path, monkeypatch):
    """A project whose champion is at hand, so that no registry is needed."""
    project = Project(tmp_path)
    project.raw.mkdir(parents=True)
    project.params.touch()
    project.pipeline.touch()
    publish(project.served, VERSION, trained("meters").folder)
    history, future = tables_for(trained("meters").table)
    history.to_csv(project.raw / "load.csv", index=False)
    future.to_csv(tmp_path / "weather.csv", index=False)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(following, "publish_champion", lambda _: VERSION)
    return project


def run(*arguments):
    app = Typer()
    app.command()(predict)
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_it_prints_and_records_the_day_after_the_projects_readings(project, trained):
    printed = pd.read_csv(io.StringIO(run("--future", "weather.csv").stdout))
    expected = trained("meters").forecaster.predict(*tables_for(trained("meters").table))
    assert (printed["time"][0], printed["series"][0]) == (f"{DAY}T00:00:00", "'=town")
    assert list(printed["load"]) == pytest.approx(list(expected["load"]))
    assert list(read_issued(project.issued)["load"]) == pytest.approx(list(expected["load"]))


def test_it_says_when_it_took_the_forecast_to_be_issued(project):
    assert run("--future", "weather.csv").stderr.startswith(
        f"Forecast for {DAY}, issued at {DAY} 00:00 (assumed, without --issued-at), from readings up to {DAY} 00:00.\n"
    )


def test_a_projects_files_serve_late_readings_and_several_days(project, learner, tmp_path):
    case = learner("late")
    case.forecaster.save(tmp_path / "late")
    publish(project.served, version := VERSION.model_copy(update={"version": "8"}), tmp_path / "late")
    case.until("2023-04-15 10:00").drop(columns="temperature").to_csv(project.raw / "load.csv", index=False)
    case.table[["time", "temperature"]].to_csv(project.raw / "weather.csv", index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(following, "publish_champion", lambda _: version)
        result = run("--issued-at", "2023-04-20T09:30", "--days", "2")
    times, late, *_ = result.stderr.splitlines()
    assert times.startswith("Forecast for 2023-04-21 to 2023-04-22, issued at 2023-04-20 09:30")
    assert late.startswith("Warning: history is late")
    assert len(pd.read_csv(io.StringIO(result.stdout))) == 48


def test_fallbacks_and_the_total_are_labelled_in_the_csv(project):
    result = run("--fallback", "--total")
    printed = pd.read_csv(io.StringIO(result.stdout))
    is_total = printed["series"] == TOTAL_SERIES
    assert set(printed["fallback"][~is_total]) == {"covariates_repeated"}
    assert printed["load"][is_total].sum() == pytest.approx(printed["load"][~is_total].sum())
    assert result.stderr.count("This is a fallback") == 2


def test_json_is_the_services_reply_and_a_trial_is_not_recorded(project):
    printed = run("data/raw/load.csv", "--future", "weather.csv", "--json", "--no-record").stdout
    assert ForecastReply.model_validate(json.loads(printed)).model == VERSION
    assert read_issued(project.issued).empty


def test_the_days_are_said_beside_the_steps_or_printed_in_their_place(project):
    result = run("--future", "weather.csv", "--daily", "--total")
    assert list(pd.read_csv(io.StringIO(result.stdout))["series"]) == ["'=town", "solar <b>", TOTAL_SERIES]
    assert f"\n{DAY}, total: energy " in result.stderr


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("new/a.csv", pd.read_csv),
        ("a.XLSX", lambda path: pd.read_excel(path, engine="calamine").rename(columns=str.lower)),
        ("a.json", lambda path: pd.DataFrame(json.loads(path.read_text())["forecast"])),
    ],
)
def test_it_writes_the_kind_of_file_that_the_suffix_names(project, tmp_path, name, read):
    assert run("--future", "weather.csv", "--output", name).stdout == ""
    assert list(read(tmp_path / name)["load"]) == pytest.approx(list(read_issued(project.issued)["load"]), rel=1e-5)


def test_a_file_that_is_not_written_is_not_recorded_as_issued(project):
    assert "End it in .csv" in run("--output", "a.xls").stderr
    with pytest.raises(SwarmcastError, match="Give another --output"):
        run("--future", "weather.csv", "--output", "weather.csv/a.csv")
    assert not list(project.issued.glob("*.jsonl"))
