"""A real-coded genetic algorithm."""

from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from swarmcast_optimizers.history import Array, History, Mask, halfway_to_bounds
from swarmcast_optimizers.population import PopulationSampler, number, one_of, whole_number

Selection = Literal["tournament", "roulette"]
Crossover = Literal["uniform", "blend"]
Mutation = Literal["per_gene", "one_point"]

BLEND_REACH = 0.5
"""The alpha of BLX-alpha: how far beyond its parents a gene may fall, as a share of the gap between them."""
MUTATION_DEVIATION = 0.15
"""The standard deviation of a mutation, as a share of a parameter's range."""


class GASampler(PopulationSampler):
    """Selection, crossover, Gaussian mutation and elitism.

    The `elite_size` best of earlier generations compete as parents without being evaluated again. `mutation_rate` is
    each gene's chance with "per_gene", and the child's chance of one changed gene with "one_point".
    """

    def __init__(
        self,
        *,
        population_size: int = 6,
        seed: int | None = None,
        textbook: bool = False,
        selection: Selection = "tournament",
        tournament_size: int = 3,
        elite_size: int = 2,
        crossover: Crossover = "blend",
        crossover_rate: float = 0.9,
        mutation: Mutation = "per_gene",
        mutation_rate: float = 0.2,
    ) -> None:
        super().__init__(population_size=population_size, seed=seed, textbook=textbook)
        self._selection = one_of("selection", selection, get_args(Selection))
        self._tournament_size = whole_number("tournament_size", tournament_size, 1)
        self._elite_size = whole_number("elite_size", elite_size, 0, population_size)
        self._crossover = one_of("crossover", crossover, get_args(Crossover))
        self._crossover_rate = number("crossover_rate", crossover_rate, 0, 1)
        self._mutation = one_of("mutation", mutation, get_args(Mutation))
        self._mutation_rate = number("mutation_rate", mutation_rate, 0, 1)

    def survivors(self, costs: ArrayLike) -> NDArray[np.intp]:
        """The indices of the members that may breed, best first.

        `costs` are those of whole generations, in the order of their places. The survivors are the best
        `population_size` among the last generation and the elite of those before it.
        """
        ranked = np.argsort(_usable(costs).ravel(), kind="stable")
        older = ranked < len(ranked) - self.population_size
        return ranked[~older | (np.cumsum(older) <= self._elite_size)][: self.population_size]

    def breed(
        self, parents: ArrayLike, costs: ArrayLike, rng: np.random.Generator, *, deviation: float = MUTATION_DEVIATION
    ) -> Array:
        """Breeds one child from `parents`, which are plain, unbounded vectors, one in each row. Lower costs are fitter.

        `deviation` is the standard deviation of a mutation, in the units of the vectors.
        """
        vectors, usable = np.asarray(parents, dtype=float), _usable(costs)
        if vectors.ndim != 2 or not vectors.size or usable.shape != vectors.shape[:1]:
            raise ValueError(f"Give one cost for each row of parents, not shapes {usable.shape} and {vectors.shape}.")
        mother, father = vectors[self._select(usable, 1, rng)]
        no_categories = np.zeros(vectors.shape[1], dtype=bool)
        child: Array = self._mutate(self._cross(mother, father, no_categories, rng), no_categories, deviation, rng)[0]
        return child

    def offspring(self, history: History, member: int, count: int, rng: np.random.Generator) -> Array:
        survivors = self.survivors(history.costs)
        parents = np.concatenate(history.positions)[survivors]
        mothers, fathers = parents[self._select(history.costs.ravel()[survivors], count, rng)]
        children = self._cross(mothers, fathers, history.categorical, rng)
        return halfway_to_bounds(self._mutate(children, history.categorical, MUTATION_DEVIATION, rng), mothers)

    def _select(self, costs: Array, count: int, rng: np.random.Generator) -> NDArray[np.intp]:
        """The indices of `count` mothers and of as many fathers."""
        if self._selection == "roulette":
            return np.searchsorted(np.cumsum(_roulette_shares(costs))[:-1], rng.random((2, count)), side="right")
        ranks = rng.integers(len(costs), size=(2, count, self._tournament_size))
        winners: NDArray[np.intp] = np.argsort(costs, kind="stable")[ranks.min(axis=2)]
        return winners

    def _cross(self, mothers: Array, fathers: Array, categorical: Mask, rng: np.random.Generator) -> Array:
        draws = rng.random(mothers.shape)
        children = np.where(draws < 0.5, mothers, fathers)
        if self._crossover == "blend":
            blended = mothers + ((1 + 2 * BLEND_REACH) * draws - BLEND_REACH) * (fathers - mothers)
            children = np.where(categorical, children, blended)
        return np.where(rng.random((len(mothers), 1)) < self._crossover_rate, children, mothers)

    def _mutate(self, children: Array, categorical: Mask, deviation: float, rng: np.random.Generator) -> Array:
        count, genes = children.shape
        if self._mutation == "per_gene":
            mutated = rng.random(children.shape) < self._mutation_rate
        else:
            point = rng.integers(genes, size=(count, 1))
            mutated = (np.arange(genes) == point) & (rng.random((count, 1)) < self._mutation_rate)
        shifted = children + deviation * rng.standard_normal(children.shape)
        return np.where(mutated, np.where(categorical, rng.random(children.shape), shifted), children)


def _usable(costs: ArrayLike) -> Array:
    numbers = np.asarray(costs, dtype=float)
    return np.where(np.isfinite(numbers), numbers, np.inf)


def _roulette_shares(costs: Array) -> Array:
    """Fitness is the lead over the worst, so costs may have any sign. The mean lead is added to give all a chance."""
    finite = np.isfinite(costs)
    if not finite.any():
        return np.full(len(costs), 1 / len(costs))
    scaled = costs[finite] / (np.abs(costs[finite]).max() or 1)
    lead = scaled.max() - scaled
    fitness = np.zeros(len(costs))
    fitness[finite] = lead + (lead.mean() or 1)
    shares: Array = fitness / fitness.sum()
    return shares
