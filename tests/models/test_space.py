import subprocess
import sys

import pytest
from pydantic import ValidationError

from swarmcast_models.settings import Training
from swarmcast_models.space import Hyperparameter


def narrowed(network, name, setting):
    return Training(hyperparameters={network: {name: setting}}).space(network)[name]


@pytest.mark.parametrize(
    ("name", "setting", "expected"),
    [
        ("units", 500, {"default": 500}),
        ("dense_units", 0, {"default": 0}),
        ("weight_decay", 0, {"default": 0.0}),
        ("cell", ["gru", "rnn"], {"default": "gru", "choices": ("gru", "rnn")}),
        ("units", [32, 48], {"default": 48, "choices": (32, 48)}),
        ("units", {"low": 60, "high": 80}, {"default": 60, "low": 60, "high": 80, "log": True}),
        ("units", {"low": 30, "high": 80, "step": 10}, {"default": 50, "low": 30, "high": 80, "step": 10}),
        ("dropout", {"high": 0.5, "default": 0.2}, {"default": 0.2, "low": 0.0, "high": 0.5}),
        ("weight_decay", {"low": 0}, {"default": 0.1, "low": 0.0, "high": 0.5}),
        ("window", {"low": 6, "high": 48}, {"default": 27, "low": 6, "high": 48}),
        ("window", "auto", {"default": "auto"}),
    ],
)
def test_a_setting_fixes_or_narrows_a_hyperparameter(name, setting, expected):
    assert repr(narrowed("cnn_lstm", name, setting)) == repr(Hyperparameter(**expected))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mpl": {"layers": 2}}, "nearest is 'mlp'"),
        ({"dropout": 0.1}, "name the network first"),
        ({"mlp": {"drop_out": 0}}, "nearest is 'dropout'"),
        ({"mlp": {"activation": "rleu"}}, "nearest valid value is 'relu'"),
        ({"mlp": {"activation": {"low": 1, "high": 2}}}, "it has no range"),
        ({"mlp": {"layers": 5}}, "nearest valid value is 4"),
        ({"mlp": {"layers": True}}, "not a whole number"),
        ({"mlp": {"layers": []}}, "is empty"),
        ({"mlp": {"units_1": 0}}, "nearest valid value is 1"),
        ({"mlp": {"units_1": 2.5}}, "not a whole number"),
        ({"mlp": {"units_1": {"lo": 3}}}, "nearest is 'low'"),
        ({"mlp": {"units_1": {"low": 80, "high": 30}}}, "`high` at or above"),
        ({"mlp": {"units_1": {"low": 30, "high": 80, "step": 16}}}, "steps of 16"),
        ({"mlp": {"window": {"low": 3}}}, "needs `low` and `high`"),
        ({"mlp": {"dropout": {"log": True}}}, "must lie above 0"),
        ({"mlp": {"learning_rate": float("inf")}}, "not a number"),
        ({"mlp": {"learning_rate": "fast"}}, "not a number"),
    ],
)
def test_a_mistake_is_explained(settings, message):
    with pytest.raises(ValidationError, match=message):
        Training(hyperparameters=settings)


def test_settings_and_the_search_need_no_torch():
    script = (
        "import sys, swarmcast_pipelines.search.runner, swarmcast_pipelines.search.selecting as selecting;"
        "training = {'networks': 'mlp', 'hyperparameters': {'mlp': {'layers': 2}}};"
        "selecting.default_member('network', selecting.Settings(training=training));"
        "sys.exit('torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
