"""Runs the searches that share their results, a generation at a time."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import optuna

from swarmcast.errors import SwarmcastError
from swarmcast_models.candidate import Candidate, Outcome
from swarmcast_optimizers import Place
from swarmcast_pipelines.search.fitness import Fitness, carried_on, validation_job
from swarmcast_pipelines.search.forecasts import ForecastCache
from swarmcast_pipelines.search.jobs import Judged, TryCandidate
from swarmcast_pipelines.search.progress import Progress
from swarmcast_pipelines.search.space import SearchSpace
from swarmcast_pipelines.search.study import Study
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import CandidateResult, SearchResult, fittest_first
from swarmcast_pipelines.workers import JobFailure, Workers


class CandidateLog(Protocol):
    """Where a search records its candidates: in MLflow, for a project."""

    def start_candidate(self, trial: int, place: Place, candidate: Candidate) -> str:
        """Returns the id of its run."""

    def finish_candidate(self, result: CandidateResult, outcome: Outcome | None) -> None: ...


class _Started(NamedTuple):
    study: Study
    trial: optuna.Trial
    place: Place
    candidate: Candidate
    run_id: str


def run_searches(
    studies: Sequence[Study],
    space: SearchSpace,
    workers: Workers,
    cache: ForecastCache,
    *,
    logs: Mapping[str, CandidateLog] | None = None,
    bar: bool = False,
) -> dict[str, SearchResult]:
    """By sampler. Each generation of each is bred from the earlier generations of all.

    Progress is a bar in a terminal, and a line for each candidate elsewhere. With `bar`, it is always a bar.
    """
    search, pool = space.settings.search, _Pool(studies, space, Fitness(space, workers), logs)
    samplers = [study.sampler for study in studies]
    with Progress(samplers, space.settings, pool.finished(search.generations), space.unit, bar=bar) as progress:
        for generation in range(search.generations):
            for started, judged in workers.run(pool.jobs(generation)):
                result, outcome = _result_of(search.objective, started, judged)
                if outcome and result.state == "complete":
                    cache.add(result, outcome.forecasts)
                if logs:
                    logs[result.sampler].finish_candidate(result, outcome)
                started.study.tell(started.trial, result)
                progress.show(result)
            for study in studies:
                cache.keep_only_best(SearchResult(candidates=tuple(study.finished(generation + 1))))
            stalled = generation - _generation_of_best(pool.finished(generation + 1))
            if search.patience and generation + 1 < search.generations and stalled >= search.patience:
                progress.stop_early(search.patience)
                break
    tried = pool.finished(generation + 1)
    in_full = _train_in_full(carried_on(tried), pool, workers, cache)
    results = {
        study.sampler: SearchResult(
            candidates=tuple(in_full.get(each.name, each) for each in tried if each.sampler == study.sampler)
        )
        for study in studies
    }
    _recover_forecasts(results, space.settings, workers, cache)
    return results


@dataclass(frozen=True)
class _Pool:
    studies: Sequence[Study]
    space: SearchSpace
    fitness: Fitness
    logs: Mapping[str, CandidateLog] | None

    def finished(self, generations: int) -> list[CandidateResult]:
        results = (result for study in self.studies for result in study.finished(generations))
        return sorted(results, key=lambda result: result.generation)

    def jobs(self, generation: int) -> Iterator[tuple[_Started, TryCandidate]]:
        """Those that the generation lacks. Each trial is asked for only when its job is taken."""
        wanted = self.space.settings.search.population * (generation + 1)
        lacking = [study for study in self.studies for _ in range(wanted - len(study.finished(generation + 1)))]
        if lacking:
            self.fitness.prepare()
        for study in dict.fromkeys(lacking):
            study.start_generation(generation, [other for other in self.studies if other is not study])
        return (self._start(study) for study in lacking)

    def _start(self, study: Study) -> tuple[_Started, TryCandidate]:
        trial, place, candidate = study.ask(self.fitness.needed_covariates)
        run_id = self.logs[study.sampler].start_candidate(trial.number, place, candidate) if self.logs else ""
        return _Started(study, trial, place, candidate, run_id), self.fitness.job(candidate)


def _train_in_full(
    results: Sequence[CandidateResult], pool: _Pool, workers: Workers, cache: ForecastCache
) -> dict[str, CandidateResult]:
    """By name. It comes last, since a search outgrows what looked promising in its first generations."""
    study_of = {study.sampler: study for study in pool.studies}
    done = {each.name: stored for each in results if (stored := study_of[each.sampler].in_full(each))}
    jobs = ((each, validation_job(pool.space.settings, each.candidate)) for each in results if each.name not in done)
    for short, outcome in workers.run(jobs):
        done[short.name] = result = _with_outcome(short, outcome)
        if isinstance(outcome, Outcome):
            cache.add(result, outcome.forecasts)
        if pool.logs:
            pool.logs[result.sampler].finish_candidate(result, outcome if isinstance(outcome, Outcome) else None)
        study_of[result.sampler].tell_in_full(result)
        found = result.reason or f"validation {result.objective.upper()} {pool.space.unit.show(result.error or 0.0)}"
        print(f"{len(done)}/{len(results)}  {result.name} trained in full: {found}", flush=True)
    return done


def why_all_failed(results: Mapping[str, SearchResult]) -> str | None:
    """None if every search has a complete candidate."""
    for sampler, search_result in results.items():
        if not search_result.ranked():
            reasons = Counter(result.reason for result in search_result.candidates if result.reason)
            return f"Every candidate of search@{sampler} failed, most with: {reasons.most_common(1)[0][0]}."
    return None


def _result_of(
    objective: str, started: _Started, judged: Judged | JobFailure
) -> tuple[CandidateResult, Outcome | None]:
    tried = CandidateResult(
        candidate=started.candidate,
        sampler=started.study.sampler,
        **started.place._asdict(),
        run_id=started.run_id,
        objective=objective,
        state="pruned",
    )
    if isinstance(judged, JobFailure):
        return _with_outcome(tried, judged), None
    tried = tried.model_copy(update={"ensemble_error": judged.ensemble_error})
    return _with_outcome(tried, judged.outcome), judged.outcome


def _with_outcome(result: CandidateResult, outcome: Outcome | JobFailure) -> CandidateResult:
    if isinstance(outcome, JobFailure):
        failure = {"state": "failed", "reason": outcome.reason, "short_error": None, "ensemble_error": None}
        return result.model_copy(update=failure)
    if outcome.is_short:
        return result.model_copy(update={"short_error": outcome.error})
    candidate = result.candidate.model_copy(update={"start": outcome.start})
    errors = {"validation_mae": outcome.scores.mae, "validation_error": outcome.error}
    return result.model_copy(update={"state": "complete", "candidate": candidate, **errors})


def _generation_of_best(results: Sequence[CandidateResult]) -> int:
    """In a tie, the earliest candidate counts."""
    best = fittest_first(results)[:1]
    return best[0].generation if best else 0


def _recover_forecasts(
    results: Mapping[str, SearchResult], settings: Settings, workers: Workers, cache: ForecastCache
) -> None:
    """Retrain candidates whose cached forecasts are missing, as on another machine. Their seeds reproduce them."""
    if missing := [result for search_result in results.values() for result in cache.missing(search_result)]:
        print(f"Training {len(missing)} finished candidates again, for their validation forecasts.", flush=True)
        for result, outcome in workers.run((result, validation_job(settings, result.candidate)) for result in missing):
            if isinstance(outcome, JobFailure):
                raise SwarmcastError(f"Training {result.name} again failed: {outcome.reason}. Try again.")
            cache.add(result, outcome.forecasts)
