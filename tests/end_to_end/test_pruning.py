import hashlib
import json
import shutil
from datetime import date, datetime

import pytest
from mlflow.store.artifact.local_artifact_repo import LocalArtifactRepository

from swarmcast.errors import ForecasterError
from swarmcast_pipelines.champions.history import ChampionHistory, ChampionList
from swarmcast_pipelines.champions.kept import KeptStates
from swarmcast_pipelines.operations import choosing
from swarmcast_pipelines.operations.pruning import artifacts
from swarmcast_pipelines.operations.pruning.prune import prune
from swarmcast_pipelines.stages.register import register
from swarmcast_pipelines.tracking.registry import PRUNED_TAG, identify, latest_state
from swarmcast_pipelines.tracking.state_log import StateLog
from swarmcast_pipelines.tracking.states import states_of
from tests.end_to_end.operating import files_of, swarmcast
from tests.pruning import bytes_gone, contents, in_days, names

LATER = {"dry_run": False, "now": in_days(31)}


@pytest.fixture
def others(project, registry):
    """The versions beside the champion, once later finalists have taken the place of theirs."""
    project.finalists.rename(project.root / "earlier")
    numbers = {str(each.version) for each in registry.client.search_model_versions()}
    return sorted(numbers - {str(registry.champion().version)})


def add_states(registry, number, *days):
    for day in days:
        version = registry.version(number)
        with registry.tracker.project.scratch() as scratch:
            KeptStates(registry, version).open(0).save(scratch)
            log = StateLog(registry, version)
            log.add(states_of(version), scratch, datetime(2015, 1, day + 1))
        log.log_outcome("Learnt.", datetime(2015, 1, day + 1), refused=False)


def test_the_present_finalists_and_what_dvc_needs_stay_for_ever(project, registry):
    before = contents(project.artifacts), contents(project.root / ".dvc/cache")
    pruned = prune(registry, dry_run=False, now=in_days(4000))
    assert (pruned.bytes, pruned.failures) == (0, ())
    assert (contents(project.artifacts), contents(project.root / ".dvc/cache")) == before
    assert "There is nothing to delete." in swarmcast("prune", "--dry-run")
    assert json.loads(swarmcast("prune", "--json"))["kinds"][0]["kept_days"] == 14


def test_an_old_report_goes_from_dvcs_cache_though_no_commit_or_run_cache_names_it(project, registry):
    def cached(content):
        name = hashlib.md5(content).hexdigest()
        path = project.root / ".dvc/cache/files/md5" / name[:2] / name[2:]
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        return path

    project.report_draft.write_text("another night's report")
    register(project)
    report, unknown = cached(project.report.read_bytes()), cached(b"of unknown origin")
    prune(registry, **LATER)
    assert (report.exists(), unknown.exists()) == (False, True)


def test_old_versions_lose_their_files_but_not_those_that_rollback_or_an_alias_needs(project, registry, others):
    first, (second, aliased, *unused) = str(registry.champion().version), others
    choosing.promote(registry, second, held=True)
    registry.client.set_registered_model_alias(registry.name, "audited", aliased)
    for number in (first, second, unused[0]):
        add_states(registry, number, 1, 2)
    swarmcast("monitor")
    assert prune(registry, dry_run=False, now=in_days(29)).bytes == 0

    before, told = contents(project.root), prune(registry, **LATER | {"dry_run": True})
    assert contents(project.root) == before
    pruned = prune(registry, **LATER)
    assert (pruned.kinds, pruned.bytes) == (told.kinds, bytes_gone(before, contents(project.root)))
    assert names(pruned, "versions") == [f"version {number}" for number in unused]
    assert [len(states_of(registry.version(number))) for number in (first, second, unused[0])] == [1, 2, 0]
    assert not [*project.artifacts.rglob("monitor.png"), *project.artifacts.rglob("log/*")]
    assert len(list(project.artifacts.rglob("candidate.json"))) == sum("candidate.json" in name for name in before)
    assert prune(registry, **LATER).bytes == 0

    swarmcast("update", "--back-to", date(2015, 1, 1))
    registry.load(identify(registry.version(aliased)))
    assert str(choosing.rollback(registry).version) == first
    assert latest_state(registry.champion()).state.startswith("20150102")
    registry.load(latest_state(registry.champion()))
    for choice in (unused[0], registry.version(unused[0]).run_id):
        with pytest.raises(ForecasterError, match=f"Version {unused[0]} has no files: `swarmcast prune` deleted them"):
            choosing.promote(registry, choice, held=True)
    assert str(registry.champion().version) == first


def test_a_pruned_finalist_that_comes_back_is_registered_anew_and_once(project, registry, others):
    prune(registry, **LATER)
    (project.root / "earlier").rename(project.finalists)
    for _ in range(2):
        register(project)
        assert len(registry.client.search_model_versions()) == 1 + 2 * len(others)


def test_files_that_another_model_shares_or_a_link_leads_to_stay(project, registry, others, tmp_path):
    copied, linked, *unused = others
    original = registry.version(copied)
    registry.client.create_registered_model("production")
    registry.client.create_model_version("production", files_of(registry, copied).as_uri(), original.run_id)
    folder = files_of(registry, linked)
    folder.symlink_to(shutil.move(folder, tmp_path / "archive"))
    other = registry.client.create_run(registry.client.create_experiment("other", (tmp_path / "other").as_uri()))
    registry.client.set_tag(other.info.run_id, "kind", "monitor")
    registry.client.log_text(other.info.run_id, "{}", "monitor.json")
    pruned = prune(registry, **LATER)
    assert (names(pruned, "versions"), names(pruned, "logs")) == ([f"version {number}" for number in unused], [])
    assert all((files_of(registry, copied).is_dir(), folder.is_symlink(), (folder / "forecaster.json").is_file()))


def test_a_promotion_and_a_pruning_at_once_never_leave_a_champion_without_files(registry, others, monkeypatch):
    list_files = artifacts._Pruner._files_of_finalist

    def promoted_meanwhile(pruner, run):
        if run.info.run_id == registry.version(others[0]).run_id:
            choosing.promote(registry, others[0], held=True)
        return list_files(pruner, run)

    monkeypatch.setattr(artifacts._Pruner, "_files_of_finalist", promoted_meanwhile)
    assert names(prune(registry, **LATER), "versions") == [f"version {number}" for number in others[1:]]
    assert PRUNED_TAG not in registry.champion().tags
    # As a promotion that loaded the version just before it was pruned.
    with pytest.raises(ForecasterError, match="has no files"):
        ChampionHistory(registry).set_champion(ChampionList((others[1],)), "chosen", "Too late.")
    assert registry.load(identify(registry.champion()))


def test_a_refused_deletion_costs_no_version_and_an_interrupted_one_is_finished(project, registry, others, monkeypatch):
    delete, allowed = LocalArtifactRepository.delete_artifacts, []

    def while_allowed(store, path):
        if not allowed:
            raise PermissionError(13, "Permission denied", path)
        delete(store, allowed.pop() and path)

    with monkeypatch.context() as patched:
        patched.setattr(LocalArtifactRepository, "delete_artifacts", while_allowed)
        assert "Permission denied" in prune(registry, **LATER).failures[0]
        assert not [number for number in others if PRUNED_TAG in registry.version(number).tags]
        allowed += [True] * 2
        assert prune(registry, **LATER).failures
    assert PRUNED_TAG in registry.version(others[0]).tags
    assert len(names(prune(registry, **LATER), "versions")) == len(others)
    assert len(list(project.artifacts.rglob("forecaster.json"))) == 1
