"""Particle swarm optimisation."""

import numpy as np

from swarmcast_optimizers.population import Array, History, PopulationSampler, halfway_to_bounds, require


class PSOSampler(PopulationSampler):
    """Each particle keeps `inertia` of its velocity, and is pulled to its own best point and to the swarm's."""

    def __init__(
        self,
        *,
        population_size: int = 6,
        seed: int | None = None,
        inertia: float = 0.5,
        cognitive: float = 1.5,
        social: float = 1.5,
    ) -> None:
        super().__init__(population_size=population_size, seed=seed)
        require("inertia", inertia, 0, 1)
        require("cognitive", cognitive, 0, 4)
        require("social", social, 0, 4)
        self._inertia, self._cognitive, self._social = inertia, cognitive, social

    def propose(self, history: History, member: int, rng: np.random.Generator) -> Array:
        path = history.positions[:, member]
        position = path[-1]
        bests, costs = history.personal_bests()
        r1, r2, aim = rng.random((3, len(position)))
        # A velocity is the last move, so the study holds it. The first one points halfway to a random spot.
        velocity = position - path[-2] if len(path) > 1 else (aim - position) / 2
        velocity = (
            self._inertia * velocity
            + self._cognitive * r1 * (bests[member] - position)
            + self._social * r2 * (bests[np.argmin(costs)] - position)
        )
        return halfway_to_bounds(position + velocity, position)
