"""Runs a search, a generation at a time."""

from collections.abc import Iterator
from typing import NamedTuple

import optuna

from swarmcast.errors import SwarmcastError
from swarmcast_models.candidate import Candidate, Outcome
from swarmcast_optimizers import Place
from swarmcast_pipelines.results import SearchResult, Tried
from swarmcast_pipelines.search.forecasts import KeptForecasts
from swarmcast_pipelines.search.jobs import TryOut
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


def run_search(
    sampler: str, settings: Settings, study: Study, log: SearchLog, workers: Workers, kept: KeptForecasts
) -> SearchResult:
    search = settings.search

    def jobs(generation: int) -> Iterator[tuple[_Started, TryOut]]:
        limits = study.pruning_limits(generation)
        for _ in range(search.population * (generation + 1) - len(study.finished(generation + 1))):
            trial, place, candidate = study.ask()
            started = _Started(trial, place, candidate, log.start_candidate(trial.number, place, candidate))
            yield started, _try_out(settings, candidate, limits)

    with Progress(sampler, search.population * search.generations, study.finished(search.generations)) as progress:
        for generation in range(search.generations):
            for started, answer in workers.run(jobs(generation)):
                tried, outcome = _judge(sampler, search.objective, started, answer)
                if outcome and not outcome.pruned:
                    kept.add(tried, outcome.forecasts)
                log.finish_candidate(tried, outcome)
                study.tell(started.trial, tried, outcome.errors if outcome else ())
                progress.show(tried)
            result = SearchResult(candidates=tuple(study.finished(generation + 1)))
            kept.keep_only_best(result)
            if search.patience and generation + 1 < search.generations and _stalled_for(result) >= search.patience:
                progress.stop_early(search.patience)
                break
    _recover_forecasts(result, settings, workers, kept)
    return result


def _try_out(settings: Settings, candidate: Candidate, limits: tuple[float, ...] = ()) -> TryOut:
    return TryOut(settings.task, settings.training, candidate, limits, settings.search.objective, settings.search.folds)


def _judge(sampler: str, objective: str, started: _Started, answer: Outcome | Failure) -> tuple[Tried, Outcome | None]:
    who = {"sampler": sampler, "objective": objective, "run_id": started.run_id, **started.place._asdict()}
    if isinstance(answer, Failure):
        return Tried(**who, candidate=started.candidate, state="failed", reason=answer.reason), None
    who["candidate"] = started.candidate.model_copy(update={"start": answer.start})
    if answer.pruned:
        return Tried(**who, state="pruned"), answer
    return Tried(**who, state="complete", validation_mae=answer.scores.mae, validation_error=answer.error), answer


def _stalled_for(result: SearchResult) -> int:
    """The generations since the best candidate's. Of equals the first counts."""
    best = result.ranked()[:1]
    return result.candidates[-1].generation - (best[0].generation if best else 0)


def _recover_forecasts(result: SearchResult, settings: Settings, workers: Workers, kept: KeptForecasts) -> None:
    """A study can outlive its kept forecasts, as on another machine. A candidate's seed brings them back."""
    if missing := kept.missing(result):
        print(f"Training {len(missing)} finished candidates again, for their validation forecasts.", flush=True)
        for tried, answer in workers.run((tried, _try_out(settings, tried.candidate)) for tried in missing):
            if isinstance(answer, Failure):
                raise SwarmcastError(f"Training {tried.name} again failed: {answer.reason}. Run `dvc repro` again.")
            kept.add(tried, answer.forecasts)
