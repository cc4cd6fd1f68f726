"""What the three samplers share: the bookkeeping between Optuna and a generation's plan."""

import secrets
import time
import zlib
from abc import abstractmethod
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial

from swarmcast_optimizers.arguments import one_of, whole_number
from swarmcast_optimizers.generation import Generation, Proposal, search_space
from swarmcast_optimizers.history import Array, History
from swarmcast_optimizers.places import Place, line_up, places
from swarmcast_optimizers.space.encoding import Axis
from swarmcast_optimizers.space.first_draws import first_draw
from swarmcast_optimizers.space.tried import Point, is_exhausted, is_tried, known_values, whole_points
from swarmcast_optimizers.space.waiting import must_wait

Space = dict[str, BaseDistribution]

FIRST_SPREAD = 0.75
"""The middle share of a range that the first generation covers. So few points are nearer the optimum off the walls."""


class View(NamedTuple):
    """The study as one trial finds it."""

    slot: int
    holders: list[FrozenTrial]
    others: list[FrozenTrial]
    """The holders of every slot but its own."""
    earlier: list[FrozenTrial]
    """The holders in earlier generations."""
    direction: StudyDirection
    stream: int
    """The first trial's number. Hyperband shows each bracket only its own trials, and they must not draw alike."""


class PopulationSampler(BaseSampler):
    """A proposal depends only on the seed, the trial's place and the earlier generations, all read from the study.

    So a search can be stopped and resumed by another process, and any number of workers that finish one generation
    before starting the next make the same search. A subclass supplies `offspring`. Of many offspring, the one that a
    surrogate of the earlier results favours is run; with `textbook`, simply the first that is new.
    """

    smallest_population = 2

    def __init__(self, *, population_size: int, seed: int | None, textbook: bool) -> None:
        self.population_size = whole_number("population_size", population_size, self.smallest_population)
        self._seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
        self._textbook = one_of("textbook", textbook, (True, False))
        self._last_plan: tuple[object, list[Proposal]] = (None, [])

    @abstractmethod
    def offspring(self, history: History, member: int, count: int, rng: np.random.Generator) -> Array:
        """Independent draws of the member's position in the next generation, inside the unit cube."""

    def places(self, study: Study) -> dict[int, Place]:
        """The generation and member of each trial, by its number."""
        return places(study.get_trials(deepcopy=False), self.population_size)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Space:
        view = self._view(study, trial)
        while must_wait(view.slot, view.holders, self.population_size):
            time.sleep(0.005)
            view = self._view(study, trial)
        return search_space(view.earlier, self.population_size)

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: Space) -> dict[str, Any]:
        view = self._view(study, trial)
        plan = self._plan(view, search_space)
        if not plan:
            return {name: self.sample_independent(study, trial, name, each) for name, each in search_space.items()}
        values = plan[view.slot % self.population_size].values
        # The plan cannot know what was enqueued or run beside it. On a clash, `sample_independent` finds a new point.
        clash = is_tried({**values, **known_values(trial)}, view.others)
        return {} if clash and not is_exhausted(frozenset(), self._spoken_for(view, plan)) else values

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        view = self._view(study, trial)
        before = dict(enumerate(view.holders[: view.slot]))
        if plan := self._plan(view, search_space(view.earlier, self.population_size)):
            before, tried = {}, self._spoken_for(view, plan)
        else:
            tried = list(whole_points(view.holders[: view.slot]).values())
        hypercube = partial(self._hypercube, view.stream)
        return first_draw(hypercube, view.slot, trial, param_name, param_distribution, before, tried)

    def _view(self, study: Study, trial: FrozenTrial) -> View:
        if len(study.directions) > 1:
            raise ValueError(
                f"{type(self).__name__} optimises one objective, but the study has {len(study.directions)}. "
                "Combine them into one, or use a multi-objective sampler such as NSGAIISampler."
            )
        trials = study.get_trials(deepcopy=False)
        if all(other.number != trial.number for other in reversed(trials)):
            # Hyperband deals out its brackets at the first report, which may move a running trial to another.
            trials = sorted([*trials, trial], key=lambda each: each.number)
        slots, holders = line_up(trials)
        slot = slots[trial.number]
        others, earlier = holders[:slot] + holders[slot + 1 :], holders[: slot - slot % self.population_size]
        return View(slot, holders, others, earlier, study.direction, trials[0].number)

    def _plan(self, view: View, space: Space) -> list[Proposal]:
        """Members share the work: the last plan is used again for as long as all that it came from is the same."""
        if not space or not view.earlier:
            return []
        # Optuna changes a running trial's parameters in place, hence the copy.
        trials = [(each.state, each.values, dict(each.params), each.system_attrs) for each in view.earlier]
        sources = (view.direction, view.stream, list(space.items()), trials)
        last_sources, plan = self._last_plan
        if sources != last_sources:
            rng = self._rng(view.stream, view.slot // self.population_size)
            generation = Generation(view.earlier, space, view.direction, self.population_size, rng)
            plan = generation.plan(self.offspring, screened=not self._textbook)
            self._last_plan = sources, plan
        return plan

    def _spoken_for(self, view: View, plan: list[Proposal]) -> list[Point]:
        """The points of all other trials, and those planned for the members that have yet to show one."""
        shown = whole_points(view.others)
        settled = {view.slot} | {slot for slot, holder in enumerate(view.holders) if holder.number in shown}
        planned = [proposal.point for slot, proposal in enumerate(plan, len(view.earlier)) if slot not in settled]
        return [*shown.values(), *planned]

    def _hypercube(self, stream: int, slot: int, name: str, axis: Axis) -> float:
        """In each generation the members take one slice of the range each."""
        generation, member = divmod(slot, self.population_size)
        rng = self._rng(stream, generation, 1 + zlib.crc32(name.encode()))
        slices = rng.permutation(self.population_size) + rng.random(self.population_size)
        spread = 1 if self._textbook or generation or axis.categorical else FIRST_SPREAD
        return float(0.5 + spread * (slices[member] / self.population_size - 0.5))

    def _rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, *key])
