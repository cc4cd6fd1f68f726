"""Objectives and small searches that the samplers' tests share."""

import math

import optuna
import pytest

from swarmcast_optimizers import DESampler, GASampler, PSOSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)
each_kind = pytest.mark.parametrize("kind", [PSOSampler, GASampler, DESampler])


def bowl(trial):
    return sum((trial.suggest_float(f"x{axis}", -5, 5) - axis) ** 2 for axis in range(3))


def mixed(trial):
    cost = math.log10(trial.suggest_float("rate", 1e-5, 1, log=True)) ** 2
    cost += trial.suggest_int("width", 8, 64, step=8) / 8
    cost += trial.suggest_int("fixed", 3, 3) + trial.suggest_float("share", 0, 1, step=0.25)
    if trial.suggest_categorical("cell", ["gru", "lstm", None]) == "lstm":
        cost += trial.suggest_int("layers", 1, 100, log=True) / 100
    return cost


def grid(trial):
    """18 points."""
    cost = trial.suggest_int("depth", 1, 3) + trial.suggest_float("share", 0.1, 0.3, step=0.1)
    return cost + len(trial.suggest_categorical("cell", ["gru", "lstm"])) + trial.suggest_float("fixed", 1, 1)


def branches(trial):
    """1 + 2 + 12 points."""
    network = trial.suggest_categorical("network", ["naive", "linear", "deep"])
    if network == "naive":
        return 0
    if network == "linear":
        return 1 + trial.suggest_categorical("bias", [False, True])
    return trial.suggest_int("depth", 1, 3) + trial.suggest_int("width", 1, 4)


def searched(sampler, objective, trials, **options):
    study = optuna.create_study(sampler=sampler, **options)
    study.optimize(objective, n_trials=trials, catch=[RuntimeError])
    return study


def points(study):
    return [trial.params for trial in study.trials]


def distinct(study):
    """The number of different points."""
    rounded = [{name: round(x, 9) if isinstance(x, float) else x for name, x in p.items()} for p in points(study)]
    return len({frozenset(point.items()) for point in rounded})
