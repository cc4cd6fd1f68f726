"""Runs the searches that share their results, a generation at a time."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import optuna

from swarmcast.errors import SwarmcastError
from swarmcast_models.candidate import Candidate, Outcome
from swarmcast_models.selection import Judge
from swarmcast_optimizers import Place
from swarmcast_pipelines.search.fitness import Fitness, validation_job
from swarmcast_pipelines.search.forecasts import ForecastCache
from swarmcast_pipelines.search.jobs import Judged, TryCandidate
from swarmcast_pipelines.search.progress import Progress
from swarmcast_pipelines.search.space import SearchSpace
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
    study: Study
    trial: optuna.Trial
    place: Place
    candidate: Candidate
    run_id: str


def run_searches(
    studies: Sequence[Study],
    space: SearchSpace,
    judge: Judge,
    workers: Workers,
    cache: ForecastCache,
    *,
    logs: Mapping[str, CandidateLog] | None = None,
    bar: bool = False,
) -> dict[str, SearchResult]:
    """By sampler. Each generation of each is bred from the earlier generations of all.

    Progress is a bar in a terminal, and a line for each candidate elsewhere. With `bar`, it is always a bar.
    """
    search, pool = space.settings.search, _Pool(studies, space, Fitness(space, judge, workers), logs)
    label, total = ", ".join(study.sampler for study in studies), len(studies) * search.population * search.generations
    with Progress(label, total, pool.finished(search.generations), bar=bar) as progress:
        for generation in range(search.generations):
            for started, judged in workers.run(pool.jobs(generation)):
                result, outcome = _result_of(search.objective, started, judged)
                if outcome and result.state == "complete":
                    cache.add(result, outcome.forecasts)
                if logs:
                    logs[result.sampler].finish_candidate(result, outcome)
                started.study.tell(started.trial, result)
                progress.show(result)
            results = {each.sampler: SearchResult(candidates=tuple(each.finished(generation + 1))) for each in studies}
            for search_result in results.values():
                cache.keep_only_best(search_result)
            stalled = generation - _generation_of_best(pool.finished(generation + 1))
            if search.patience and generation + 1 < search.generations and stalled >= search.patience:
                progress.stop_early(search.patience)
                break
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
        wanted, earlier = self.space.settings.search.population * (generation + 1), self.finished(generation)
        lacking = [study for study in self.studies for _ in range(wanted - len(study.finished(generation + 1)))]
        if lacking:
            self.fitness.prepare()
        for study in dict.fromkeys(lacking):
            study.start_generation(generation, [other for other in self.studies if other is not study])
        return (self._start(study, earlier) for study in lacking)

    def _start(self, study: Study, earlier: Sequence[CandidateResult]) -> tuple[_Started, TryCandidate]:
        trial, place, candidate = study.ask()
        run_id = self.logs[study.sampler].start_candidate(trial.number, place, candidate) if self.logs else ""
        job = self.fitness.job(candidate, earlier, is_default=place == (0, 0))
        return _Started(study, trial, place, candidate, run_id), job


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
    fields = {"sampler": started.study.sampler, "objective": objective, "run_id": started.run_id}
    fields |= started.place._asdict()
    if isinstance(judged, JobFailure):
        return CandidateResult(**fields, candidate=started.candidate, state="failed", reason=judged.reason), None
    outcome = judged.outcome
    candidate = started.candidate.model_copy(update={"start": outcome.start})
    errors = {"short_error": judged.short_error, "ensemble_error": judged.ensemble_error}
    if outcome.is_short:
        return CandidateResult(**fields, **errors, candidate=candidate, state="pruned"), outcome
    errors |= {"validation_mae": outcome.scores.mae, "validation_error": outcome.error}
    return CandidateResult(**fields, **errors, candidate=candidate, state="complete"), outcome


def _generation_of_best(results: Sequence[CandidateResult]) -> int:
    """In a tie, the earliest candidate counts."""
    best = SearchResult(candidates=tuple(results)).ranked()[:1]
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
