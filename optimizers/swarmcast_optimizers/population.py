"""What the three samplers share: generations, encoding and randomness, all read from the study."""

import math
import secrets
import zlib
from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from swarmcast_optimizers.encoding import decode, encode
from swarmcast_optimizers.places import Place, places

Array = NDArray[np.float64]


class History(NamedTuple):
    """The earlier generations."""

    positions: Array
    """Generation by member by coordinate, each from 0 to 1."""
    costs: Array
    """Generation by member. Lower is better, and a trial without a usable result costs infinity."""

    def personal_bests(self) -> tuple[Array, Array]:
        """Each member's best position so far, and its cost. Of equals, the latest."""
        generations, members = self.costs.shape
        best = generations - 1 - np.argmin(self.costs[::-1], axis=0)
        return self.positions[best, np.arange(members)], self.costs[best, np.arange(members)]


class PopulationSampler(BaseSampler):
    """Keeps no state: a proposal depends only on the seed, the trial's place and the earlier generations.

    So a search can be stopped and resumed by another process, and any number of workers that finish one generation
    before starting the next make the same search. A subclass supplies `propose`.
    """

    smallest_population = 2

    def __init__(self, *, population_size: int, seed: int | None) -> None:
        require("population_size", population_size, self.smallest_population, math.inf)
        require("seed", seed or 0, 0, math.inf)
        self.population_size = population_size
        self._seed = secrets.randbits(32) if seed is None else seed

    @abstractmethod
    def propose(self, history: History, member: int, rng: np.random.Generator) -> Array:
        """The member's position in the next generation, inside the unit cube."""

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
        position = self.propose(History(positions, costs), place.member, self._rng(*place))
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


def halfway_to_bounds(position: Array, origin: Array) -> Array:
    """A coordinate that left the cube stops halfway from its origin to the wall. Clipping would pile points on it."""
    return np.where(position < 0, origin / 2, np.where(position > 1, (origin + 1) / 2, position))


def require(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        allowed = f"at least {low}" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be {allowed}, but is {value!r}.")


def _cost(trial: FrozenTrial, direction: StudyDirection) -> float:
    if trial.state != TrialState.COMPLETE or trial.value is None or not math.isfinite(trial.value):
        return math.inf
    return -trial.value if direction == StudyDirection.MAXIMIZE else trial.value
