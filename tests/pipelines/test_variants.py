import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from swarmcast import SettingsError
from swarmcast.data.panel import Covariates
from swarmcast.evaluation.backtest import backtest
from swarmcast.tasks import Task
from swarmcast_models.settings import Training
from swarmcast_pipelines.experiments.jobs import FitVariant
from swarmcast_pipelines.settings.editor import ParamsEditor
from swarmcast_pipelines.settings.loading import check_settings, load_settings, variant_settings
from swarmcast_pipelines.settings.variants import Variant
from tests import made_up

TEMPLATE = Path(__file__).parents[2] / "params.yaml"


def test_a_key_replaces_what_it_names_and_keeps_the_rest(tmp_path):
    variants = {"longer": {"set": {"training.epochs": 9}}, "usual": {"set": {"training": {}}}}
    settings = check_settings({"training": {"loss": "mse"}, "split": {"test": "28d"}, "variants": variants}, "")
    longer, usual = (variant_settings(settings, name, tmp_path) for name in variants)
    assert (longer.training.loss, longer.training.epochs, usual.training.loss) == ("mse", 9, "mae")
    assert longer.split == usual.split == settings.split


@pytest.mark.parametrize(
    ("variant", "message"),
    [
        ({"set": {"training.epocs": 1}}, "variants.other.set: training.epocs is not a setting.*training.epochs"),
        ({"set": {"data.target": "x"}}, "a variant cannot set 'data.target'"),
        ({"baseline": "forest"}, "nearest valid value is 'random_forest'"),
        ({"training": {}}, "A variant has 'set', 'baseline'"),
        ({"window": 3}, "window and step_inputs are a baseline's"),
    ],
)
def test_a_wrong_variant_is_refused_before_anything_runs(variant, message):
    with pytest.raises(SettingsError, match=message):
        check_settings({"variants": {"other": variant}}, "params.yaml")


def test_keys_below_a_free_setting_can_be_set_and_cleared(tmp_path):
    editor = ParamsEditor(TEMPLATE)
    editor.set("variants.forest.baseline", "random_forest")
    editor.set("variants", {"short": {"set": {"training.epochs": 2}}})
    editor.save(tmp_path / "params.yaml")
    assert load_settings(tmp_path / "params.yaml").variants == {
        "forest": Variant(baseline="random_forest"),
        "short": Variant(set={"training.epochs": 2}),
    }
    editor.set("variants", {})
    assert not editor.settings("").variants


def test_without_variants_the_stage_loads_no_heavy_library(project_with):
    project = project_with("{}")
    code = (
        "import sys, pathlib; from swarmcast_pipelines.stages.compare import Project, compare;"
        "compare(Project(pathlib.Path())); print({'mlflow', 'torch', 'sklearn'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=project.root, text=True) == "set()\n"
    assert project.variant_results.exists()


@pytest.mark.parametrize("baseline", ["linear_regression", "random_forest"])
@pytest.mark.parametrize("task", [Task(), Task(kind="steps_ahead", reads_past=False)], ids=["day", "no past"])
def test_a_baseline_beats_the_same_hour_of_the_day_before(baseline, task):
    prepared = made_up.prepared(made_up.table("2023-01-01", "2023-05-01"), covariates=Covariates(known=["temperature"]))
    table = FitVariant(Variant(baseline=baseline), task, Training(), 0, None)(prepared)
    assert np.abs(table["forecast"] - table["actual"]).mean() < 0.8 * table["actual"].diff(24).abs().mean()


def test_a_baseline_is_scored_on_the_same_steps_as_a_finalist(trained):
    case = trained("berlin")
    task, period = case.forecaster.manifest.task, case.prepared.periods.test
    table = FitVariant(Variant(baseline="linear_regression"), task, Training(), 0, None)(case.prepared)
    expected = backtest(case.forecaster, case.prepared.panel, period).table
    assert table[["time", "actual"]].equals(expected[["time", "actual"]])
