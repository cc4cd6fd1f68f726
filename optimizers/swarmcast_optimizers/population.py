"""What the three samplers share: generations, encoding and randomness, all read from the study."""

import math
import secrets
import zlib
from abc import abstractmethod
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from swarmcast_optimizers.arguments import one_of, whole_number
from swarmcast_optimizers.encoding import decode, encode
from swarmcast_optimizers.history import Array, History
from swarmcast_optimizers.places import Place, places


class PopulationSampler(BaseSampler):
    """Keeps no state: a proposal depends only on the seed, the trial's place and the earlier generations.

    So a search can be stopped and resumed by another process, and any number of workers that finish one generation
    before starting the next make the same search. A subclass supplies `offspring`.
    """

    smallest_population = 2

    def __init__(self, *, population_size: int, seed: int | None, textbook: bool) -> None:
        self.population_size = whole_number("population_size", population_size, self.smallest_population)
        self._seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
        self._textbook = one_of("textbook", textbook, (True, False))

    @abstractmethod
    def offspring(self, history: History, member: int, count: int, rng: np.random.Generator) -> Array:
        """Independent draws of the member's position in the next generation, inside the unit cube."""

    def places(self, study: Study) -> dict[int, Place]:
        """The generation and member of each trial, by its number."""
        return places(study.get_trials(deepcopy=False), self.population_size)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        if len(study.directions) > 1:
            raise ValueError(
                f"{type(self).__name__} optimises one objective, but the study has {len(study.directions)}."
            )
        space: dict[str, BaseDistribution] = {}
        for earlier in self._earlier(study, trial)[1].values():
            space |= earlier.distributions
        return {name: space[name] for name in sorted(space) if not space[name].single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        place, earlier = self._earlier(study, trial)
        if not earlier:
            return {}
        positions = np.empty((place.generation, self.population_size, len(search_space)))
        costs = np.empty(positions.shape[:2])
        for at, other in earlier.items():
            positions[at] = [self._coordinate(other, at, *parameter) for parameter in search_space.items()]
            costs[at] = _cost(other, study.direction)
        categorical = np.array([isinstance(each, CategoricalDistribution) for each in search_space.values()])
        position = self.offspring(History(positions, costs, categorical), place.member, 1, self._rng(*place))[0]
        return {name: decode(x, search_space[name]) for name, x in zip(search_space, position, strict=True)}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        return decode(self._first_draw(self.places(study)[trial.number], param_name), param_distribution)

    def _earlier(self, study: Study, trial: FrozenTrial) -> tuple[Place, dict[Place, FrozenTrial]]:
        """The trial's place, and the latest holder of each place in earlier generations."""
        trials = study.get_trials(deepcopy=False)
        found = places(trials, self.population_size)
        place = found[trial.number]
        return place, {found[other.number]: other for other in trials if found[other.number][0] < place.generation}

    def _coordinate(self, trial: FrozenTrial, place: Place, name: str, distribution: BaseDistribution) -> float:
        """A parameter that the trial did not use stands where the trial would have drawn it."""
        if name in trial.params:
            return encode(trial.params[name], distribution)
        return self._first_draw(place, name)

    def _first_draw(self, place: Place, name: str) -> float:
        """A Latin hypercube: in each generation the members take one slice of the range each."""
        rng = self._rng(place.generation, self.population_size, zlib.crc32(name.encode()))
        slices = rng.permutation(self.population_size) + rng.random(self.population_size)
        return float(slices[place.member] / self.population_size)

    def _rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, *key])


def _cost(trial: FrozenTrial, direction: StudyDirection) -> float:
    if trial.state != TrialState.COMPLETE or trial.value is None or not math.isfinite(trial.value):
        return math.inf
    return -trial.value if direction == StudyDirection.MAXIMIZE else trial.value
