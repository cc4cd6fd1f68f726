"""No point is tried twice while untried ones remain."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import optuna
import pytest

from swarmcast_optimizers import GASampler
from tests.optimizers.searches import bowl, branches, distinct, each_kind, grid, points, searched


@each_kind
@pytest.mark.parametrize("textbook", [False, True])
@pytest.mark.parametrize(("objective", "size"), [(grid, 18), (branches, 15)])
def test_a_small_space_is_covered_before_any_point_comes_again(kind, textbook, objective, size):
    for seed in range(4):
        study = searched(kind(seed=seed, textbook=textbook, population_size=4 + seed), objective, size)
        assert distinct(study) == size
    study.optimize(objective, n_trials=10)
    assert distinct(study) == size


@each_kind
@pytest.mark.parametrize("after", [0, 2, 6, 8])
def test_enqueued_and_added_points_are_not_tried_again(kind, after):
    study = searched(kind(seed=after), grid, after)
    unbroken = searched(kind(seed=after), grid, 18).trials
    study.add_trial(unbroken[after + 2])
    coming = unbroken[after + 3].params
    study.enqueue_trial(coming | {"share": round(coming["share"], 1)})
    study.optimize(grid, n_trials=17 - after)
    assert distinct(study) == 18


@each_kind
@pytest.mark.parametrize("mishap", [RuntimeError, optuna.TrialPruned])
def test_points_that_gave_no_result_are_not_tried_again(kind, mishap):
    def objective(trial):
        if grid(trial) < 6.25:
            raise mishap
        return 1

    assert distinct(searched(kind(seed=0), objective, 18)) == 18


@each_kind
def test_a_trial_that_stops_between_suggestions_bars_nothing(kind):
    def objective(trial):
        if trial.number == 1:
            trial.suggest_int("depth", 1, 3)
            raise RuntimeError
        return grid(trial)

    assert distinct(searched(kind(seed=0), objective, 19)) == 19


@each_kind
def test_a_population_that_has_converged_still_tries_new_points(kind):
    assert len({tuple(point.values()) for point in points(searched(kind(seed=0, textbook=True), bowl, 150))}) == 150


@each_kind
def test_trials_asked_for_all_at_once_differ(kind):
    study = optuna.create_study(sampler=kind(seed=0))
    for _ in range(18):
        grid(study.ask())
    assert distinct(study) == 18


def slow_grid(trial):
    time.sleep(trial.number % 3 / 200)
    cost = grid(trial)
    time.sleep(cost % 1 / 20)
    return cost


@each_kind
@pytest.mark.parametrize("threads", [3, 8])
def test_free_running_threads_repeat_no_point(kind, threads):
    study = optuna.create_study(sampler=kind(seed=0))
    study.optimize(slow_grid, n_trials=18, n_jobs=threads)
    assert distinct(study) == 18


def work(storage):
    optuna.load_study(study_name="shared", storage=storage, sampler=GASampler(seed=0)).optimize(slow_grid, n_trials=6)


def test_free_running_processes_on_one_database_repeat_no_point(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    study = optuna.create_study(study_name="shared", storage=storage)
    with ProcessPoolExecutor(3, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(work, [storage] * 3))
    assert distinct(study) == 18


@each_kind
def test_the_brackets_of_hyperband_draw_different_points(kind):
    def objective(trial):
        cost = bowl(trial)
        trial.report(cost, 1)
        if trial.should_prune():
            raise optuna.TrialPruned
        return cost

    study = searched(kind(seed=0), objective, 40, pruner=optuna.pruners.HyperbandPruner(1, 9), study_name="brackets")
    assert distinct(study) == 40
