"""Initial weights as chromosomes. None is stored: its lineage breeds it again whenever it is needed."""

import numpy as np

from swarmcast.arrays import Floats
from swarmcast_models.candidate import Lineage
from swarmcast_optimizers import GASampler


def chromosome(lineage: Lineage, length: int) -> Floats:
    """One gene for each weight. Those of a first generation are uniform from 0 to 1."""

    def rng(generation: int, member: int) -> np.random.Generator:
        return np.random.default_rng([lineage.seed, generation, member])

    if not lineage.costs:
        return rng(0, lineage.member).random(length)
    population, costs = len(lineage.costs[0]), np.array(lineage.costs, dtype=float).ravel()
    ga = GASampler(population_size=population, **lineage.breeding)
    living = {member: rng(0, member).random(length) for member in range(population)}
    for generation in range(1, len(lineage.costs) + 1):
        born = generation * population
        survivors = ga.survivors(costs[:born])
        parents = np.array([living[index] for index in survivors])
        # One who is too weak to survive now may yet be among the elite of the older generations.
        fittest = np.argsort(costs[:born], kind="stable")[:population]
        living = {index: living[index] for index in fittest}
        for member in range(population):
            living[born + member] = ga.breed(parents, costs[survivors], rng(generation, member))
    return living[born + lineage.member]
