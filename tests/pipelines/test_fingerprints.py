import pytest

from swarmcast_pipelines import fingerprints
from swarmcast_pipelines.settings import Settings
from swarmcast_pipelines.stages.fingerprint import SETTINGS_OF, stage_fingerprint
from swarmcast_pipelines.stages.search import study_name


def all_prints(**settings):
    return {stage: stage_fingerprint(stage, Settings(**settings)) for stage in SETTINGS_OF}


def changed(before, after):
    return {stage for stage in before if before[stage] != after[stage]}


@pytest.mark.parametrize(
    ("module", "stages"),
    [
        ("swarmcast.reading.files.workbooks", {"ingest", "package"}),
        ("swarmcast_pipelines.validation.rules", {"validate"}),
        ("swarmcast_optimizers.pso", {"search", "train", "compare"}),
        ("swarmcast_models.networks.day_encoder", {"search", "train", "compare"}),
        ("swarmcast_pipelines.report.plots", {"evaluate"}),
        ("swarmcast_serving.service", {"package"}),
        ("swarmcast_pipelines.cli.data", set()),
    ],
)
def test_new_code_redoes_the_stages_that_use_it(monkeypatch, module, stages):
    before, edited, real_hash = all_prints(), fingerprints.source_of(module), fingerprints.content_hash
    monkeypatch.setattr(
        fingerprints, "content_hash", lambda path: "new" if edited.is_relative_to(path) else real_hash(path)
    )
    assert changed(before, all_prints()) == stages


@pytest.mark.parametrize(
    ("settings", "stages"),
    [
        ({"search": {"pruning": False}}, {"search"}),
        ({"search": {"workers": 7}}, set()),
        ({"split": {"test": 0.1}}, {"preprocess"}),
    ],
)
def test_a_setting_redoes_the_stages_that_read_it(settings, stages):
    assert changed(all_prints(), all_prints(**settings)) == stages


def test_a_folders_hash_follows_the_names_and_contents_of_its_files(tmp_path):
    seen = []
    for change in (
        lambda file: file.write_text("1"),
        lambda file: file.write_text("2"),
        lambda file: file.rename(tmp_path / "b"),
    ):
        change(tmp_path / "a")
        seen.append(fingerprints.content_hash(tmp_path))
    assert len(set(seen)) == 3


def test_only_a_change_of_budget_or_workers_resumes_a_study():
    name = study_name("pso", Settings(), "data")
    assert study_name("pso", Settings(search={"generations": 9, "workers": 1}), "data") == name
    assert study_name("pso", Settings(), "other data") != name
    assert study_name("pso", Settings(seed=1), "data") != name
