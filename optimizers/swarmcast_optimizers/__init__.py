"""Particle swarm, genetic and differential-evolution samplers for any Optuna study."""

from swarmcast_optimizers.de import DESampler
from swarmcast_optimizers.ga import GASampler
from swarmcast_optimizers.places import Place
from swarmcast_optimizers.population import PopulationSampler
from swarmcast_optimizers.pso import PSOSampler

__all__ = ["DESampler", "GASampler", "PSOSampler", "Place", "PopulationSampler"]
