"""Initial weights as chromosomes. None is stored: each is bred again from its lineage when it is needed."""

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
    chromosomes = {member: rng(0, member).random(length) for member in range(population)}
    for generation in range(1, len(lineage.costs) + 1):
        bred_so_far = generation * population
        survivors = ga.survivors(costs[:bred_so_far])
        parents = np.array([chromosomes[index] for index in survivors])
        # A chromosome that does not survive now may later be among the elite of the earlier generations.
        fittest = np.argsort(costs[:bred_so_far], kind="stable")[:population]
        chromosomes = {index: chromosomes[index] for index in fittest}
        for member in range(population):
            chromosomes[bred_so_far + member] = ga.breed(parents, costs[survivors], rng(generation, member))
    return chromosomes[bred_so_far + lineage.member]
