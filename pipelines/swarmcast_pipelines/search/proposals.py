"""Where candidates come from: the samplers, by their names in settings."""

import zlib
from collections.abc import Callable
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import RandomSampler
from optuna.trial import FrozenTrial

from swarmcast_optimizers import DESampler, GASampler, Place, PopulationSampler, PSOSampler
from swarmcast_optimizers.places import places


class RandomByPlace(RandomSampler):
    """Optuna's random search, seeded by the trial's place (generation and member), so that it resumes exactly."""

    def __init__(self, *, population_size: int, seed: int) -> None:
        super().__init__()
        self._population_size, self._seed = population_size, seed

    def places(self, study: Study) -> dict[int, Place]:
        return places(study.get_trials(deepcopy=False), self._population_size)

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        seed = seed_of(self._seed, *self.places(study)[trial.number], param_name)
        return RandomSampler(seed).sample_independent(study, trial, param_name, param_distribution)


SAMPLERS: dict[str, Callable[..., PopulationSampler | RandomByPlace]] = {
    "pso": PSOSampler,
    "ga": GASampler,
    "de": DESampler,
    "random": RandomByPlace,
}


def seed_of(*key: int | str) -> int:
    return zlib.crc32(repr(key).encode())
