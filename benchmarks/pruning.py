"""What pruning saves and what it loses: python -m benchmarks.pruning PROJECT

Random candidates are trained to the end. Searches of the default size are then replayed on draws from their curves.
"""

import sys
from pathlib import Path

import numpy as np
import optuna

from swarmcast.arrays import Floats
from swarmcast.data.prepared import Prepared
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.search.jobs import TrainAndValidate
from swarmcast_pipelines.search.proposals import suggest
from swarmcast_pipelines.search.study import pruning_limits
from swarmcast_pipelines.settings.search import Search

CANDIDATES, SEARCHES, BEST = 24, 500, 3
POPULATION, GENERATIONS = Search().population, Search().generations


def train_curves(project: Project) -> Floats:
    prepared, settings = Prepared.load(project.prepared), project.settings
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(settings.seed))
    candidates = [suggest(study.ask(), settings.training, seed) for seed in range(CANDIDATES)]
    return np.array([TrainAndValidate(settings.task, settings.training, each)(prepared).errors for each in candidates])


def rounds_run(curves: Floats) -> Floats:
    """By candidate, if the search meets them in this order."""
    rounds = np.full(len(curves), curves.shape[1])
    for first in range(POPULATION, len(curves), POPULATION):
        limits = pruning_limits(curves[:first][rounds[:first] == curves.shape[1]].tolist(), "mae")
        for candidate in range(first, first + POPULATION):
            is_behind = np.minimum.accumulate(curves[candidate])[:-1] > limits
            if is_behind.any():
                rounds[candidate] = is_behind.argmax() + 1
    return rounds


def replay(curves: Floats) -> str:
    rng, saved, lost = np.random.default_rng(0), [], []
    for _ in range(SEARCHES):
        shuffled = rng.permutation(curves)[: POPULATION * GENERATIONS]
        rounds = rounds_run(shuffled)
        saved.append(1 - rounds[POPULATION:].mean() / curves.shape[1])
        lost.append(rounds[np.argsort(shuffled[:, -1])[:BEST]] < curves.shape[1])
    return (
        f"After the first generation, pruning saves {np.mean(saved):.0%} of training. It stops the best candidate in "
        f"{np.mean(lost, axis=0)[0]:.0%} of searches, and {np.mean(lost):.0%} of the best {BEST}."
    )


if __name__ == "__main__":
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    print(replay(train_curves(Project(Path(sys.argv[1])))))
