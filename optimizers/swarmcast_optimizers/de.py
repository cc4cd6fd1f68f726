"""Differential evolution."""

from typing import Literal, get_args

import numpy as np

from swarmcast_optimizers.history import Array, History, halfway_to_bounds
from swarmcast_optimizers.population import PopulationSampler, number, one_of

Strategy = Literal["rand/1/bin", "current-to-best/1/bin"]


class DESampler(PopulationSampler):
    """Differential evolution: each member is crossed with a mutant, and replaced by the result unless that is worse.

    `mutation_factor` is F and `crossover_rate` is CR. Unless it is given, `strategy` is "rand/1/bin" with `textbook`
    and "current-to-best/1/bin" without.
    """

    smallest_population = 4

    def __init__(
        self,
        *,
        population_size: int = 6,
        seed: int | None = None,
        textbook: bool = False,
        strategy: Strategy | None = None,
        mutation_factor: float = 0.6,
        crossover_rate: float = 0.8,
    ) -> None:
        super().__init__(population_size=population_size, seed=seed, textbook=textbook)
        if strategy is None:
            strategy = "rand/1/bin" if textbook else "current-to-best/1/bin"
        self._strategy = one_of("strategy", strategy, get_args(Strategy))
        self._mutation_factor = number("mutation_factor", mutation_factor, 0, 2)
        self._crossover_rate = number("crossover_rate", crossover_rate, 0, 1)

    def offspring(self, history: History, member: int, count: int, rng: np.random.Generator) -> Array:
        # Greedy replacement leaves each member at the best of its own trials.
        population, costs = history.personal_bests()
        target, best, f = population[member], population[np.argmin(costs)], self._mutation_factor
        others = np.delete(population, member, axis=0)
        a, b, c = others[rng.random((count, len(others))).argsort(axis=1)[:, :3].T]
        base = a if self._strategy == "rand/1/bin" else target + f * (best - target)
        mutant = base + f * (b - c)

        if history.categorical.any():
            # For a category, F is the probability of taking the best's value, and of a new draw where b and c differ.
            to_best, to_new, anywhere = rng.random((3, *mutant.shape))
            kept = a if self._strategy == "rand/1/bin" else np.where(to_best < f, best, target)
            mutant = np.where(history.categorical, np.where((b != c) & (to_new < f), anywhere, kept), mutant)

        from_mutant = rng.random(mutant.shape) < self._crossover_rate
        from_mutant[np.arange(count), rng.integers(len(target), size=count)] = True
        return halfway_to_bounds(np.where(from_mutant, mutant, target), target)
