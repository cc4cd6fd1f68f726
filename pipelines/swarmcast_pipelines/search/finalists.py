"""Chooses finalists among the candidates, and makes a forecaster of each."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from swarmcast.arrays import Floats
from swarmcast.errors import SwarmcastError
from swarmcast.forecaster import Forecaster
from swarmcast.members.member import Member
from swarmcast_models.candidate import Outcome
from swarmcast_models.finalists import TrainedMember, ValidationPeriod
from swarmcast_pipelines.search.jobs import Refit, TrainAndValidate
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import CandidateResult, Finalist, SearchResult
from swarmcast_pipelines.settings.search import SamplerName
from swarmcast_pipelines.workers import Job, JobFailure, Workers


class TrainedFinalist(NamedTuple):
    finalist: Finalist
    forecaster: Forecaster


def choose_finalists(
    searches: Mapping[SamplerName, SearchResult], ensemble_size: int
) -> dict[str, list[CandidateResult]]:
    """The members of each finalist: the best of each search, and an ensemble of the best of all."""
    chosen: dict[str, list[CandidateResult]] = {sampler: search.ranked()[:1] for sampler, search in searches.items()}
    all_searches = SearchResult(
        candidates=tuple(result for search in searches.values() for result in search.candidates)
    )
    best = all_searches.ranked()[:ensemble_size]
    return chosen | ({"ensemble": best} if len(best) > 1 else {})


def default_finalist(settings: Settings, members: int) -> dict[str, list[CandidateResult]]:
    """Without a search: the first network with its default hyperparameters, from consecutive seeds."""
    default_result = partial(CandidateResult, sampler="default", generation=0, run_id="", state="complete")
    candidates = (settings.training.default_candidate(seed=settings.seed + number) for number in range(members))
    return {"default": [default_result(candidate=each, member=number) for number, each in enumerate(candidates)]}


def train_members(
    chosen: Mapping[str, Sequence[CandidateResult]],
    settings: Settings,
    workers: Workers,
    validation_forecasts: Mapping[str, Floats],
    *,
    quiet: bool = False,
) -> dict[str, TrainedMember]:
    """Refit each member of the finalists once. The result is by candidate name, and so are `validation_forecasts`.

    Missing validation forecasts are reproduced exactly from the candidate's seed.
    """
    candidates = {each.name: each.candidate for members in chosen.values() for each in members}
    task, training, search = settings.task, settings.training, settings.search
    validation = dict(validation_forecasts)
    jobs: list[tuple[str, Job[Outcome | Member]]] = [
        (name, Refit(task, training, candidate)) for name, candidate in candidates.items()
    ]
    jobs += [
        (name, TrainAndValidate(task, training, candidate, objective=search.objective, folds=search.folds))
        for name, candidate in candidates.items()
        if name not in validation
    ]
    refitted: dict[str, Member] = {}
    for name, result in workers.run(jobs):
        if isinstance(result, JobFailure):
            raise SwarmcastError(f"Refitting {name} failed: {result.reason}. Try again, or change `seed`.")
        if isinstance(result, Outcome):
            validation[name] = result.forecasts
        else:
            refitted[name] = result
            if not quiet:
                print(f"{len(refitted)}/{len(candidates)}  {name} refitted", flush=True)
    return {name: TrainedMember(validation[name], refitted[name]) for name in candidates}


def calibrate_finalists(
    chosen: Mapping[str, Sequence[CandidateResult]],
    trained: Mapping[str, TrainedMember],
    validation: ValidationPeriod,
    settings: Settings,
) -> list[TrainedFinalist]:
    """The best on validation comes first. End the workers before this, so that their memory and its do not add up."""
    members = {name: [trained[each.name] for each in results] for name, results in chosen.items()}
    finalists = []
    for name in sorted(members, key=lambda name: validation.error(members[name], settings.search.objective)):
        forecaster, scores = validation.calibrate(members[name], recent_days=settings.finalists.band_days)
        finalist = Finalist(name=name, members=tuple(chosen[name]), validation=scores)
        finalists.append(TrainedFinalist(finalist, forecaster))
    return finalists
