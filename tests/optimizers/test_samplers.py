import math
import sys

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from swarmcast_optimizers import DESampler, GASampler, Place, PSOSampler
from tests import processes

pytestmark = pytest.mark.parametrize("kind", [PSOSampler, GASampler, DESampler])
optuna.logging.set_verbosity(optuna.logging.ERROR)


def bowl(trial):
    return sum((trial.suggest_float(f"x{axis}", -5, 5) - axis) ** 2 for axis in range(3))


def mixed(trial):
    cost = (
        math.log10(trial.suggest_float("rate", 1e-5, 1, log=True)) ** 2 + trial.suggest_int("width", 8, 64, step=8) / 8
    )
    cost += trial.suggest_int("fixed", 3, 3) + trial.suggest_float("share", 0, 1, step=0.25)
    if trial.suggest_categorical("cell", ["gru", "lstm", None]) == "lstm":
        cost += trial.suggest_int("layers", 1, 100, log=True) / 100
    return cost


def searched(sampler, objective, trials, **options):
    study = optuna.create_study(sampler=sampler, **options)
    study.optimize(objective, n_trials=trials, catch=[RuntimeError])
    return study


def points(study):
    return [trial.params for trial in study.trials]


def test_it_beats_random_search(kind):
    def typical_best(sampler):
        return np.median([searched(sampler(seed=seed), bowl, 120).best_value for seed in range(7)])

    assert typical_best(kind) < 0.5 * typical_best(optuna.samplers.RandomSampler)


def test_maximising_mirrors_minimising(kind):
    maximised = searched(kind(seed=0), lambda trial: -mixed(trial), 24, direction="maximize")
    assert points(maximised) == points(searched(kind(seed=0), mixed, 24))


def test_the_seed_changes_the_search(kind):
    assert points(searched(kind(seed=0), bowl, 2)) != points(searched(kind(seed=1), bowl, 2))


def test_a_new_sampler_resumes_where_another_stopped(kind):
    study = searched(kind(seed=3), mixed, 9)
    study.sampler = kind(seed=3)
    study.optimize(mixed, n_trials=15)
    assert points(study) == points(searched(kind(seed=3), mixed, 24))


def test_the_order_in_which_a_generation_finishes_does_not_matter(kind):
    study = optuna.create_study(sampler=kind(seed=3, population_size=5))
    for _ in range(4):
        for trial in reversed([study.ask() for _ in range(5)]):
            study.tell(trial, mixed(trial))
    assert points(study) == points(searched(kind(seed=3, population_size=5), mixed, 20))


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_a_retry_takes_the_place_of_the_trial_it_replaces(kind):
    study = searched(kind(seed=3), mixed, 8)
    optuna.storages.RetryHeartbeatStaleTrialCallback()(study, study.tell(study.ask(), state=TrialState.FAIL))
    study.optimize(mixed, n_trials=12)
    assert study.sampler.places(study)[9] == Place(generation=1, member=2)
    assert points(study)[:8] + points(study)[9:] == points(searched(kind(seed=3), mixed, 20))


@pytest.mark.parametrize("mishap", [optuna.TrialPruned, RuntimeError, math.nan, -math.inf])
def test_trials_without_a_usable_result_rank_last(kind, mishap):
    def objective(outcome):
        def run(trial):
            cost = bowl(trial)
            if trial.number % 4:
                return cost
            if isinstance(outcome, float):
                return outcome
            raise outcome

        return run

    assert points(searched(kind(seed=1), objective(mishap), 24)) == points(
        searched(kind(seed=1), objective(math.inf), 24)
    )


def test_the_first_generation_spreads_over_a_log_scale(kind):
    study = searched(kind(seed=0, population_size=5), mixed, 5)
    assert sorted(math.floor(math.log10(point["rate"])) for point in points(study)) == [-5, -4, -3, -2, -1]


def test_nonsense_is_refused(kind):
    with pytest.raises(ValueError, match="population_size must be a whole number of at least"):
        kind(population_size=1)
    with pytest.raises(ValueError, match="one objective"):
        searched(kind(), lambda trial: (bowl(trial), 0), 1, directions=["minimize"] * 2)


def test_importing_it_does_not_import_torch(kind, tmp_path):
    program = f"import sys; from swarmcast_optimizers import {kind.__name__}; print('torch' in sys.modules)"
    assert processes.run(sys.executable, "-c", program, cwd=tmp_path) == "False\n"
