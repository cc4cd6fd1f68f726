"""The study of a search: its durable record, from which it resumes."""

import math
from collections.abc import Sequence

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from swarmcast_models.candidate import Candidate, Lineage
from swarmcast_models.validation import Objective
from swarmcast_optimizers import Place
from swarmcast_optimizers.places import RETRY_OF
from swarmcast_pipelines.search.proposals import SAMPLERS, default_parameters, seed_of, suggest
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import CandidateResult

STATES = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}
PRUNING_MARGIN = 1.25
"""Prune above this multiple of the earlier candidates' median error. Errors swing widely at a high learning rate."""
GRACE_ROUNDS = 3


class Study:
    def __init__(self, name: str, storage: str | optuna.storages.BaseStorage, sampler: str, settings: Settings) -> None:
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self._storage, self._sampler_name, self._settings = storage, sampler, settings
        self._sampler = SAMPLERS[sampler](**settings.search.sampler_keywords(sampler), seed=self._seed())
        self._study = optuna.create_study(study_name=name, storage=storage, sampler=self._sampler, load_if_exists=True)
        if not self._study.trials and settings.search.evolve == "hyperparameters":
            self._study.enqueue_trial(default_parameters(settings.training))
        self._retry_interrupted()
        ended = {place: trial.user_attrs for place, trial in self._latest_trials().items() if trial.state.is_finished()}
        self._results = {
            place: CandidateResult.model_validate(attributes["result"]) for place, attributes in ended.items()
        }
        self._curves = {place: attributes["curve"] for place, attributes in ended.items()}

    def finished(self, generations: int) -> list[CandidateResult]:
        """The finished candidates of the first `generations`, ordered by generation and member."""
        return [self._results[place] for place in sorted(self._results) if place.generation < generations]

    def ask(self) -> tuple[optuna.Trial, Place, Candidate]:
        trial = self._study.ask()
        place = self._sampler.places(self._study)[trial.number]
        if self._settings.search.evolve == "hyperparameters":
            return trial, place, suggest(trial, self._settings.training, self._seed(*place))
        # All see the same batches in the same order, so that they differ by their initial weights alone.
        candidate = self._settings.training.default_candidate(seed=self._settings.seed)
        return trial, place, candidate.model_copy(update={"lineage": self._lineage(place)})

    def tell(self, trial: optuna.Trial, result: CandidateResult, curve: tuple[float, ...]) -> None:
        trial.set_user_attr("result", result.model_dump(mode="json"))
        # One write, where reporting the rounds one by one would take a transaction each.
        trial.set_user_attr("curve", curve)
        self._study.tell(trial, result.error, STATES[result.state])
        place = Place(result.generation, result.member)
        self._results[place], self._curves[place] = result, curve

    def pruning_limits(self, generation: int) -> tuple[float, ...]:
        """The limits use earlier generations only, so that the order in which workers finish does not matter."""
        complete = [result for result in self.finished(generation) if result.state == "complete"]
        curves = [self._curves[Place(result.generation, result.member)] for result in complete]
        return pruning_limits(curves, self._settings.search.objective) if self._settings.search.pruning else ()

    def delete(self) -> None:
        optuna.delete_study(study_name=self._study.study_name, storage=self._storage)

    def _seed(self, *place: int) -> int:
        return seed_of(self._settings.seed, self._sampler_name, *place)

    def _lineage(self, place: Place) -> Lineage:
        search = self._settings.search
        if self._sampler_name == "random":
            return Lineage(seed=self._seed(place.generation), member=place.member)
        costs = tuple(
            tuple(self._results[Place(generation, member)].error for member in range(search.population))
            for generation in range(place.generation)
        )
        breeding = search.ga.model_dump(exclude_none=True)
        return Lineage(seed=self._seed(), member=place.member, costs=costs, breeding=breeding)

    def _latest_trials(self) -> dict[Place, FrozenTrial]:
        """The latest trial in each place."""
        places = self._sampler.places(self._study)
        return {places[trial.number]: trial for trial in self._study.get_trials(deepcopy=False)}

    def _retry_interrupted(self) -> None:
        # The retry is queued before its original is failed, so that an interruption here loses no place either.
        for trial in self._latest_trials().values():
            if trial.state == TrialState.RUNNING:
                attributes = {RETRY_OF: trial.number, **trial.system_attrs}
                self._study.add_trial(optuna.create_trial(state=TrialState.WAITING, system_attrs=attributes))
        for trial in self._study.get_trials(states=[TrialState.RUNNING]):
            self._study.tell(trial.number, state=TrialState.FAIL)


def pruning_limits(curves: Sequence[Sequence[float]], objective: Objective) -> tuple[float, ...]:
    """For each round but the last, the limit: a candidate whose lowest error so far is above it is pruned."""
    if not curves:
        return ()
    rounds = min(map(len, curves))
    lowest = np.minimum.accumulate([curve[:rounds] for curve in curves], axis=1)
    limits = PRUNING_MARGIN ** (2 if objective == "mse" else 1) * np.median(lowest, axis=0)
    return tuple(math.inf if number < GRACE_ROUNDS else float(limit) for number, limit in enumerate(limits[:-1]))
