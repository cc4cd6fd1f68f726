"""Runs a search, a generation at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import optuna

from swarmcast_models.candidate import Candidate, Outcome
from swarmcast_optimizers import Place
from swarmcast_pipelines.jobs import TryOut
from swarmcast_pipelines.results import SearchResult, Tried
from swarmcast_pipelines.search.progress import Progress
from swarmcast_pipelines.search.study import Study
from swarmcast_pipelines.settings import Settings
from swarmcast_pipelines.tracking.search_log import SearchLog
from swarmcast_pipelines.workers import Failure, Workers


class _Started(NamedTuple):
    trial: optuna.Trial
    place: Place
    candidate: Candidate
    run_id: str


def run_search(sampler: str, settings: Settings, study: Study, log: SearchLog, workers: Workers) -> SearchResult:
    population, generations = settings.search.population, settings.search.generations
    progress = Progress(population * generations, study.finished())

    def jobs(generation: int) -> Iterator[tuple[_Started, TryOut]]:
        limits = study.pruning_limits(generation)
        for _ in range(population - sum(tried.generation == generation for tried in study.finished())):
            trial, place, candidate = study.ask()
            started = _Started(trial, place, candidate, log.start_candidate(trial.number, place, candidate))
            yield started, TryOut(settings.task, settings.training, candidate, limits)

    for generation in range(generations):
        for started, outcome in workers.run(jobs(generation)):
            tried = _judge(sampler, started, outcome)
            log.finish_candidate(tried, None if isinstance(outcome, Failure) else outcome)
            study.tell(started.trial, tried, () if isinstance(outcome, Failure) else outcome.curve)
            progress.show(tried)
    return SearchResult(candidates=tuple(study.finished()))


def _judge(sampler: str, started: _Started, outcome: Outcome | Failure) -> Tried:
    who = {"candidate": started.candidate, "sampler": sampler, "run_id": started.run_id, **started.place._asdict()}
    if isinstance(outcome, Failure):
        return Tried(**who, state="failed", reason=outcome.reason)
    if outcome.pruned:
        return Tried(**who, state="pruned")
    return Tried(**who, state="complete", validation_mae=outcome.scores.mae)
