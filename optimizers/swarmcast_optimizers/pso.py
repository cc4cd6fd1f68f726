"""Particle swarm optimisation."""

import numpy as np

from swarmcast_optimizers.history import Array, History, halfway_to_bounds
from swarmcast_optimizers.population import PopulationSampler, number, whole_number


class PSOSampler(PopulationSampler):
    """Each particle keeps `inertia` of its velocity, and is pulled to its own best point and to the swarm's.

    `cognitive` and `social` weigh the two pulls. An `inertia` of (start, end) changes linearly from the first move to
    the last one of a search of `generations`, and then stays.
    """

    def __init__(
        self,
        *,
        population_size: int = 6,
        seed: int | None = None,
        textbook: bool = False,
        inertia: float | tuple[float, float] = 0.5,
        generations: int | None = None,
        cognitive: float = 1.5,
        social: float = 1.5,
    ) -> None:
        super().__init__(population_size=population_size, seed=seed, textbook=textbook)
        ends = inertia if isinstance(inertia, tuple | list) and len(inertia) == 2 else (inertia, inertia)
        self._first_inertia, self._last_inertia = (number("inertia", end, 0, 1) for end in ends)
        if generations is None and self._first_inertia != self._last_inertia:
            raise ValueError("An inertia of (start, end) needs the length of the search. Pass generations as well.")
        self._generations = 1 if generations is None else whole_number("generations", generations, 1)
        self._cognitive = number("cognitive", cognitive, 0, 4)
        self._social = number("social", social, 0, 4)

    def offspring(self, history: History, member: int, count: int, rng: np.random.Generator) -> Array:
        path = history.positions[:, member]
        position = path[-1]
        bests, costs = history.personal_bests()
        own_best, swarm_best = bests[member], bests[np.argmin(costs)]
        r1, r2, anywhere = rng.random((3, count, len(position)))
        own_generations = len(path) - len(self._pool) // self.population_size
        inertia, cognitive, social = self._inertia(own_generations), self._cognitive * r1, self._social * r2

        # The velocity is the last move, so it needs no state. The first one points halfway to a random spot.
        velocity = position - path[-2] if own_generations > 1 else (anywhere - position) / 2
        moved = position + inertia * velocity + cognitive * (own_best - position) + social * (swarm_best - position)
        moved = halfway_to_bounds(moved, position)
        if not history.categorical.any():
            return moved

        # For a category the four terms are the odds of keeping it, drawing anew, and copying either best point.
        odds = np.cumsum(np.broadcast_arrays(1.0, inertia * (velocity != 0), cognitive, social), axis=0)
        term = (rng.random(moved.shape) * odds[-1] >= odds[:-1]).sum(axis=0)
        return np.where(history.categorical, np.choose(term, [position, anywhere, own_best, swarm_best]), moved)

    def _inertia(self, generation: int) -> float:
        progress = min((generation - 1) / max(self._generations - 2, 1), 1)
        return self._first_inertia + progress * (self._last_inertia - self._first_inertia)
