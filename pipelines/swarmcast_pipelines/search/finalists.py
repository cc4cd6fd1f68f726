"""Chooses finalists among the candidates, and makes a forecaster of each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from swarmcast.arrays import Floats
from swarmcast.data.prepared import Prepared
from swarmcast.errors import SettingsError, SwarmcastError, listed
from swarmcast.forecaster import Forecaster
from swarmcast.formats import layout_of
from swarmcast.members.member import Member
from swarmcast.members.network import UpdatedNetwork
from swarmcast.windows.layout import Layout
from swarmcast_models.candidate import Outcome
from swarmcast_models.finalists import TrainedMember, ValidationPeriod
from swarmcast_models.members import TRAINERS
from swarmcast_models.members.trainer import MemberOptions
from swarmcast_pipelines.search.finalist_jobs import TrainMember
from swarmcast_pipelines.search.jobs import Refit, TrainAndValidate
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import CandidateResult, Finalist, SearchResult
from swarmcast_pipelines.settings.search import SamplerName
from swarmcast_pipelines.workers import Job, JobFailure, Workers

UPDATED_COPIES = 2
"""Of a finalist's best networks. Each costs as much in a year's backtest as four candidates do in a search."""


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
    prepared: Prepared,
    workers: Workers,
    validation_forecasts: Mapping[str, Floats],
    *,
    quiet: bool = False,
) -> dict[str, TrainedMember]:
    """Refit each member of the finalists once. The result is by candidate name, or by kind for other members.

    `validation_forecasts` are by candidate name. Missing ones are reproduced exactly from the candidate's seed.
    """
    candidates = {each.name: each.candidate for members in chosen.values() for each in members}
    task, training, search = settings.task, settings.training, settings.search
    validation, options = dict(validation_forecasts), MemberOptions(settings.incumbent, settings.ensemble.chronos2)
    if not settings.is_frozen and "network" not in settings.member_kinds:
        candidates = {}
    jobs: list[tuple[str, Job[Outcome | Member | TrainedMember]]] = [
        (name, Refit(task, training, candidate)) for name, candidate in candidates.items()
    ]
    jobs += [
        (name, TrainAndValidate(task, training, candidate, objective=search.objective, folds=search.folds))
        for name, candidate in candidates.items()
        if name not in validation
    ]
    others = _other_kinds(settings, layout_of(prepared.preparation, task))
    jobs += [(kind, TrainMember(kind, task, options, settings.seed)) for kind in others]
    refitted: dict[str, Member] = {}
    for name, result in workers.run(jobs):
        if isinstance(result, JobFailure):
            remedy = "Try again, or change `seed`." if name in candidates else ""
            raise SwarmcastError(f"Refitting {name} failed: {result.reason.rstrip('.')}. {remedy}".rstrip())
        if isinstance(result, Outcome):
            validation[name] = result.forecasts
            continue
        if isinstance(result, TrainedMember):
            validation[name], result = result.validation_forecasts, result.refitted
        refitted[name] = result
        if not quiet:
            print(f"{len(refitted)}/{len(candidates) + len(others)}  {name} refitted", flush=True)
    return {name: TrainedMember(validation[name], refitted[name]) for name in (*candidates, *others)}


def _other_kinds(settings: Settings, layout: Layout) -> list[str]:
    """The kinds of member beside the networks, as far as they suit the task."""
    kinds = [] if settings.is_frozen else [kind for kind in settings.member_kinds if kind != "network"]
    suitable = [kind for kind in kinds if TRAINERS[kind].suits(layout)]
    if kinds and not suitable and "network" not in settings.member_kinds:
        raise SettingsError(
            f"{listed(kinds)} cannot forecast steps longer than a day. Add network to ensemble.members."
        )
    return suitable


def calibrate_finalists(
    chosen: Mapping[str, Sequence[CandidateResult]],
    trained: Mapping[str, TrainedMember],
    validation: ValidationPeriod,
    settings: Settings,
) -> list[TrainedFinalist]:
    """The best on validation comes first."""
    others = [member for name, member in trained.items() if name in TRAINERS]
    objective, recent_days = settings.search.objective, settings.finalists.band_days
    if len(others) == len(trained):
        # Without networks, all finalists would be the same.
        chosen = {"ensemble": []}
    validated = {}
    for name, results in chosen.items():
        networks = [trained[each.name] for each in results]
        if settings.is_frozen:
            validated[name] = validation.frozen(networks, objective, recent_days=recent_days)
            continue
        copies = [replace(each, refitted=UpdatedNetwork.copy_of(each.refitted)) for each in networks[:UPDATED_COPIES]]
        members = [*networks, *copies, *others]
        validated[name] = validation.adaptive(members, objective, recent_days=recent_days, seed=settings.seed)
    return [
        TrainedFinalist(Finalist(name=name, members=tuple(chosen[name]), validation=each.scores), each.forecaster)
        for name, each in sorted(validated.items(), key=lambda entry: entry[1].error)
    ]
