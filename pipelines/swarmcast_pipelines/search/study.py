"""The study of a search: its durable record, from which it resumes."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from swarmcast_models.candidate import Candidate, Lineage
from swarmcast_optimizers import Place, PopulationSampler
from swarmcast_optimizers.places import RETRY_OF
from swarmcast_pipelines.search.proposals import SAMPLERS, seed_of
from swarmcast_pipelines.search.space import SearchSpace
from swarmcast_pipelines.settings.results import CandidateResult

FIRST_TRIALS = "first_trials"
IN_FULL = "in_full:"


class Study:
    def __init__(
        self,
        name: str,
        storage: str | optuna.storages.BaseStorage,
        sampler: str,
        space: SearchSpace,
        starts_from: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        """`starts_from` are the parameters of trials that follow the defaults, if the study is new."""
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self.name, self.sampler = name, sampler
        self._storage, self._space, self._settings = storage, space, space.settings
        self._sampler = SAMPLERS[sampler](**self._settings.search.sampler_keywords(sampler), seed=self._seed())
        self._study = optuna.create_study(study_name=name, storage=storage, sampler=self._sampler, load_if_exists=True)
        if self._settings.search.evolve == "hyperparameters":
            self._enqueue_first(starts_from)
        self._retry_interrupted()
        ended = {place: trial.user_attrs for place, trial in self._latest_trials().items() if trial.state.is_finished()}
        self._results = {
            place: CandidateResult.model_validate(attributes["result"]) for place, attributes in ended.items()
        }

    def finished(self, generations: int) -> list[CandidateResult]:
        """The finished candidates of the first `generations`, ordered by generation and member."""
        return [self._results[place] for place in sorted(self._results) if place.generation < generations]

    def ask(self, needed_covariates: Collection[str] = ()) -> tuple[optuna.Trial, Place, Candidate]:
        if not self._study.get_trials(deepcopy=False, states=[TrialState.WAITING]):
            next_place = Place(*divmod(len(self._latest_trials()), self._settings.search.population))
            if niche := self._space.niche(next_place):
                self._study.enqueue_trial(niche)
        trial = self._study.ask()
        place = self._sampler.places(self._study)[trial.number]
        if self._settings.search.evolve == "hyperparameters":
            return trial, place, self._space.suggest(trial, self._seed(*place), needed_covariates)
        # All see the same batches in the same order, so that they differ by their initial weights alone.
        candidate = self._settings.training.default_candidate(seed=self._settings.seed)
        return trial, place, candidate.model_copy(update={"lineage": self._lineage(place)})

    def tell(self, trial: optuna.Trial, result: CandidateResult) -> None:
        """A pruned candidate has a fitness too, so its trial is complete, and the sampler learns from it."""
        trial.set_user_attr("result", result.model_dump(mode="json"))
        self._study.tell(trial, result.fitness, TrialState.FAIL if result.state == "failed" else TrialState.COMPLETE)
        self._results[Place(result.generation, result.member)] = result

    def tell_in_full(self, result: CandidateResult) -> None:
        """Beside its trial, which keeps the short training that the sampler learnt from."""
        self._study.set_user_attr(f"{IN_FULL}{result.name}", result.model_dump(mode="json"))

    def in_full(self, result: CandidateResult) -> CandidateResult | None:
        """Its result after the full training, if it has had one."""
        stored = self._study.user_attrs.get(f"{IN_FULL}{result.name}")
        return None if stored is None else CandidateResult.model_validate(stored)

    def start_generation(self, generation: int, others: Sequence["Study"]) -> None:
        """Tell its sampler the earlier generations of the other studies, and what its places are kept for."""
        if isinstance(self._sampler, PopulationSampler):
            trials = (entry for other in others for entry in sorted(other._latest_trials().items()))
            self._sampler.learn_from(trial for place, trial in trials if place.generation < generation)
            members = range(self._settings.search.population)
            self._sampler.hold(self._space.niche(Place(generation, member)) for member in members)

    def parameters_of(self, result: CandidateResult) -> dict[str, Any]:
        return self._latest_trials()[Place(result.generation, result.member)].params

    def delete(self) -> None:
        optuna.delete_study(study_name=self._study.study_name, storage=self._storage)

    def _enqueue_first(self, starts_from: Sequence[Mapping[str, Any]]) -> None:
        """They are written down before they are queued, so that an interruption cannot change them."""
        if FIRST_TRIALS not in self._study.user_attrs:
            # A covariate that the last search could not ignore is read.
            earlier = (self._space.reading_all() | dict(each) for each in starts_from)
            first = [self._space.default_parameters(), *filter(self._space.contains, earlier)]
            self._study.set_user_attr(FIRST_TRIALS, first[: self._settings.search.population])
        for parameters in self._study.user_attrs[FIRST_TRIALS][len(self._study.get_trials(deepcopy=False)) :]:
            self._study.enqueue_trial(parameters)

    def _seed(self, *place: int) -> int:
        return seed_of(self._settings.seed, self.sampler, *place)

    def _lineage(self, place: Place) -> Lineage:
        search = self._settings.search
        if self.sampler == "random":
            return Lineage(seed=self._seed(place.generation), member=place.member)
        costs = tuple(
            tuple(self._results[Place(generation, member)].fitness for member in range(search.population))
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
