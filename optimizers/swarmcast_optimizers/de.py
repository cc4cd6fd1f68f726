"""Differential evolution."""

import numpy as np

from swarmcast_optimizers.population import Array, History, PopulationSampler, halfway_to_bounds, require


class DESampler(PopulationSampler):
    """DE/rand/1/bin, where `mutation_factor` is F and `crossover_rate` is CR."""

    smallest_population = 4

    def __init__(
        self,
        *,
        population_size: int = 6,
        seed: int | None = None,
        mutation_factor: float = 0.6,
        crossover_rate: float = 0.8,
    ) -> None:
        super().__init__(population_size=population_size, seed=seed)
        require("mutation_factor", mutation_factor, 0, 2)
        require("crossover_rate", crossover_rate, 0, 1)
        self._mutation_factor, self._crossover_rate = mutation_factor, crossover_rate

    def propose(self, history: History, member: int, rng: np.random.Generator) -> Array:
        # Greedy replacement leaves each member at the best of its own trials.
        population, _ = history.personal_bests()
        target = population[member]
        a, b, c = rng.permutation(np.delete(population, member, axis=0))[:3]
        mutant = a + self._mutation_factor * (b - c)
        from_mutant = rng.random(len(target)) < self._crossover_rate
        from_mutant[rng.integers(len(target))] = True
        return halfway_to_bounds(np.where(from_mutant, mutant, target), target)
