"""Between an Optuna trial's parameters and a candidate's."""

from typing import Any

from optuna import Trial
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from swarmcast_models.candidate import Candidate
from swarmcast_models.networks import network_class


def hand_set(networks: tuple[str, ...]) -> dict[str, Any]:
    """The first network's defaults, as a trial's parameters."""
    network = networks[0]
    return {"network": network} | {
        f"{network}.{name}": each.default for name, each in network_class(network).space.items()
    }


def suggest(trial: Trial, networks: tuple[str, ...], seed: int) -> Candidate:
    # Prefixed, because networks give the same name different ranges.
    network = trial.suggest_categorical("network", networks)
    space = network_class(network).space
    parameters = {name: _suggest(trial, f"{network}.{name}", each.distribution) for name, each in space.items()}
    return Candidate(network=network, parameters=parameters, seed=seed)


def _suggest(trial: Trial, name: str, distribution: BaseDistribution) -> Any:
    match distribution:
        case CategoricalDistribution(choices=choices):
            return trial.suggest_categorical(name, choices)
        case IntDistribution(low=low, high=high, step=step, log=log):
            return trial.suggest_int(name, low, high, step=step, log=log)
        case FloatDistribution():
            return trial.suggest_float(
                name, distribution.low, distribution.high, step=distribution.step, log=distribution.log
            )
    raise TypeError(f"{name}: {type(distribution).__name__} is not a distribution of floats, integers or categories.")
