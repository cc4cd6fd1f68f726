"""A change of calendar in a finished project, whose readings end with 2014."""

import json
import shutil

import pytest

from swarmcast_pipelines.project import Project
from swarmcast_pipelines.stages import train as training
from swarmcast_pipelines.stages.preprocess import preprocess
from swarmcast_pipelines.stages.register import register
from swarmcast_pipelines.stages.search import search
from swarmcast_pipelines.workers import Workers
from tests.end_to_end.operating import add_days, champion, swarmcast

FRIDAY = "2015-01-02"


def with_days(project, *lines):
    (project.root / "days.csv").write_text("\n".join(lines))
    project.params.write_text(project.params.read_text().replace("special_days: []", "special_days: days.csv"))
    return Project(project.root)


def predict(day):
    reply = json.loads(swarmcast("predict", f"--day={day}", "--json", "--no-record"))
    return sum(step["load"] for step in reply["forecast"]), " ".join(
        each for each in reply["warnings"] if each.startswith("calendar")
    )


@pytest.fixture
def no_training(monkeypatch):
    def run(_, jobs):
        assert not list(jobs)
        return iter(())

    monkeypatch.setattr(Workers, "run", run)


@pytest.mark.usefixtures("no_training")
def test_the_stages_bring_a_coming_day_to_the_champion_with_no_training(project, registry):
    searched, changed = project.search("pso").read_bytes(), with_days(project, f"{FRIDAY},shutdown")
    preprocess(changed)
    search(changed, "pso")
    shutil.rmtree(project.finalists)
    training.train(changed)
    register(changed)
    assert project.search("pso").read_bytes() == searched
    assert "other settings of calendar.special_days" in champion()["reason"]
    assert not json.loads(swarmcast("status", "--json"))["warnings"]


def test_a_past_day_keeps_the_search_but_not_its_validation_forecasts(project, monkeypatch):
    searched, changed = project.search("pso").read_bytes(), with_days(project, "2014-08-04,2014-08-08,shutdown")
    preprocess(changed)
    search(changed, "pso")
    assert project.search("pso").read_bytes() == searched

    class RefitError(Exception):
        pass

    def train_finalists(chosen, settings, prepared, workers, forecasts):
        assert prepared.preparation.kind_effects
        assert not forecasts
        raise RefitError

    monkeypatch.setattr(training, "select_finalists", lambda _, forecasts, *others: training.Selection({}, forecasts))
    monkeypatch.setattr(training, "train_finalists", train_finalists)
    with pytest.raises(RefitError):
        training.train(changed)


def test_an_update_brings_a_day_to_a_held_champion_and_a_correction_does_not_lose_it(project):
    swarmcast("promote", "2")
    add_days(project, 1)
    swarmcast("update")
    usual, _ = predict(FRIDAY)
    with_days(project, FRIDAY)
    assert predict(FRIDAY) == (usual, *json.loads(swarmcast("status", "--json"))["warnings"])
    assert f"adds {FRIDAY}. Run `swarmcast update`" in swarmcast("status")

    outcome = json.loads(swarmcast("update", "--json"))
    assert (outcome["version"], outcome["days"], outcome["states"]) == ("2", 0, ["2014-12-31", "2015-01-01"])
    special, warnings = predict(FRIDAY)
    assert (special < usual, warnings) == (True, "")

    add_days(project, 1, factor=1.01)
    assert "learnt again" in swarmcast("update")
    assert predict(FRIDAY)[1] == ""


def test_an_update_brings_a_day_to_a_champion_that_cannot_learn(project):
    project.params.write_text(project.params.read_text().replace("every: 1d", "every: never"))
    with_days(project, "2015-01-01,strike")
    printed = swarmcast("update")
    assert "adds 2015-01-01 (strike)" in printed
    assert "update.every is `never`" in printed
    assert "of the kind 'strike'" in predict("2015-01-01")[1]
