import importlib.metadata
import shutil

import pytest

from swarmcast_pipelines import fingerprints
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.stages.fingerprint import SETTINGS_OF, stage_fingerprint
from swarmcast_pipelines.stages.search import study_name


def all_prints(**settings):
    return {stage: stage_fingerprint(stage, Settings(**settings)) for stage in SETTINGS_OF}


def changed(before, after):
    return {stage for stage in before if before[stage] != after[stage]}


@pytest.fixture
def edit(monkeypatch, tmp_path):
    """Adds a line to a module, in a copy of the source that the fingerprints then read."""
    for package in fingerprints.OUR_PACKAGES:
        left_out = shutil.ignore_patterns("__pycache__", "*.gz")
        shutil.copytree(fingerprints.source_of(package), tmp_path / package, ignore=left_out)

    def source_of(module):
        path = tmp_path.joinpath(*module.split("."))
        return path if path.is_dir() else path.with_suffix(".py")

    def edit(module, line):
        source_of(module).write_text(f"{source_of(module).read_text()}{line}\n")

    monkeypatch.setattr(fingerprints, "source_of", source_of)
    return edit


@pytest.mark.parametrize(
    ("module", "stages"),
    [
        ("swarmcast.reading.files.workbooks", {"ingest", "train", "compare", "evaluate", "package"}),
        ("swarmcast_pipelines.validation.rules", {"validate"}),
        ("swarmcast_optimizers.pso", {"search", "train", "compare"}),
        ("swarmcast_models.networks.day_encoder", {"search", "train", "compare", "evaluate"}),
        ("swarmcast_pipelines.report.png_plots", {"evaluate"}),
        ("swarmcast_serving.service", {"package"}),
        ("swarmcast_pipelines.cli.data", set()),
    ],
)
def test_new_code_redoes_the_stages_that_use_it(edit, module, stages):
    before = all_prints()
    edit(module, "NEW = 1")
    assert changed(before, all_prints()) == stages


def test_a_comment_redoes_only_the_bento_which_holds_the_source(edit):
    before, study = all_prints(), study_name("pso", Settings(), "data")
    for module in ("swarmcast.windows.windows", "swarmcast_models.networks.day_encoder"):
        edit(module, "# A remark.")
    assert changed(before, all_prints()) == {"package"}
    assert study_name("pso", Settings(), "data") == study


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("x = f(1, 'a')", 'x = f(\r\n    1,  # Why.\r\n    "a",\r\n)\r\n', True),
        ("def f():\n  return 1", "'Module.'\ndef f():\n    'Function.'\n    return 1", True),
        ("X = 1", "X = 1\n'What it means.'", True),
        ("x = '# a'", "x = '# b'", False),
        ("x = 1", "x = 1.0", False),
        ("def (", "def [", False),
        ("x = 0", "x = None", False),
        ("x = ''", "x = None", False),
        ("x = a[1:]", "x = a[:1]", False),
        ("def f(*, a=1, b): pass", "def f(*, a, b=1): pass", False),
        ("if a:\n  b()\nc()", "if a:\n  b()\n  c()", False),
    ],
)
def test_source_counts_by_what_it_does(one, other, same):
    assert (fingerprints.syntax_digest(one) == fingerprints.syntax_digest(other)) == same


def test_an_edited_template_counts_as_code(tmp_path):
    hashes = set()
    for text in ("# One", "# Two"):
        (tmp_path / "page.jinja").write_text(text)
        hashes.add(fingerprints.code_hash(tmp_path))
    assert len(hashes) == 2


def test_another_release_of_torch_searches_again_but_another_build_does_not(monkeypatch):
    real = importlib.metadata.version

    def study_with(torch):
        monkeypatch.setattr(importlib.metadata, "version", lambda name: torch if name == "torch" else real(name))
        return study_name("pso", Settings(), "data")

    assert study_with("2.13.0+cpu") == study_with("2.13.0+cu130") == study_with("2.13.0") != study_with("2.13.1+cpu")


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
