"""What MLflow's pages say of the versions. These hold scores and no forecaster, so nothing is trained."""

import json
import re
import shutil

import pytest
from mlflow.exceptions import MlflowException

from swarmcast_pipelines.project import Project
from swarmcast_pipelines.tracking.descriptions import BEGIN, END, RUN_DESCRIPTION
from swarmcast_pipelines.tracking.overview import Overview
from swarmcast_pipelines.tracking.registry import Registry
from swarmcast_pipelines.tracking.tracker import Tracker
from swarmcast_pipelines.tracking.views import TAG_PREFIX, save_views

MAY, JUNE = "2024-05-01 to 2024-05-28", "2024-06-01 to 2024-06-28"


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    """A new store takes seconds to make."""
    project = Project(tmp_path_factory.mktemp("overview"))
    project.params.write_text("name: grid")
    Registry(Tracker(project)).create_model()
    return project.root


@pytest.fixture
def registry(empty, tmp_path):
    return Registry(Tracker(Project(shutil.copytree(empty, tmp_path / "copy"))))


def add(registry, mae, days=JUNE, naive_mae=200, **run_tags):
    """The mean absolute load is 5,000."""
    run_tags = {"kind": "finalist", "schedule": "the next day", "unit": "MW"} | run_tags
    run_id = registry.tracker.start_run("finalist pso", {}, run_tags)
    version = registry.client.create_model_version(
        "grid", f"runs:/{run_id}/none", run_id, {"naive": "last_week_again"}, description="Refitted from pso-0-1."
    )
    score(registry, version, mae, days, naive_mae)
    return version


def score(registry, version, mae, days=JUNE, naive_mae=200):
    step = len(registry.client.get_metric_history(version.run_id, "test_mae"))
    registry.tracker.log_metrics(version.run_id, [("test_mae", mae, step), ("test_nmae", mae / 50, step)])
    registry.tag(version, {"test_mae": str(mae), "test_period": days, "naive_test_mae": str(naive_mae)})


def choose(registry, number):
    registry.client.set_registered_model_alias("grid", "champion", str(number))
    Overview(registry).refresh()


def verdict(registry):
    return registry.model().description.split("\n\n")[1].replace("**", "")


def rows(registry, *cells):
    runs = registry.client.search_runs([registry.tracker.experiment_id], order_by=["tags.standing ASC"])
    return [tuple(run.data.tags.get(cell, "") for cell in cells) for run in runs]


def test_the_pages_tell_the_champion_the_best_and_the_gap_wherever_the_alias_goes(registry):
    add(registry, 50, MAY)
    winner, best = add(registry, 110), add(registry, 100)
    Overview(registry).name_winner(winner)
    choose(registry, 2)
    assert verdict(registry) == (
        f"Version 2 is champion, with 2.20% error (MAE 110 MW) on the test days {JUNE}, which is 10% more than "
        "version 3, the best, with 2.00% error (MAE 100 MW)."
    )
    assert rows(registry, "version", "role", "test error", "test MAE", "vs best") == [
        ("3", "", "2.00%", "100.0 MW", "best"),
        ("2", "champion", "2.20%", "110.0 MW", "+10%"),
        ("1", "", "1.00%", "50.00 MW", "other test"),
    ]
    scores = f"2.00% error (MAE 100 MW) on the test days {JUNE}, 50% less than last-week-again"
    assert registry.version("3").description == f"{scores}; refitted from pso-0-1."
    assert registry.tracker.run(best.run_id).data.tags[RUN_DESCRIPTION] == f"Version 3 has {scores}."

    choose(registry, 3)
    assert re.fullmatch(
        "Version 3 is champion and best .*; the next, version 2, has 10% more error.", verdict(registry)
    )
    assert rows(registry, "role") == [("champion",), ("winner",), ("",)]

    registry.client.delete_model_version("grid", "3")
    Overview(registry).refresh()
    assert verdict(registry).startswith("No version is champion, and version 2 is best")
    assert rows(registry, "version", "role", "vs best")[::2] == [("2", "winner", "best"), ("none", "", "")]


@pytest.mark.parametrize("other", [{"days": MAY}, {"naive_mae": 20}, {"schedule": "the next hour"}], ids=str)
def test_a_version_of_another_test_is_never_called_best(registry, other):
    add(registry, 10, **other)
    add(registry, 100)
    choose(registry, 1)
    assert re.fullmatch("Version 1 is champion, .* cannot be compared .* version 2 is best, .*", verdict(registry))
    assert rows(registry, "version", "vs best") == [("2", "best"), ("1", "other test")]


def test_a_poor_champion_is_among_the_first_five_finalists_and_in_the_shortlist(registry):
    for mae in (170, 160, 150, 140, 130, 120, 110):
        add(registry, mae)
    choose(registry, 1)
    assert [version for (version,) in rows(registry, "version")] == list("7654132")
    assert re.findall(r"\[Version (\d)\]", registry.model().description) == list("76541")


def test_what_a_person_wrote_stays_while_the_scores_beside_it_are_renewed(registry):
    client, versions = registry.client, [add(registry, 100, MAY, unit="[k_W](x)") for _ in range(2)]
    client.update_registered_model("grid", "Ask Ana first.")
    client.update_model_version("grid", "2", "Refitted from scratch by Ana.")
    client.set_tag(versions[1].run_id, RUN_DESCRIPTION, "MAE 5 on Mondays.")
    choose(registry, 1)
    client.update_model_version("grid", "1", f"Mine. {registry.version('1').description} Also mine.")
    for version in versions:
        score(registry, version, 150)
    choose(registry, 2)
    text = registry.model().description
    assert (text.count(BEGIN), text.endswith(f"{END}\n\nAsk Ana first."), MAY in text) == (1, True, False)
    assert registry.version("1").description == (
        f"Mine. 3.00% error (MAE 150 &#91;k&#95;W&#93;&#40;x&#41;) on the test days {JUNE}, 25% less than "
        "last-week-again; refitted from pso-0-1. Also mine."
    )
    assert registry.version("2").description == "Refitted from scratch by Ana."
    assert registry.tracker.run(versions[1].run_id).data.tags[RUN_DESCRIPTION] == "MAE 5 on Mondays."


def test_a_unit_that_is_set_later_reaches_every_sentence(registry):
    add(registry, 100)
    choose(registry, 1)
    registry.tracker.project.params.write_text("{name: grid, data: {unit: kWh}}")
    Overview(Registry(Tracker(Project(registry.tracker.project.root)))).refresh()
    assert all("(MAE 100 kWh)" in text for text in (verdict(registry), registry.version("1").description))


def test_an_edited_score_has_no_percentage_and_a_spoilt_one_no_rank(registry):
    edited, spoilt = add(registry, 100), add(registry, 90)
    registry.tag(edited, {"test_mae": "95"})
    registry.tag(spoilt, {"test_mae": "nan"})
    choose(registry, 2)
    assert verdict(registry) == f"Version 2 is champion, and version 1 is best on the test days {JUNE}, with MAE 95 MW."


def test_an_unchanged_registry_costs_no_write_and_no_run_is_read(registry, monkeypatch):
    add(registry, 100)
    choose(registry, 1)
    before = registry.tracker.project.tracking_database.read_bytes()
    monkeypatch.delattr(Tracker, "find_runs")
    Overview(registry).refresh()
    assert registry.tracker.project.tracking_database.read_bytes() == before


def test_a_refused_write_is_a_warning_and_the_next_command_makes_up_for_it(registry, monkeypatch, capsys):
    def refuse(*_):
        raise MlflowException("Permission denied")

    add(registry, 100), add(registry, 110)
    choose(registry, 1)
    with monkeypatch.context() as patch:
        patch.setattr(registry.tracker, "log_metrics", refuse)
        choose(registry, 2)
    assert "may be outdated" in capsys.readouterr().err
    choose(registry, 1)
    assert verdict(registry).startswith("Version 1 is champion")


def test_an_alias_that_moves_during_the_writing_is_followed(registry, monkeypatch):
    add(registry, 100), add(registry, 110)
    write = registry.client.update_registered_model

    def overtaken(*arguments):
        monkeypatch.undo()
        choose(registry, 2)
        write(*arguments)

    monkeypatch.setattr(registry.client, "update_registered_model", overtaken)
    choose(registry, 1)
    assert verdict(registry).startswith("Version 2 is champion")
    assert rows(registry, "role") == [("",), ("champion",)]


def test_a_released_view_is_renewed_and_one_that_a_person_saved_is_kept(registry):
    tracker, released = registry.tracker, {"searchFilter": "tags.kind = 'finalist'", "selectedColumns": []}
    saved = {
        "finalist": json.dumps(released),
        "monitor": json.dumps(released | {"groupBy": None}),
        "update": "deflate;",
    }
    for key, state in saved.items():
        tracker.client.set_experiment_tag(tracker.experiment_id, TAG_PREFIX + key, json.dumps({"state": state}))
    save_views(tracker)
    tags = tracker.client.get_experiment(tracker.experiment_id).tags
    assert [key for key, state in saved.items() if json.loads(tags[TAG_PREFIX + key])["state"] != state] == ["finalist"]
