"""Each proposal is checked against its equation, worked out by hand for chosen random numbers."""

import numpy as np
import pytest

from swarmcast_optimizers import DESampler, GASampler, PSOSampler
from swarmcast_optimizers.population import History, halfway_to_bounds


class Scripted:
    """Stands in for a random generator, and gives the listed draws in turn."""

    def __init__(self, *draws):
        self._draws = iter(draws)

    def random(self, *_, **__):
        return np.array(next(self._draws))

    integers = normal = random

    def permutation(self, values):
        return values


def test_a_particle_moves_by_inertia_and_the_pull_of_both_bests():
    history = History(np.array([[[0.2], [0.9]], [[0.4], [0.7]]]), np.array([[2.0, 1.0], [3.0, 5.0]]))
    sampler = PSOSampler(population_size=2, inertia=0.5, cognitive=1, social=2)
    position = sampler.propose(history, 0, Scripted([[0.5], [0.25], [0.0]]))
    assert position == pytest.approx([0.4 + 0.5 * (0.4 - 0.2) + 1 * 0.5 * (0.2 - 0.4) + 2 * 0.25 * (0.9 - 0.4)])


def test_de_crosses_its_target_with_a_mutant_of_three_other_survivors():
    first = np.array([[0.1] * 3, [0.5] * 3, [0.6] * 3, [0.2] * 3])
    second = np.array([[0.9] * 3, [0.9] * 3, [0.8] * 3, [0.9] * 3])
    history = History(np.array([first, second]), np.array([[1.0, 1, 1, 1], [2, 2, 0, 2]]))
    sampler = DESampler(population_size=4, mutation_factor=0.5, crossover_rate=0.5)
    mutant = 0.5 + 0.5 * (0.8 - 0.2)
    assert sampler.propose(history, 0, Scripted([0.4, 0.9, 0.9], 2)) == pytest.approx([mutant, 0.1, mutant])


def test_ga_breeds_tournament_winners_among_the_elite_and_the_last_generation():
    positions = np.array([[[0.1] * 3, [0.2] * 3, [0.3] * 3], [[0.5] * 3, [0.6] * 3, [0.7] * 3]])
    history = History(positions, np.array([[1.0, 2, 9], [8, 4, 5]]))
    sampler = GASampler(population_size=3, tournament_size=2, elite_size=1, mutation_rate=0.2)
    tournaments, crossover, from_mother, mutation, noise = (
        [[2, 0], [1, 2]],
        0.0,
        [0.1, 0.9, 0.9],
        [0.9, 0.9, 0.1],
        [0.05] * 3,
    )
    child = sampler.propose(history, 0, Scripted(tournaments, crossover, from_mother, mutation, noise))
    assert child == pytest.approx([0.1, 0.6, 0.65])


def test_a_move_through_a_wall_stops_halfway_to_it():
    assert halfway_to_bounds(np.array([-1, 0.3, 7]), np.full(3, 0.4)) == pytest.approx([0.2, 0.3, 0.7])
