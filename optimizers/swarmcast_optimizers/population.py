"""The base class of the three samplers, which connects a generation's plan to Optuna, and checks of their arguments."""

import math
import secrets
import time
import zlib
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from functools import partial
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeVar

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial

from swarmcast_optimizers.duplicates import Point, complete_points, is_duplicate, is_exhausted, known_values, must_wait
from swarmcast_optimizers.generation import Generation, Proposal
from swarmcast_optimizers.history import Array, History
from swarmcast_optimizers.initial_design import initial_value
from swarmcast_optimizers.places import Place, assign_slots, places
from swarmcast_optimizers.space import Axis, search_space

Option = TypeVar("Option")
Space = dict[str, BaseDistribution]

FIRST_SPREAD = 0.75
"""The middle share of a range that the first generation covers.

So few points come nearer to the optimum if they keep away from the bounds.
"""


class StudyView(NamedTuple):
    """The state of the study as one trial sees it."""

    slot: int
    slot_trials: list[FrozenTrial]
    """The latest trial in each slot."""
    others: list[FrozenTrial]
    """Those of every slot but this trial's own."""
    earlier: list[FrozenTrial]
    """Those of the earlier generations."""
    direction: StudyDirection
    stream: int
    """The first trial's number, as part of the seed.

    Hyperband shows each bracket only its own trials, and the brackets must not draw alike.
    """


class PopulationSampler(BaseSampler):
    """The base of samplers that evolve a population. A subclass supplies `offspring`.

    A proposal depends only on the seed, the trial's place and the earlier generations, all read from the study. So a
    search can be stopped and resumed by another process, and any number of workers that finish one generation before
    starting the next make the same search.

    Of many offspring, the one that a surrogate model of the earlier results favours is run; with `textbook`, simply the
    first that is new.
    """

    smallest_population = 2
    _pool: tuple[FrozenTrial, ...] = ()
    _held: tuple[Mapping[str, Any], ...] = ()

    def __init__(self, *, population_size: int, seed: int | None, textbook: bool) -> None:
        self.population_size = whole_number("population_size", population_size, self.smallest_population)
        self._seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, 0)
        self._textbook = one_of("textbook", textbook, (True, False))
        self._last_plan: tuple[object, list[Proposal]] = (None, [])

    @abstractmethod
    def offspring(self, history: History, member: int, count: int, rng: np.random.Generator) -> Array:
        """Draws `count` independent positions for the member in the next generation: a row each, from 0 to 1."""

    def learn_from(self, trials: Iterable[FrozenTrial]) -> None:
        """Share the results of other studies of the same objective, in place of any that were shared before.

        From the second generation on they count as generations before this study's own: they can be parents and best
        points, the surrogate model learns from them, and none is run again. To resume a search exactly, share the same
        trials before the same generation.

        Args:
            trials: Finished trials. Of a number that does not fill whole generations, the first few are left out.

        Example:
            >>> sampler.learn_from(other_study.trials)
        """
        finished = tuple(trial for trial in trials if trial.state.is_finished())
        self._pool = finished[len(finished) % self.population_size :]

    def hold(self, values: Iterable[Mapping[str, Any]]) -> None:
        """Plan the next generations around values that some members will be given with `Study.enqueue_trial`.

        That keeps a niche of the space alive which evolution would leave, and still evolves the other parameters in it.

        Args:
            values: For each member in turn, some parameters and their values, or none.

        Example:
            >>> sampler.hold([{"model": "forest"}, {"model": "ridge"}, {}, {}])
        """
        self._held = tuple(dict(each) for each in values)

    def places(self, study: Study) -> dict[int, Place]:
        """The generation and member of each trial, by its number."""
        return places(study.get_trials(deepcopy=False), self.population_size)

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> Space:
        view = self._view(study, trial)
        while must_wait(view.slot, view.slot_trials, self.population_size):
            time.sleep(0.005)
            view = self._view(study, trial)
        return search_space(self._results(view), self.population_size)

    def sample_relative(self, study: Study, trial: FrozenTrial, search_space: Space) -> dict[str, Any]:
        view = self._view(study, trial)
        plan = self._plan(view, search_space)
        if not plan:
            return {name: self.sample_independent(study, trial, name, each) for name, each in search_space.items()}
        values = plan[view.slot % self.population_size].values
        # The plan cannot know what was enqueued or run beside it. `sample_independent` replaces a duplicate.
        repeats_a_trial = is_duplicate({**values, **known_values(trial)}, view.others)
        return {} if repeats_a_trial and not is_exhausted(frozenset(), self._occupied_points(view, plan)) else values

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        view = self._view(study, trial)
        before = dict(enumerate(view.slot_trials[: view.slot]))
        if plan := self._plan(view, search_space(self._results(view), self.population_size)):
            before, occupied = {}, self._occupied_points(view, plan)
        else:
            occupied = list(complete_points(view.slot_trials[: view.slot]).values())
        hypercube = partial(self._hypercube, view.stream)
        return initial_value(hypercube, view.slot, trial, param_name, param_distribution, before, occupied)

    def _view(self, study: Study, trial: FrozenTrial) -> StudyView:
        if len(study.directions) > 1:
            raise ValueError(
                f"{type(self).__name__} optimises one objective, but the study has {len(study.directions)}. "
                "Combine them into one, or use a multi-objective sampler such as NSGAIISampler."
            )
        trials = study.get_trials(deepcopy=False)
        if all(other.number != trial.number for other in reversed(trials)):
            # Hyperband deals out its brackets at the first report, which may move a running trial to another.
            trials = sorted([*trials, trial], key=lambda each: each.number)
        slots, slot_trials = assign_slots(trials)
        slot = slots[trial.number]
        others = slot_trials[:slot] + slot_trials[slot + 1 :]
        earlier = slot_trials[: slot - slot % self.population_size]
        return StudyView(slot, slot_trials, others, earlier, study.direction, trials[0].number)

    def _results(self, view: StudyView) -> list[FrozenTrial]:
        return [*self._pool, *view.earlier] if view.earlier else []

    def _plan(self, view: StudyView, space: Space) -> list[Proposal]:
        """The generation's plan. It is cached for the other members for as long as its inputs stay the same."""
        if not space or not view.earlier:
            return []
        # Optuna changes a running trial's parameters in place, hence the copy.
        trials = [(each.state, each.values, dict(each.params), each.system_attrs) for each in self._results(view)]
        sources = (view.direction, view.stream, list(space.items()), trials, self._held)
        last_sources, plan = self._last_plan
        if sources != last_sources:
            rng = self._rng(view.stream, view.slot // self.population_size)
            generation = Generation(self._results(view), space, view.direction, self.population_size, rng)
            plan = generation.plan(self.offspring, screened=not self._textbook, held=self._held)
            self._last_plan = sources, plan
        return plan

    def _occupied_points(self, view: StudyView, plan: list[Proposal]) -> list[Point]:
        """The points of all other trials, and those planned for members that have not suggested theirs yet."""
        suggested = complete_points(view.others)
        settled = {view.slot} | {slot for slot, each in enumerate(view.slot_trials) if each.number in suggested}
        planned = [proposal.point for slot, proposal in enumerate(plan, len(view.earlier)) if slot not in settled]
        return [*suggested.values(), *planned]

    def _hypercube(self, stream: int, slot: int, name: str, axis: Axis) -> float:
        """A Latin hypercube coordinate: in each generation the members take one slice of the range each."""
        generation, member = divmod(slot, self.population_size)
        rng = self._rng(stream, generation, 1 + zlib.crc32(name.encode()))
        slices = rng.permutation(self.population_size) + rng.random(self.population_size)
        spread = 1 if self._textbook or generation or axis.categorical else FIRST_SPREAD
        return float(0.5 + spread * (slices[member] / self.population_size - 0.5))

    def _rng(self, *key: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, *key])


def number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high or value == math.inf:
        raise ValueError(f"{name} must be a number {_range(low, high)}, but is {value!r}.")
    return float(value)


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(f"{name} must be a whole number {_range(low, high)}, but is {value!r}.")
    return int(value)


def one_of(name: str, value: Option, options: tuple[Any, ...]) -> Option:
    if value not in options:
        raise ValueError(f"{name} must be {' or '.join(map(repr, options))}, but is {value!r}.")
    return value


def _range(low: float, high: float) -> str:
    return f"of at least {low}" if high == math.inf else f"from {low} to {high}"
