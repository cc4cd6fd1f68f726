"""Runs a search, a generation at a time."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import optuna

from swarmcast.errors import SwarmcastError
from swarmcast_models.candidate import Candidate, Outcome
from swarmcast_optimizers import Place
from swarmcast_pipelines.search.forecasts import ForecastCache
from swarmcast_pipelines.search.jobs import TrainAndValidate
from swarmcast_pipelines.search.progress import Progress
from swarmcast_pipelines.search.study import Study
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import CandidateResult, SearchResult
from swarmcast_pipelines.workers import JobFailure, Workers


class CandidateLog(Protocol):
    """Where a search records its candidates: in MLflow, for a project."""

    def start_candidate(self, trial: int, place: Place, candidate: Candidate) -> str:
        """Returns the id of its run."""

    def finish_candidate(self, result: CandidateResult, outcome: Outcome | None) -> None: ...


class _Started(NamedTuple):
    trial: optuna.Trial
    place: Place
    candidate: Candidate
    run_id: str


def run_search(
    sampler: str,
    settings: Settings,
    study: Study,
    workers: Workers,
    cache: ForecastCache,
    *,
    log: CandidateLog | None = None,
    bar: bool = False,
) -> SearchResult:
    """Progress is a bar in a terminal, and a line for each candidate elsewhere. With `bar`, it is always a bar."""
    search = settings.search

    def jobs(generation: int) -> Iterator[tuple[_Started, TrainAndValidate]]:
        limits = study.pruning_limits(generation)
        for _ in range(search.population * (generation + 1) - len(study.finished(generation + 1))):
            trial, place, candidate = study.ask()
            started = _Started(
                trial, place, candidate, log.start_candidate(trial.number, place, candidate) if log else ""
            )
            yield started, _job_for(settings, candidate, limits)

    total = search.population * search.generations
    with Progress(sampler, total, study.finished(search.generations), bar=bar) as progress:
        for generation in range(search.generations):
            for started, outcome_or_failure in workers.run(jobs(generation)):
                result, outcome = _result_of(sampler, search.objective, started, outcome_or_failure)
                if outcome and not outcome.pruned:
                    cache.add(result, outcome.forecasts)
                if log:
                    log.finish_candidate(result, outcome)
                study.tell(started.trial, result, outcome.errors if outcome else ())
                progress.show(result)
            search_result = SearchResult(candidates=tuple(study.finished(generation + 1)))
            cache.keep_only_best(search_result)
            if (
                search.patience
                and generation + 1 < search.generations
                and _generations_since_best(search_result) >= search.patience
            ):
                progress.stop_early(search.patience)
                break
    _recover_forecasts(search_result, settings, workers, cache)
    return search_result


def why_all_failed(sampler: str, search_result: SearchResult) -> str:
    reason, _ = Counter(result.reason for result in search_result.candidates).most_common(1)[0]
    return f"Every candidate of search@{sampler} failed, most with: {reason}."


def _job_for(settings: Settings, candidate: Candidate, limits: tuple[float, ...] = ()) -> TrainAndValidate:
    return TrainAndValidate(
        settings.task, settings.training, candidate, limits, settings.search.objective, settings.search.folds
    )


def _result_of(
    sampler: str, objective: str, started: _Started, outcome: Outcome | JobFailure
) -> tuple[CandidateResult, Outcome | None]:
    fields = {"sampler": sampler, "objective": objective, "run_id": started.run_id, **started.place._asdict()}
    if isinstance(outcome, JobFailure):
        return CandidateResult(**fields, candidate=started.candidate, state="failed", reason=outcome.reason), None
    fields["candidate"] = started.candidate.model_copy(update={"start": outcome.start})
    if outcome.pruned:
        return CandidateResult(**fields, state="pruned"), outcome
    return CandidateResult(
        **fields, state="complete", validation_mae=outcome.scores.mae, validation_error=outcome.error
    ), outcome


def _generations_since_best(search_result: SearchResult) -> int:
    """The generations since the best candidate's. In a tie, the earliest candidate counts."""
    best = search_result.ranked()[:1]
    return search_result.candidates[-1].generation - (best[0].generation if best else 0)


def _recover_forecasts(search_result: SearchResult, settings: Settings, workers: Workers, cache: ForecastCache) -> None:
    """Retrain candidates whose cached forecasts are missing, as on another machine. Their seeds reproduce them."""
    if missing := cache.missing(search_result):
        print(f"Training {len(missing)} finished candidates again, for their validation forecasts.", flush=True)
        for result, outcome in workers.run((result, _job_for(settings, result.candidate)) for result in missing):
            if isinstance(outcome, JobFailure):
                raise SwarmcastError(f"Training {result.name} again failed: {outcome.reason}. Try again.")
            cache.add(result, outcome.forecasts)
