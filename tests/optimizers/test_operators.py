"""Each operator is checked against its equation, worked out for chosen random numbers."""

import numpy as np
import pytest

from swarmcast_optimizers import DESampler, GASampler, PSOSampler
from swarmcast_optimizers.history import History, halfway_to_bounds


class Scripted:
    """Stands in for a random generator, and gives the listed draws in turn."""

    def __init__(self, *draws):
        self._draws = iter(draws)

    def random(self, shape):
        return np.resize(next(self._draws), shape)

    standard_normal = random

    def integers(self, _, size):
        return self.random(size)


def history(positions, costs, categorical=False):
    positions = np.array(positions, dtype=float)
    return History(positions, np.array(costs, dtype=float), np.full(positions.shape[-1], categorical))


def child(sampler, past, *draws):
    return sampler.offspring(past, 0, 1, Scripted(*draws))[0]


SWARM = [[[0.2], [0.9]], [[0.4], [0.7]]], [[2, 1], [3, 5]]
# After greedy replacement the members stand at 0.1, 0.5, 0.8 and 0.2, and the third is the best.
GREEDY = [[[x] * 3 for x in row] for row in ([0.1, 0.5, 0.6, 0.2], [0.9, 0.9, 0.8, 0.9])], [[1] * 4, [2, 2, 0, 2]]
PARENTS = [[10.0] * 3, [20.0] * 3, [30.0] * 3]
NEVER, ALWAYS = 0.999, 0.0


def test_a_particle_moves_by_inertia_and_the_pull_of_both_bests():
    sampler = PSOSampler(population_size=2, textbook=True, inertia=0.5, cognitive=1, social=2)
    expected = 0.4 + 0.5 * (0.4 - 0.2) + 1 * 0.5 * (0.2 - 0.4) + 2 * 0.25 * (0.9 - 0.4)
    assert child(sampler, history(*SWARM), [0.5, 0.25, 0]) == pytest.approx([expected])


@pytest.mark.parametrize(("generation", "inertia"), [(1, 0.8), (2, 0.6), (3, 0.4), (4, 0.2), (9, 0.2)])
def test_inertia_falls_linearly_from_the_first_move_to_the_last(generation, inertia):
    sampler = PSOSampler(population_size=2, textbook=True, inertia=(0.8, 0.2), generations=5)
    past = history([[[0.3]] * 2] * (generation - 1) + [[[0.4]] * 2], np.ones((generation, 2)))
    assert child(sampler, past, [0, 0, 0.6]) == pytest.approx([0.4 + inertia * 0.1])


@pytest.mark.parametrize(("draw", "category"), [(0.39, 0.4), (0.41, 0.05), (0.61, 0.2), (0.81, 0.9)])
def test_a_particle_picks_its_category_with_the_terms_of_the_velocity_as_odds(draw, category):
    sampler = PSOSampler(population_size=2, textbook=True, inertia=0.5, cognitive=1, social=2)
    assert child(sampler, history(*SWARM, categorical=True), [0.5, 0.25, 0.05], draw) == [category]


@pytest.mark.parametrize(
    ("strategy", "mutant"),
    [("rand/1/bin", 0.5 + 0.5 * (0.8 - 0.2)), ("current-to-best/1/bin", 0.1 + 0.5 * (0.8 - 0.1) + 0.5 * (0.8 - 0.2))],
)
def test_de_crosses_its_target_with_a_mutant_of_other_survivors(strategy, mutant):
    sampler = DESampler(population_size=4, textbook=True, strategy=strategy, mutation_factor=0.5, crossover_rate=0.5)
    order, crossover, forced = [0.1, 0.2, 0.3], [0.4, 0.9, 0.9], 2
    assert child(sampler, history(*GREEDY), order, crossover, forced) == pytest.approx([mutant, 0.1, mutant])


def test_de_treats_its_factor_as_a_chance_for_categories():
    sampler = DESampler(population_size=4, textbook=True, strategy="current-to-best/1/bin", mutation_factor=0.5)
    to_best, to_new, anywhere = [0.4, 0.6, 0.6], [0.6, 0.6, 0.4], [0.33] * 3
    past = history(*GREEDY, categorical=True)
    assert child(sampler, past, [0.1, 0.2, 0.3], [to_best, to_new, anywhere], ALWAYS, 0).tolist() == [0.8, 0.1, 0.33]


def test_the_elite_displace_the_worst_of_the_last_generation():
    costs = [1, 2, 9, 8, np.nan, 5]
    assert GASampler(population_size=3, elite_size=1).survivors(costs).tolist() == [0, 5, 3]
    assert GASampler(population_size=3, elite_size=0).survivors(costs).tolist() == [5, 3, 4]


def test_tournament_winners_are_crossed_uniformly_and_mutated_by_gene():
    sampler = GASampler(tournament_size=2, crossover="uniform", mutation_rate=0.2)
    ranks, from_mother, mutated, noise = [[2, 0], [1, 2]], [0.1, 0.9, 0.9], [0.9, 0.9, 0.1], 0.5
    rng = Scripted(ranks, from_mother, ALWAYS, mutated, noise, 0)
    assert sampler.breed(PARENTS, [9, 1, 5], rng, deviation=4) == pytest.approx([20, 30, 32])


def test_a_blend_reaches_half_the_gap_beyond_each_parent_and_one_point_changes_one_gene():
    sampler = GASampler(tournament_size=1, crossover="blend", mutation="one_point", mutation_rate=0.2)
    ranks, blend, point, noise = [0, 1], [0, 0.5, 1], 1, 1
    rng = Scripted(ranks, blend, ALWAYS, point, ALWAYS, noise, 0)
    assert sampler.breed(PARENTS, [1, 2, 3], rng, deviation=2) == pytest.approx([5, 15 + 2, 25])


@pytest.mark.parametrize(("spin", "parent"), [(0.0, 10), (0.74, 10), (0.76, 30), (NEVER, 30)])
def test_the_roulette_wheel_is_shared_by_fitness(spin, parent):
    # Leads of 4 and 0 over the worst, plus their mean, make shares of 6 and 2. A failure has none.
    rng = Scripted(spin, 0, NEVER, NEVER, 0, 0)
    assert GASampler(selection="roulette").breed(PARENTS, [-3, np.nan, 1], rng).tolist() == [parent] * 3


def test_breeding_refuses_costs_that_do_not_match_the_parents():
    with pytest.raises(ValueError, match="one cost for each row"):
        GASampler().breed(PARENTS, [1, 2], np.random.default_rng(0))


def test_a_move_through_a_wall_stops_halfway_to_it():
    assert halfway_to_bounds(np.array([-1, 0.3, 7]), np.full(3, 0.4)) == pytest.approx([0.2, 0.3, 0.7])
