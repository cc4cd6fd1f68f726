"""Chooses the members of each finalist among the candidates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from swarmcast.arrays import Floats
from swarmcast.errors import SwarmcastError
from swarmcast_models.selection import Judge, Median
from swarmcast_pipelines.search.fitness import validation_job
from swarmcast_pipelines.search.space import SearchSpace, default_candidate
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import NO_SAMPLER, NO_SEARCH, CandidateResult, SearchResult
from swarmcast_pipelines.workers import JobFailure, Workers

ENSEMBLE = "ensemble"
Members = list[CandidateResult]
"""Beside them, a finalist has the default of each other kind, and the default network if it has no other."""
LEAST_GAIN = 0.002
"""The share of the error that a second member of another kind must save, for it slows every update and forecast."""


@dataclass(frozen=True)
class Selection:
    finalists: dict[str, Members]
    forecasts: dict[str, Floats]
    """Of the validation period, by name, as far as they are known."""
    defaults: Members | None = None
    """What stands in the winner's place without a search: as many networks, all with the defaults."""

    def with_defaults(self) -> tuple[dict[str, Members], str]:
        """The finalists and those defaults, and the name that the defaults have among them."""
        name = next((name for name, members in reversed(self.finalists.items()) if members == self.defaults), NO_SEARCH)
        return self.finalists | ({} if self.defaults is None else {name: self.defaults}), name


def default_member(kind: str, settings: Settings, number: int = 0) -> CandidateResult:
    """From the `number`th seed."""
    candidate = default_candidate(kind, settings, seed=settings.seed + number)
    return CandidateResult(
        candidate=candidate, sampler=NO_SAMPLER, generation=0, member=number, run_id="", state="complete"
    )


def without_search(settings: Settings, networks: int) -> Selection:
    return Selection({NO_SAMPLER: [default_member("network", settings, number) for number in range(networks)]}, {})


def select_finalists(
    searches: Mapping[str, SearchResult],
    forecasts: Mapping[str, Floats],
    space: SearchSpace,
    judge: Judge,
    workers: Workers,
) -> Selection:
    """One finalist for each search, and an ensemble from all. `forecasts` are those that the searches kept."""
    settings = space.settings
    if not settings.search.judges_in_ensemble:
        return Selection(_lowest_errors(searches, settings.finalists.ensemble_size), dict(forecasts))
    selector = _Selector(searches, forecasts, space, judge, workers)
    finalists = {sampler: selector.best_of(search) for sampler, search in searches.items()}
    if settings.finalists.ensemble_size > 1:
        finalists[ENSEMBLE] = selector.ensemble()
    return Selection(finalists, selector.forecasts, selector.default_networks if selector.has_defaults else None)


def _lowest_errors(searches: Mapping[str, SearchResult], ensemble_size: int) -> dict[str, Members]:
    chosen = {sampler: search.ranked()[:1] for sampler, search in searches.items()}
    best = _together(searches).best(ensemble_size)
    return chosen | ({ENSEMBLE: best} if len(best) > 1 else {})


def _together(searches: Mapping[str, SearchResult]) -> SearchResult:
    return SearchResult(candidates=tuple(result for search in searches.values() for result in search.candidates))


class _Selector:
    """Takes members for what they add to the ensemble, and only if they beat the defaults beyond chance."""

    def __init__(
        self,
        searches: Mapping[str, SearchResult],
        forecasts: Mapping[str, Floats],
        space: SearchSpace,
        judge: Judge,
        workers: Workers,
    ) -> None:
        self._settings, self._judge, self._kinds = space.settings, judge, space.ensemble_kinds
        everything, self.forecasts = _together(searches), dict(forecasts)
        self._size = self._settings.finalists.ensemble_size if "network" in self._kinds else 0
        networks = SearchResult(
            candidates=tuple(each for each in everything.candidates if each.candidate.kind == "network")
        )
        # A search carries on too few networks for a large ensemble.
        more = [each for each in networks.best(self._size) if each.state == "pruned"]
        self._tried, self._candidates = len(everything.candidates), self._usable(everything) + more

        first = [each for each in networks.candidates if each.is_default]
        self._own_defaults = [each for each in first if each.name in forecasts and self._size]
        trained = self._own_defaults[: self._size]
        self.has_defaults = not self._size or any(each.state == "complete" for each in first)
        """False if the default network fails, which leaves nothing to fall back on."""
        lacking = range(self._size - len(trained) if self.has_defaults else 0)
        self.default_networks = trained + [default_member("network", self._settings, number) for number in lacking]
        self._default_others = [default_member(kind, self._settings) for kind in self._kinds if kind != "network"]
        self._validate([*more, *self.default_networks, *self._default_others], workers)
        if self._size and not self.has_defaults and not self._of_kind("network"):
            raise SwarmcastError(f"Every network failed, the first with: {first[0].reason}. See `swarmcast ui`.")

    def best_of(self, search: SearchResult) -> Members:
        """Its best candidate, with a default network if it is of another kind."""
        own_default = [each for each in self._own_defaults if each.sampler == search.candidates[0].sampler]
        network = (own_default or self.default_networks or self._of_kind("network"))[:1]
        best = self._usable(search)[:1]
        members = best if best and best[0].candidate.kind == "network" else network + best
        return self._unless_chance(members, network, best_of=len(search.candidates))

    def ensemble(self) -> Members:
        """Greedily: network after network, then the best of each other kind beside them.

        The first network has the defaults. They were chosen on many loads and seasons, and the others on one.
        """
        members = self.default_networks[:1]
        by_name = {each.name: each for each in self._of_kind("network") + self.default_networks}
        networks = [each for each in by_name.values() if each not in members]
        while networks and len(members) < self._size:
            members.append(networks.pop(self._best_addition(members, networks)))
        for candidates in filter(None, (self._of_kind(kind) for kind in self._kinds if kind != "network")):
            longer = [*members, candidates[self._best_addition(members, candidates)]]
            if self._judge.error(self._blend(longer)) < (1 - LEAST_GAIN) * self._judge.error(self._blend(members)):
                members = longer
        return self._unless_chance(members, self.default_networks, best_of=self._tried)

    def _unless_chance(self, members: Members, defaults: Members, *, best_of: int) -> Members:
        if not self.has_defaults:
            return members
        chosen, default = self._blend(members), self._blend(defaults)
        return members if self._judge.is_better_beyond_chance(chosen, default, best_of=best_of) else defaults

    def _best_addition(self, members: Members, candidates: Members) -> int:
        """The position of the candidate with which the members make the best ensemble. Of equals, the first."""
        ensemble = [self._median(each) for each in members + self._default_others]
        return int(np.argmin([self._judge.error_with(self._median(each), ensemble) for each in candidates]))

    def _blend(self, members: Members) -> Floats:
        return self._judge.blend(self._median(each) for each in members + self._default_others)

    def _median(self, member: CandidateResult) -> Median:
        return Median(member.candidate.kind, self.forecasts[member.name][..., self._settings.task.median])

    def _usable(self, search: SearchResult) -> Members:
        return [each for each in search.ranked() if each.name in self.forecasts and each.candidate.kind in self._kinds]

    def _of_kind(self, kind: str) -> Members:
        return [each for each in self._candidates if each.candidate.kind == kind]

    def _validate(self, members: Sequence[CandidateResult], workers: Workers) -> None:
        lacking = {each.name: each.candidate for each in members if each.name not in self.forecasts}
        for name, outcome in workers.run(
            (name, validation_job(self._settings, each)) for name, each in lacking.items()
        ):
            if isinstance(outcome, JobFailure):
                raise SwarmcastError(
                    f"Training {name} failed: {outcome.reason.rstrip('.')}. Try again, or change `seed`."
                )
            self.forecasts[name] = outcome.forecasts
