"""`swarmcast promote` and `swarmcast rollback`."""

import json

import pytest
from mlflow.exceptions import MlflowException

from swarmcast.errors import ForecasterError
from swarmcast_pipelines.champions.history import ChampionHistory, ChampionList
from swarmcast_pipelines.operations.status import VersionStatus
from swarmcast_pipelines.project import ProjectError
from swarmcast_pipelines.settings.results import Ranking, SearchResult
from tests.end_to_end.operating import champion, damage, set_alias, swarmcast


def after(*words):
    status = json.loads(swarmcast(*words, "--json"))
    return status["earlier"], status["champion"]["version"], status["held"]


def test_each_rollback_goes_one_champion_further_back(registry):
    assert after("status") == ([], "1", False)
    assert after("promote", registry.version("2").run_id) == (["1"], "2", True)
    set_alias(registry, "3")
    assert after("status") == (["1", "2"], "3", True)
    assert after("rollback") == (["1"], "2", True)
    assert [registry.version(each).tags["decision"] for each in "123"] == ["replaced", "restored", "rolled back"]
    assert after("rollback") == ([], "1", True)
    with pytest.raises(ProjectError, match="no earlier champion"):
        swarmcast("rollback")


def test_a_rollback_passes_over_deleted_versions_and_restores_a_removed_alias(registry):
    for version in "23":
        swarmcast("promote", version)
    registry.client.delete_model_version("grid", "2")
    assert after("rollback") == ([], "1", True)
    registry.client.delete_registered_model_alias("grid", "champion")
    assert after("rollback") == ([], "1", True)


def test_a_version_that_does_not_load_is_neither_promoted_nor_restored(registry):
    swarmcast("promote", "2")
    damage(registry, "1")
    for words in (("promote", "1"), ("rollback",)):
        with pytest.raises(ForecasterError, match="Version 1 cannot be loaded"):
            swarmcast(*words)
    assert after("status") == (["1"], "2", True)


def test_what_names_no_version_and_no_candidate_changes_nothing(registry):
    (search, *_) = registry.tracker.find_runs("tags.kind = 'search'")
    causes = {
        "99": "has no version 99",
        "best' or '1": "neither a version",
        "9" * 30: "neither a version",
        "0" * 32: "has no run 0",
        search.info.run_id: "is not a candidate",
    }
    for choice, cause in causes.items():
        with pytest.raises(ProjectError, match=cause):
            swarmcast("promote", choice)
    assert after("status") == ([], "1", False)


def test_any_candidate_is_refitted_registered_and_promoted(project, registry):
    members = {
        candidate.name for finalist in Ranking.load(project.finalists).finalists for candidate in finalist.members
    }
    searched = (each for name in ("pso", "ga", "de") for each in SearchResult.read_json(project.search(name)).ranked())
    # Networks are promoted in tests/upgrading.
    candidate = next(each for each in searched if each.name not in members and each.candidate.kind != "network")
    fitted_on = champion()["fitted_on"]
    # As for a candidate of an earlier study, which only MLflow remembers.
    project.search(candidate.sampler).unlink()
    chosen = json.loads(swarmcast("promote", candidate.run_id, "--json"))["champion"]
    assert (chosen["finalist"], chosen["fitted_on"], chosen["decision"]) == (candidate.name, fitted_on, "chosen")
    # As a finalist it is joined by the other kinds of member.
    assert 0.6 < chosen["validation_mae"] / candidate.validation_mae < 1.02
    assert registry.client.list_artifacts(chosen["run_id"], "plots")


@pytest.mark.parametrize(("lost_at", "expected"), [(1, ([], "1", False)), (2, (["1"], "2", False))])
def test_a_move_that_was_cut_short_is_not_taken_for_a_persons(registry, monkeypatch, lost_at, expected):
    def lose_the_store(*_):
        raise MlflowException("gone")

    history = ChampionHistory(registry)
    with monkeypatch.context() as patch:
        patch.setattr(
            *((registry.client, "set_registered_model_alias"), (history, "_write"))[lost_at - 1], lose_the_store
        )
        with pytest.raises(MlflowException):
            history.set_champion(ChampionList(("1", "2")), "promoted", "It is better.")
    assert after("status") == expected


def test_a_persons_return_after_a_move_that_was_cut_short_is_held(registry, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(ChampionHistory, "_write", lambda *_: None)
        ChampionHistory(registry).set_champion(ChampionList(("1", "2")), "promoted", "It is better.")
    ChampionHistory(registry).reconcile()
    assert after("status") == (["1"], "2", False)
    set_alias(registry, "1")
    assert after("status") == (["1", "2"], "1", True)


def test_a_tag_that_is_no_number_is_left_out_and_named(registry):
    numeric = [name for name, field in VersionStatus.model_fields.items() if field.annotation == float | None]
    assert len(numeric) == 3
    for key in numeric:
        before = registry.version("1").tags[key]
        for text in ("n/a", "", "1,5", "nan", "inf", "-1"):
            registry.client.set_model_version_tag("grid", "1", key, text)
            status = json.loads(swarmcast("status", "--json"))
            assert [name for name in numeric if status["champion"][name] is None] == [key]
            (warning,) = status["warnings"]
            assert f"The tag {key} of version 1 is left out: {text!r}" in warning
        assert warning in swarmcast("promote", "1")
        registry.client.set_model_version_tag("grid", "1", key, before)
    assert json.loads(swarmcast("status", "--json"))["warnings"] == []


def test_a_rollback_passes_over_what_is_no_version_in_the_list_of_champions(registry):
    swarmcast("promote", "2")
    registry.client.set_registered_model_tag("grid", "champions", f"01, 0, best, {10**30}, 2 (held)")
    assert after("rollback") == ([], "1", True)
