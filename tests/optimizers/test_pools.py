"""`learn_from` and `hold`."""

import numpy as np
import optuna

from tests.optimizers.searches import bowl, each_kind, points, searched


@each_kind
def test_a_sampler_learns_from_the_trials_of_another_study_from_its_second_generation_on(kind):
    other = searched(kind(population_size=4, seed=9), bowl, 40)

    def search(seed, pool):
        (sampler := kind(population_size=4, seed=seed)).learn_from(pool)
        return searched(sampler, bowl, 8)

    alone, pooled = ([search(seed, pool) for seed in range(4)] for pool in ([], other.trials))
    assert points(alone[0])[:4] == points(pooled[0])[:4]
    assert np.median([each.best_value for each in pooled]) < 0.4 * np.median([each.best_value for each in alone])
    assert not any(point in points(other) for study in pooled for point in points(study))


@each_kind
def test_a_held_niche_goes_on_evolving_though_another_is_better(kind):
    def niches(trial):
        """Their best points lie far apart."""
        if trial.suggest_categorical("model", ["good", "poor"]) == "good":
            return trial.suggest_float("x", -5, 5) ** 2
        return 30 + (trial.suggest_float("y", -5, 5) - 3) ** 2

    def last_in_niche(seed, *, is_told):
        held = [{"model": "poor"}, {"model": "poor"}, {}, {}]
        (sampler := kind(population_size=4, seed=seed)).hold(held if is_told else [])
        study = optuna.create_study(sampler=sampler)
        for values in held * 6:
            study.enqueue_trial(values)
            study.optimize(niches, n_trials=1)
        return [each.value - 30 for each in study.trials[-12:] if each.params["model"] == "poor"]

    told, untold = ([cost for seed in range(3) for cost in last_in_niche(seed, is_told=each)] for each in (True, False))
    assert np.median(told) < 0.5 * np.median(untold)
