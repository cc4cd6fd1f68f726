"""Makes a forecaster of each finalist."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from swarmcast.arrays import Floats
from swarmcast.data.prepared import Prepared
from swarmcast.errors import SettingsError, SwarmcastError
from swarmcast.forecaster import Forecaster
from swarmcast.formats import layout_of
from swarmcast.members.choices import DEFAULT_CHOICES
from swarmcast.members.member import Member
from swarmcast.members.network import UpdatedNetwork
from swarmcast_models.candidate import Outcome
from swarmcast_models.finalists import TrainedMember, ValidatedForecaster, ValidationPeriod
from swarmcast_models.members import TRAINERS, suits
from swarmcast_models.members.trainer import MemberOptions
from swarmcast_models.selection import Judge
from swarmcast_pipelines.search.finalist_jobs import TrainMember
from swarmcast_pipelines.search.fitness import validation_job
from swarmcast_pipelines.search.jobs import Refit
from swarmcast_pipelines.search.selecting import ENSEMBLE, Members, default_member
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import CandidateResult, Finalist
from swarmcast_pipelines.workers import Job, JobFailure, Workers

UPDATED_COPIES = 2
"""Of a finalist's first networks. Each costs as much in a year's backtest as a full training."""


class TrainedFinalist(NamedTuple):
    finalist: Finalist
    validated: ValidatedForecaster

    @property
    def forecaster(self) -> Forecaster:
        return self.validated.forecaster


def train_finalists(
    chosen: Mapping[str, Members],
    settings: Settings,
    prepared: Prepared,
    workers: Workers,
    validation_forecasts: Mapping[str, Floats],
    *,
    quiet: bool = False,
) -> list[TrainedFinalist]:
    """Refit each member once, and calibrate each finalist. The result is in the order of `chosen`.

    `validation_forecasts` are by candidate name. Missing ones are reproduced exactly from the candidate's seed.
    """
    kinds = _kinds(settings, prepared)
    chosen = {name: [each for each in members if each.candidate.kind in kinds] for name, members in chosen.items()}
    if len(chosen) > 1 and not any(chosen.values()):
        # They would all be the same.
        chosen = {ENSEMBLE: []}
    by_kind = {name: _by_kind(members, kinds, settings) for name, members in chosen.items()}
    candidates = (each for finalist in by_kind.values() for members in finalist.values() for each in members)
    unsearched = [kind for kind in kinds if kind not in DEFAULT_CHOICES]
    trained = _train_members(candidates, unsearched, settings, workers, validation_forecasts, quiet=quiet)

    validation, finalists = ValidationPeriod(prepared, settings.task), []
    validated: dict[tuple[str, ...], ValidatedForecaster] = {}
    for name, finalist in by_kind.items():
        names = (*(each.name for members in finalist.values() for each in members), *unsearched)
        if names not in validated:
            calibrated = _calibrated([trained[each] for each in names], validation, settings)
            validated[names] = replace(calibrated, forecaster=calibrated.forecaster.with_unit(settings.data.unit))
        listing = Finalist(name=name, members=tuple(chosen[name]), validation=validated[names].scores)
        finalists.append(TrainedFinalist(listing, validated[names]))
    return finalists


def ranked(finalists: Sequence[TrainedFinalist], settings: Settings, judge: Judge) -> list[TrainedFinalist]:
    """By validation error. One network may beat an ensemble there by luck, so it must do so beyond chance to win."""
    by_error = sorted(finalists, key=lambda each: each.validated.error)
    ensemble = next((each for each in by_error if each.finalist.name == ENSEMBLE), None)
    if ensemble is None or not settings.search.judges_in_ensemble:
        return by_error
    best_of = len(settings.search.samplers) * settings.search.population * settings.search.generations
    if judge.is_better_beyond_chance(by_error[0].validated.median, ensemble.validated.median, best_of=best_of):
        return by_error
    return [ensemble, *(each for each in by_error if each is not ensemble)]


def _kinds(settings: Settings, prepared: Prepared) -> list[str]:
    """A finalist's kinds of member, as far as they suit the task. Networks come first."""
    if settings.is_frozen:
        return ["network"]
    layout, kinds = layout_of(prepared.preparation, settings.task), settings.member_kinds
    if not (suitable := [kind for kind in kinds if suits(kind, layout)]):
        needs = " ".join(f"The member {kind} needs {TRAINERS[kind].needs}." for kind in kinds)
        raise SettingsError(f"No member suits this task. {needs} Add network to ensemble.members.")
    return sorted(suitable, key=lambda kind: kind != "network")


def _by_kind(members: Members, kinds: Sequence[str], settings: Settings) -> dict[str, Members]:
    """Searched networks replace their default. Other kinds join theirs, which follows a shift that it has not seen."""
    by_kind = {
        kind: [each for each in members if each.candidate.kind == kind] for kind in kinds if kind in DEFAULT_CHOICES
    }
    return {
        kind: chosen if chosen and kind == "network" else [default_member(kind, settings), *chosen]
        for kind, chosen in by_kind.items()
    }


def _train_members(
    results: Iterable[CandidateResult],
    unsearched_kinds: Sequence[str],
    settings: Settings,
    workers: Workers,
    validation_forecasts: Mapping[str, Floats],
    *,
    quiet: bool,
) -> dict[str, TrainedMember]:
    """By candidate name, or by kind for those that no search proposes."""
    # Networks first: they take longest, and the others then fill the gaps.
    candidates = {
        each.name: each.candidate for each in sorted(results, key=lambda one: one.candidate.kind != "network")
    }
    validation, options = dict(validation_forecasts), MemberOptions(settings.incumbent, settings.ensemble.chronos2)
    jobs: list[tuple[str, Job[Outcome | Member | TrainedMember]]] = []
    for name, candidate in candidates.items():
        jobs.append((name, Refit(settings.task, settings.training, candidate)))
        if name not in validation:
            jobs.append((name, validation_job(settings, candidate)))
    jobs += [(kind, TrainMember(kind, settings.task, options, settings.seed)) for kind in unsearched_kinds]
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
            print(f"{len(refitted)}/{len(candidates) + len(unsearched_kinds)}  {name} refitted", flush=True)
    return {name: TrainedMember(validation[name], member) for name, member in refitted.items()}


def _calibrated(
    members: Sequence[TrainedMember], validation: ValidationPeriod, settings: Settings
) -> ValidatedForecaster:
    objective, recent_days = settings.search.objective, settings.finalists.band_days
    if settings.is_frozen:
        return validation.frozen(members, objective, recent_days=recent_days)
    networks = [each for each in members if each.refitted.kind == "network"]
    copies = [replace(each, refitted=UpdatedNetwork.copy_of(each.refitted)) for each in networks[:UPDATED_COPIES]]
    with_copies = [*networks, *copies, *members[len(networks) :]]
    return validation.adaptive(with_copies, objective, recent_days=recent_days, seed=settings.seed)
