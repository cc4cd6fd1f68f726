"""Between an Optuna trial's parameters and a candidate's."""

from typing import Any

from optuna import Trial

from swarmcast_models.candidate import Candidate
from swarmcast_models.settings import Training
from swarmcast_models.space import Hyperparameter


def hand_set(training: Training) -> dict[str, Any]:
    """The first network's defaults, as a trial's parameters."""
    candidate = training.hand_set()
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
