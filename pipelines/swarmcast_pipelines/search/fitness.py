"""What a search judges its candidates against, and which of them are carried on after a short training."""

import math
from collections.abc import Sequence

from swarmcast_models.candidate import Candidate
from swarmcast_models.selection import Judge, Median
from swarmcast_pipelines.search.jobs import TrainAndValidate, TryCandidate
from swarmcast_pipelines.search.space import SearchSpace, default_candidate
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import CandidateResult
from swarmcast_pipelines.workers import JobFailure, Workers

CARRIED_ON = 0.1
"""A network is trained in full if its short training beats all earlier networks but this share of them."""


class Fitness:
    """Makes the job of each candidate."""

    def __init__(self, space: SearchSpace, judge: Judge, workers: Workers) -> None:
        self._space, self._settings, self._judge, self._workers = space, space.settings, judge, workers
        self._defaults: tuple[Median, ...] = ()
        """The ensemble that candidates join. Empty if they are judged by their own error."""
        self._is_prepared = not space.settings.search.judges_in_ensemble

    def prepare(self) -> None:
        """Must come before the first job. It trains, so a search that is finished leaves it out."""
        if not self._is_prepared:
            self._defaults, self._is_prepared = self._train_defaults(), True

    def job(self, candidate: Candidate, earlier: Sequence[CandidateResult], *, is_default: bool) -> TryCandidate:
        """`earlier` are of earlier generations only, so that the order in which workers finish does not matter."""
        limit = math.inf if is_default else self._limit(earlier)
        training = validation_job(self._settings, candidate, short=self._settings.search.pruning)
        return TryCandidate(training, self._defaults, carried_on_below=limit)

    def _limit(self, earlier: Sequence[CandidateResult]) -> float:
        networks = (each.fitness for each in earlier if each.candidate.kind == "network")
        if ranked := sorted(fitness for fitness in networks if fitness is not None):
            return ranked[int(CARRIED_ON * len(ranked))]
        return self._judge.error(self._judge.blend(self._defaults)) if self._defaults else math.inf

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


def validation_job(settings: Settings, candidate: Candidate, *, short: bool = False) -> TrainAndValidate:
    search = settings.search
    return TrainAndValidate(settings.task, settings.training, candidate, search.objective, search.folds, short)
