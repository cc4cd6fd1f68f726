"""A real-coded genetic algorithm."""

import math

import numpy as np

from swarmcast_optimizers.population import Array, History, PopulationSampler, halfway_to_bounds, require

MUTATION_DEVIATION = 0.15


class GASampler(PopulationSampler):
    """Tournament selection, uniform crossover, per-gene Gaussian mutation and elitism.

    The `elite_size` best of earlier generations compete as parents without being evaluated again.
    """

    def __init__(
        self,
        *,
        population_size: int = 6,
        seed: int | None = None,
        tournament_size: int = 3,
        elite_size: int = 2,
        crossover_rate: float = 0.9,
        mutation_rate: float = 0.2,
    ) -> None:
        super().__init__(population_size=population_size, seed=seed)
        require("tournament_size", tournament_size, 1, math.inf)
        require("elite_size", elite_size, 0, population_size)
        require("crossover_rate", crossover_rate, 0, 1)
        require("mutation_rate", mutation_rate, 0, 1)
        self._tournament_size, self._elite_size = tournament_size, elite_size
        self._crossover_rate, self._mutation_rate = crossover_rate, mutation_rate

    def propose(self, history: History, member: int, rng: np.random.Generator) -> Array:
        ranked = self._ranked_population(history)
        mother, father = ranked[rng.integers(len(ranked), size=(2, self._tournament_size)).min(axis=1)]
        genes = len(mother)
        child = np.where(rng.random(genes) < 0.5, mother, father) if rng.random() < self._crossover_rate else mother
        mutated = rng.random(genes) < self._mutation_rate
        if (ranked == child).all(axis=1).any():
            # A copy would spend a trial on a point that is already known.
            mutated[rng.integers(genes)] = True
        return halfway_to_bounds(child + mutated * rng.normal(0, MUTATION_DEVIATION, genes), child)

    def _ranked_population(self, history: History) -> Array:
        """The best of the last generation and of the elite before it, best first."""
        older, older_costs = history.positions[:-1].reshape(-1, history.positions.shape[-1]), history.costs[:-1].ravel()
        elite = np.argsort(older_costs, kind="stable")[: self._elite_size]
        positions = np.concatenate([older[elite], history.positions[-1]])
        costs = np.concatenate([older_costs[elite], history.costs[-1]])
        ranked: Array = positions[np.argsort(costs, kind="stable")[: self.population_size]]
        return ranked
