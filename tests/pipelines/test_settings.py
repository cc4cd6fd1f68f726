from pathlib import Path

import pytest
from ruamel.yaml import YAML

from swarmcast import SettingsError
from swarmcast_pipelines.experiments.recipes import recipe_file, recipe_names
from swarmcast_pipelines.settings.editor import ParamsEditor
from swarmcast_pipelines.settings.loading import load_settings, parse_assignment
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.stages.fingerprint import SETTINGS_OF

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("search: {populaton: 8}", "search.populaton is not a setting. The nearest is search.population"),
        ("epochs: 8", "The nearest is training.epochs"),
        ("search: {population: 0}", "search.population cannot be 0.*nearest valid value is 1"),
        ("search: {population: 3}", "de needs a population of at least 4"),
        ("task: {quantiles: [0.1, 90]}", "task.quantiles cannot be 90.*nearest valid value is 0.999"),
        ("search: {samplers: [pos]}", "search.samplers cannot be 'pos'. The nearest valid value is 'pso'.*'random'.$"),
        ("search: {samplers: []}", "search.samplers must be a list"),
        ("task: {issue_time: '25:00'}", "task.issue_time: '25:00' is not a time of day"),
        ("training: {networks: [dayencoder]}", "training.networks.*nearest is 'day_encoder'"),
        ("calendar: {country: Germany}", "calendar.country.*nearest is 'DE'"),
        ("task: {steps: 6}", "task: steps has no meaning for day_ahead"),
        ("calendar: {country: AU, subdivision: NS}", "calendar.*'NSW'"),
        ("split: {test: 28}", "split.test: 28 is not auto, a share"),
        ("covariates: {known: [a], past: [a]}", "covariates: name each column once"),
        ("update: {every: 12h}", "neither never nor a whole number of days"),
        ("ensemble: {members: [tree]}", "The nearest valid value is 'trees'"),
        ("format_version: 3", "Upgrade Swarmcast"),
        ("seed: 1\nsearch: [", "line 2.*not valid YAML"),
        ("search:", "search must hold settings"),
    ],
)
def test_a_wrong_setting_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "params.yaml").write_text(text)
    with pytest.raises(SettingsError, match=f"^params.yaml.*{message}"):
        load_settings(tmp_path / "params.yaml")


def test_yaml_is_read_as_dvc_reads_it(tmp_path):
    (tmp_path / "params.yaml").write_text(
        "calendar: {country: NO}\ntask:\n  issue_time: 10:00\nchecks: {max_missing: 1e-3}"
    )
    settings = load_settings(tmp_path / "params.yaml")
    assert (settings.calendar.country, settings.task.issue_time, settings.checks.max_missing) == ("NO", "10:00", 0.001)


def test_the_template_shows_the_defaults():
    about_the_sample = {"data", "calendar"}
    template = load_settings(ROOT / "params.yaml")
    assert template.model_dump(exclude=about_the_sample) == Settings().model_dump(exclude=about_the_sample)


def test_editing_keeps_comments_and_text(tmp_path):
    editor = ParamsEditor(ROOT / "params.yaml")
    editor.set("data.target", 'a: "b" # ${c}')
    for assignment in ("split.test_start=2014-01-01", "search.pruning=false", "search.samplers=[de]"):
        editor.set(*parse_assignment(assignment))
    editor.save(tmp_path / "params.yaml")
    settings = load_settings(tmp_path / "params.yaml")
    assert (settings.data.target, str(settings.split.test_start)) == ('a: "b" # ${c}', "2014-01-01")
    assert (settings.search.pruning, settings.search.samplers) == (False, ("de",))
    assert "# the column to forecast" in (tmp_path / "params.yaml").read_text()


@pytest.mark.parametrize("stage", SETTINGS_OF)
def test_dvc_tracks_the_template_settings_that_a_stage_depends_on(stage):
    """DVC fails on a key that params.yaml lacks, so those that format 1 did not have are left to the fingerprints."""
    yaml = YAML(typ="safe")
    declared, template = yaml.load(ROOT / "dvc.yaml")["stages"][stage], yaml.load(ROOT / "params.yaml")
    declared = declared.get("do", declared)
    expected = set()
    for section, keys in SETTINGS_OF[stage].items():
        is_whole = keys is True or (stage, section) == ("ingest", "data")
        expected |= {section} if is_whole else {f"{section}.{key}" for key in keys if key in template[section]}
    assert set(declared.get("params", [])) == expected - {"data.unit", "ensemble", "incumbent", "update"}
    assert f".swarmcast/fingerprints/{stage}.json" in declared["deps"]


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/forecasting/stored/*/params.yaml")), ids=lambda p: p.parent.name
)
def test_the_settings_of_every_format_version_still_open_and_mean_the_same(path):
    settings = load_settings(path)
    assert (settings.data.timezone, settings.calendar.country) == ("Europe/Lisbon", "PT")
    assert (settings.task.issue_time, settings.task.quantiles) == ("24:00", (0.1, 0.5, 0.9))
    assert (settings.search.samplers, settings.search.population, settings.training.epochs) == (
        ("pso", "ga", "de"),
        4,
        60,
    )


@pytest.mark.parametrize(
    ("text", "every", "members"),
    [
        ("format_version: 2", "1d", ("network", "trees", "linear", "kernel")),
        ("format_version: 1", "never", ("network", "trees", "linear", "kernel")),
        ("seed: 1", "never", ("network", "trees", "linear", "kernel")),
        ("format_version: 1\nupdate: {every: 1w}", "1w", ("network", "trees", "linear", "kernel")),
        ("format_version: 1\ntraining: {networks: [cnn_lstm]}", "never", ("network",)),
    ],
)
def test_only_new_projects_update_and_an_old_recipe_stays_frozen(tmp_path, text, every, members):
    (path := tmp_path / "params.yaml").write_text(text)
    settings = load_settings(path)
    assert (str(settings.update.every), settings.ensemble.members) == (every, members)
    assert settings.is_frozen == (members == ("network",))


@pytest.mark.parametrize("text", ["seed: 1", "format_version: 1\nsearch: {population: 6}"])
def test_format_1_keeps_the_released_search(tmp_path, text):
    (path := tmp_path / "params.yaml").write_text(text)
    search = load_settings(path).search
    assert (search.generations, search.folds, search.varies, search.warm_start) == (2, 1, (), False)
    assert (search.pool_of("ga"), search.judges_in_ensemble) == (("ga",), False)


@pytest.mark.parametrize("recipe", recipe_names())
def test_a_recipe_keeps_its_papers_frozen_protocol(recipe):
    params = ParamsEditor(ROOT / "params.yaml")
    params.overlay(recipe_file(recipe), without=())
    assert params.settings("a recipe", ROOT).is_frozen


def test_special_days_can_be_set_by_kind():
    editor = ParamsEditor(ROOT / "params.yaml")
    editor.set("calendar", {"special_days": {"shutdown": ["2025-08-04..2025-08-05"]}})
    (named,) = editor.settings("--set").calendar.named_days
    assert (named.kind, len(named.days)) == ("shutdown", 2)
