import functools
import math
import pickle

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution
from optuna.trial import TrialState

from swarmcast_optimizers import Place
from tests.optimizers.searches import bowl, branches, each_kind, grid, mixed, points, searched

pytestmark = each_kind


@functools.cache
def typical_best(sampler, objective, trials, **options):
    return np.median([searched(sampler(seed=seed, **options), objective, trials).best_value for seed in range(3)])


def test_the_textbook_form_beats_random_search(kind):
    random = typical_best(optuna.samplers.RandomSampler, bowl, 120)
    assert typical_best(kind, bowl, 120, textbook=True) < 0.5 * random


def test_the_default_form_beats_tpe_and_the_textbook_form(kind):
    rivals = typical_best(optuna.samplers.TPESampler, bowl, 42), typical_best(kind, bowl, 42, textbook=True)
    assert typical_best(kind, bowl, 42) < 0.5 * min(rivals)


def test_categories_evolve_whatever_their_order(kind):
    def mismatches(trial):
        return sum(trial.suggest_categorical(f"c{at}", list("abcde")) != best for at, best in enumerate("caebda"))

    # Sixty random trials come this close in one search of eleven.
    assert typical_best(kind, mismatches, 60) <= 1


def test_the_better_branch_is_found_and_tuned(kind):
    def objective(trial):
        network = trial.suggest_categorical("network", ["a", "b", "c"])
        offsets = [trial.suggest_float(f"{network}.{name}", 0, 1) - 0.8 for name in "xy"]
        return (network != "b") / 2 + math.hypot(*offsets)

    assert typical_best(kind, objective, 48) < 0.05


def test_enqueued_and_added_trials_join_the_population(kind):
    best = {"x0": 0.0, "x1": 1.0, "x2": 2.0}
    enqueued, added = (optuna.create_study(sampler=kind(seed=0)) for _ in range(2))
    enqueued.enqueue_trial(best)
    enqueued.optimize(bowl, n_trials=18)
    added.add_trial(
        optuna.create_trial(params=best, distributions=dict.fromkeys(best, FloatDistribution(-5, 5)), value=0)
    )
    added.optimize(bowl, n_trials=17)
    assert points(added) == points(enqueued)
    unaided = searched(kind(seed=0), bowl, 18)
    assert points(added)[1:6] == points(unaided)[1:6]
    assert points(added)[6:] != points(unaided)[6:]


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_enqueued_values_outside_the_space_harm_no_other_trial(kind):
    study = optuna.create_study(sampler=kind(seed=0))
    study.enqueue_trial({"depth": 70, "unused": 1})
    study.enqueue_trial({"cell": "misspelt"})
    study.optimize(grid, n_trials=14, catch=[ValueError])
    assert [trial.number for trial in study.trials if trial.state != TrialState.COMPLETE] == [1]


def test_a_range_may_depend_on_another_parameter(kind):
    def objective(trial):
        high = trial.suggest_int("high", 0, 9)
        return abs(trial.suggest_float("x", 0, high) - 6.5) + high / 100

    assert typical_best(kind, objective, 48) < 0.2


@pytest.mark.parametrize("value", [0.0, math.inf, math.nan, 1e308, 5e-324])
def test_flat_or_extreme_results_never_stall_the_search(kind, value):
    study = searched(kind(seed=0), lambda trial: math.copysign(value, bowl(trial) - 20), 24)
    assert len({point["x0"] for point in points(study)}) > 6


def test_maximising_mirrors_minimising(kind):
    maximised = searched(kind(seed=0), lambda trial: -mixed(trial), 24, direction="maximize")
    assert points(maximised) == points(searched(kind(seed=0), mixed, 24))


def test_the_seed_changes_the_search(kind):
    assert points(searched(kind(seed=0), bowl, 2)) != points(searched(kind(seed=1), bowl, 2))


@pytest.mark.parametrize("objective", [mixed, branches])
def test_a_search_resumed_at_every_trial_is_the_unbroken_one(kind, objective):
    storage = optuna.storages.InMemoryStorage()
    for _ in range(20):
        study = searched(kind(seed=3), objective, 1, storage=storage, study_name="resumed", load_if_exists=True)
    assert points(study) == points(searched(kind(seed=3), objective, 20))


@pytest.mark.parametrize("textbook", [False, True])
@pytest.mark.parametrize("objective", [mixed, grid])
def test_the_order_in_which_a_generation_runs_does_not_matter(kind, objective, textbook):
    study = optuna.create_study(sampler=kind(seed=3, population_size=5, textbook=textbook))
    for _ in range(5):
        for trial in reversed([study.ask() for _ in range(5)]):
            study.tell(trial, objective(trial))
    assert points(study) == points(searched(kind(seed=3, population_size=5, textbook=textbook), objective, 25))


@pytest.mark.parametrize("objective", [mixed, grid])
def test_six_threads_that_finish_each_generation_make_the_search_of_one(kind, objective):
    study = optuna.create_study(sampler=kind(seed=3))
    for _ in range(4):
        study.optimize(objective, n_trials=6, n_jobs=6)
    assert points(study) == points(searched(kind(seed=3), objective, 24))


def test_one_sampler_serves_several_studies_in_turn(kind):
    shared = kind(seed=3)
    cases = [(bowl, "minimize"), (bowl, "maximize"), (lambda trial: bowl(trial) % 7, "maximize"), (mixed, "minimize")]
    studies = [optuna.create_study(sampler=shared, study_name="same", direction=direction) for _, direction in cases]
    for _ in range(14):
        for study, (objective, _) in zip(studies, cases, strict=True):
            study.optimize(objective, n_trials=1)
    for study, (objective, direction) in zip(studies, cases, strict=True):
        assert points(study) == points(searched(kind(seed=3), objective, 14, direction=direction))


def test_a_pickled_study_goes_on_with_its_unseeded_sampler(kind):
    study = searched(kind(), mixed, 8)
    copy = pickle.loads(pickle.dumps(study))
    for each in (study, copy):
        each.optimize(mixed, n_trials=6)
    assert points(copy) == points(study)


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


def test_a_trial_that_breaks_a_constraint_ranks_last(kind):
    def constrained(trial):
        trial.set_constraint("memory", 1 if trial.number % 4 == 0 else -1)
        return bowl(trial)

    infinite = searched(kind(seed=1), lambda trial: bowl(trial) + (0 if trial.number % 4 else math.inf), 18)
    assert points(searched(kind(seed=1), constrained, 18)) == points(infinite)


def test_the_first_generation_spreads_over_a_log_scale(kind):
    study = searched(kind(seed=0, population_size=5, textbook=True), mixed, 5)
    assert sorted(math.floor(math.log10(point["rate"])) for point in points(study)) == [-5, -4, -3, -2, -1]


def test_a_study_with_two_objectives_is_refused(kind):
    with pytest.raises(ValueError, match="one objective"):
        searched(kind(), lambda trial: (bowl(trial), 0), 1, directions=["minimize"] * 2)
