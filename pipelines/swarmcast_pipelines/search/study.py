"""The study of a search: its durable record, from which it resumes."""

import math
import zlib
from collections.abc import Callable
from statistics import median

import optuna
from optuna.trial import FrozenTrial, TrialState

from swarmcast_models.candidate import Candidate, Round
from swarmcast_optimizers import DESampler, GASampler, Place, PopulationSampler, PSOSampler
from swarmcast_optimizers.places import RETRY_OF
from swarmcast_pipelines.results import Tried
from swarmcast_pipelines.search.space import hand_set, suggest
from swarmcast_pipelines.settings import Settings

SAMPLERS: dict[str, Callable[..., PopulationSampler]] = {"pso": PSOSampler, "ga": GASampler, "de": DESampler}
STATES = {"complete": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}
PRUNING_MARGIN = 1.25
"""How far above the earlier generations' median a candidate may be. Errors swing widely at a high learning rate."""


class Study:
    def __init__(self, name: str, storage: str, sampler: str, settings: Settings) -> None:
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self._storage, self._sampler_name, self._settings = storage, sampler, settings
        self._sampler = SAMPLERS[sampler](population_size=settings.search.population, seed=self._seed())
        self._study = optuna.create_study(study_name=name, storage=storage, sampler=self._sampler, load_if_exists=True)
        if not self._study.trials:
            self._study.enqueue_trial(hand_set(settings.training.networks))
        self._retry_interrupted()

    def finished(self) -> list[Tried]:
        """Those within the budget, in the order of their places."""
        return [
            Tried.model_validate(trial.user_attrs["result"])
            for place, trial in sorted(self._holders().items())
            if trial.state.is_finished() and place.generation < self._settings.search.generations
        ]

    def ask(self) -> tuple[optuna.Trial, Place, Candidate]:
        trial = self._study.ask()
        place = self._sampler.places(self._study)[trial.number]
        return trial, place, suggest(trial, self._settings.training.networks, self._seed(*place))

    def tell(self, trial: optuna.Trial, tried: Tried, curve: tuple[Round, ...]) -> None:
        trial.set_user_attr("result", tried.model_dump(mode="json"))
        for number, point in enumerate(curve):
            trial.report(point.validation_mae, number)
        self._study.tell(trial, tried.validation_mae, STATES[tried.state])

    def pruning_limits(self, generation: int) -> tuple[float, ...]:
        """The validation MAE above which to give up, after each round but the last.

        They come from earlier generations only, so that the order in which workers finish does not matter.
        """
        curves = [
            [mae for _, mae in sorted(trial.intermediate_values.items())]
            for place, trial in self._holders().items()
            if place.generation < generation and trial.state == TrialState.COMPLETE
        ]
        if not self._settings.search.pruning:
            return ()
        rounds = list(zip(*curves, strict=True))[:-1]
        return tuple(
            PRUNING_MARGIN * median(errors) if number >= len(rounds) // 3 else math.inf
            for number, errors in enumerate(rounds)
        )

    def delete(self) -> None:
        optuna.delete_study(study_name=self._study.study_name, storage=self._storage)

    def _seed(self, *place: int) -> int:
        return zlib.crc32(repr((self._settings.seed, self._sampler_name, *place)).encode())

    def _holders(self) -> dict[Place, FrozenTrial]:
        """The latest trial in each place."""
        places = self._sampler.places(self._study)
        return {places[trial.number]: trial for trial in self._study.get_trials(deepcopy=False)}

    def _retry_interrupted(self) -> None:
        # The retry is queued before its original is failed, so that an interruption here loses no place either.
        for trial in self._holders().values():
            if trial.state == TrialState.RUNNING:
                attributes = {RETRY_OF: trial.number, **trial.system_attrs}
                self._study.add_trial(optuna.create_trial(state=TrialState.WAITING, system_attrs=attributes))
        for trial in self._study.get_trials(states=[TrialState.RUNNING]):
            self._study.tell(trial.number, state=TrialState.FAIL)
