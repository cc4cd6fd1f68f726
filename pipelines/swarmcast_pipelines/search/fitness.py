"""What a search judges its candidates against, and which of them are carried on after a short training."""

from collections.abc import Sequence
from itertools import zip_longest

from swarmcast.members.choices import NetworkChoices
from swarmcast_models.candidate import Candidate
from swarmcast_models.selection import Median
from swarmcast_pipelines.search.covariates import needed_covariates
from swarmcast_pipelines.search.jobs import TrainAndValidate, TryCandidate
from swarmcast_pipelines.search.space import SearchSpace, default_candidate
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import CandidateResult, fittest_first
from swarmcast_pipelines.workers import JobFailure, Workers

CARRIED_ON = 1 / 15
FEWEST_CARRIED_ON = 2
"""That share of a pool's candidates is trained in full, and no fewer than these."""


class Fitness:
    """Makes the job of each candidate."""

    def __init__(self, space: SearchSpace, workers: Workers) -> None:
        self._space, self._settings, self._workers = space, space.settings, workers
        self._defaults: tuple[Median, ...] = ()
        """The ensemble that candidates join. Empty if they are judged by their own error."""
        self.needed_covariates: frozenset[str] = frozenset()
        self._is_prepared = False

    def prepare(self) -> None:
        """Must come before the first job. It trains, so a search that is finished leaves it out."""
        if not self._is_prepared:
            self._defaults = self._train_defaults() if self._settings.search.judges_in_ensemble else ()
            self.needed_covariates, self._is_prepared = needed_covariates(self._space, self._workers), True

    def job(self, candidate: Candidate) -> TryCandidate:
        return TryCandidate(
            validation_job(self._settings, candidate, short=self._settings.search.pruning), self._defaults
        )

    def _train_defaults(self) -> tuple[Median, ...]:
        """One member of each kind, with its default choices. The network is trained as briefly as candidates are."""
        settings = self._settings
        kinds = self._space.ensemble_kinds
        candidates = {kind: default_candidate(kind, settings, seed=settings.seed) for kind in kinds}
        jobs = (
            (kind, validation_job(settings, each, short=settings.search.pruning)) for kind, each in candidates.items()
        )
        outcomes, members = dict(self._workers.run(jobs)), []
        for kind in kinds:
            if isinstance(outcome := outcomes[kind], JobFailure):
                print(f"Candidates are judged without the default {kind}, which failed: {outcome.reason}", flush=True)
            else:
                members.append(Median(kind, outcome.forecasts[..., settings.task.median]))
        return tuple(members)


def carried_on(results: Sequence[CandidateResult]) -> list[CandidateResult]:
    """Of those with only a short training: the fittest of the pool and of each search, and the defaults.

    The pool's fittest are taken from each optimizer in turn, since networks that were trained alike err alike.
    """
    short = fittest_first(each for each in results if each.state == "pruned")
    by_optimizer = (
        [each for each in short if _has_muon(each) == muon] for muon in dict.fromkeys(map(_has_muon, short))
    )
    fittest = [each for turn in zip_longest(*by_optimizer) for each in turn if each][: _fittest_count(len(results))]
    of_each_search = {each.sampler: each for each in reversed(short)}.values()
    return [each for each in short if each in fittest or each in of_each_search or each.is_default]


def full_trainings(settings: Settings, searches: int) -> int:
    """About how many networks are carried on, in a pool of so many searches that give short trainings."""
    return _fittest_count(searches * settings.search.population * settings.search.generations) + searches


def _has_muon(result: CandidateResult) -> bool:
    return isinstance(choices := result.candidate.choices, NetworkChoices) and choices.muon


def _fittest_count(candidates: int) -> int:
    return max(round(CARRIED_ON * candidates), FEWEST_CARRIED_ON)


def validation_job(settings: Settings, candidate: Candidate, *, short: bool = False) -> TrainAndValidate:
    search = settings.search
    return TrainAndValidate(settings.task, settings.training, candidate, search.objective, search.folds, short)
