"""Particle swarm, genetic and differential-evolution samplers for any Optuna study.

The layers, from the top. Each imports only those below it.

    pso, ga, de                  the equations of each algorithm
    population                   their base class, which connects them to Optuna
    generation, initial_design   plan a generation from earlier results, or sample parameters that have none
    duplicates, surrogate        rule out points that were evaluated already, and rank the others
    space                        parameters as coordinates from 0 to 1
    history, places              earlier results as arrays, and each trial's generation and member
"""

import sys

from swarmcast_optimizers import duplicates
from swarmcast_optimizers.de import DESampler
from swarmcast_optimizers.ga import GASampler
from swarmcast_optimizers.places import Place
from swarmcast_optimizers.population import PopulationSampler
from swarmcast_optimizers.pso import PSOSampler

__all__ = ["DESampler", "GASampler", "PSOSampler", "Place", "PopulationSampler"]

# A sampler that the first release pickled, which is how Optuna's manual saves one, names this module by its old path.
sys.modules[f"{__name__}.space.tried"] = duplicates
