import math

import pytest

from swarmcast_optimizers import DESampler, GASampler, PSOSampler


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (PSOSampler, "population_size", 1),
        (PSOSampler, "population_size", 6.5),
        (PSOSampler, "seed", -1),
        (PSOSampler, "seed", "7"),
        (PSOSampler, "textbook", "no"),
        (PSOSampler, "inertia", math.nan),
        (PSOSampler, "inertia", (0.8, 0.5, 0.2)),
        (PSOSampler, "generations", 0),
        (PSOSampler, "cognitive", -1),
        (PSOSampler, "social", math.inf),
        (GASampler, "selection", "rank"),
        (GASampler, "tournament_size", 0),
        (GASampler, "elite_size", 7),
        (GASampler, "crossover", None),
        (GASampler, "crossover_rate", 80),
        (GASampler, "mutation", "gaussian"),
        (GASampler, "mutation_rate", True),
        (DESampler, "population_size", 3),
        (DESampler, "strategy", "best/2/exp"),
        (DESampler, "mutation_factor", 3),
        (DESampler, "crossover_rate", -0.1),
    ],
)
def test_a_nonsensical_argument_is_refused_by_name(kind, name, value):
    with pytest.raises(ValueError, match=f"^{name} must be .*, but is"):
        kind(**{name: value})


def test_a_falling_inertia_needs_the_number_of_generations():
    with pytest.raises(ValueError, match="Pass generations"):
        PSOSampler(inertia=(0.8, 0.2))
