"""Where candidates come from: the samplers by their names in settings, and the hyperparameters that they vary."""

import zlib
from collections.abc import Callable
from typing import Any

from optuna import Study, Trial
from optuna.distributions import BaseDistribution
from optuna.samplers import RandomSampler
from optuna.trial import FrozenTrial

from swarmcast_models.candidate import Candidate
from swarmcast_models.settings import Training
from swarmcast_models.space import Hyperparameter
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


def default_parameters(training: Training) -> dict[str, Any]:
    """The first network's default hyperparameters, as a trial's parameters."""
    candidate = training.default_candidate()
    defaults = {f"{candidate.network}.{name}": value for name, value in candidate.parameters.items()}
    return {"network": candidate.network} | defaults


def suggest(trial: Trial, training: Training, seed: int) -> Candidate:
    # Prefixed, because networks give the same name different ranges.
    network = trial.suggest_categorical("network", training.networks)
    parameters = {name: _suggest(trial, f"{network}.{name}", each) for name, each in training.space(network).items()}
    return Candidate(network=network, parameters=parameters, seed=seed)


def _suggest(trial: Trial, name: str, each: Hyperparameter) -> Any:
    if each.choices:
        return trial.suggest_categorical(name, each.choices)
    if each.low is None or each.high is None:
        return each.default
    if each.is_whole:
        return trial.suggest_int(name, int(each.low), int(each.high), step=int(each.step or 1), log=each.log)
    return trial.suggest_float(name, each.low, each.high, step=each.step, log=each.log)
