"""Budgets: how hard a project searches. A budget only stands for plain settings, so no result depends on a clock."""

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from swarmcast.errors import SettingsError, listed

MOST_GENERATIONS = 10_000


class Budget(NamedTuple):
    generations: int
    ensemble_size: int
    max_steps: int

    def as_changes(self) -> dict[str, int]:
        """By dotted key."""
        return dict(zip(KEYS, self, strict=True))

    def for_recipe(self, generations: int) -> dict[str, int]:
        """A recipe's networks and their training are its paper's, so only its `generations` are scaled."""
        scaled = round(generations * self.generations / PRESETS["default"].generations)
        return {"search.generations": min(max(scaled, 1), MOST_GENERATIONS)}


KEYS = ("search.generations", "finalists.ensemble_size", "training.max_steps")
PRESETS = {
    "quick": Budget(generations=2, ensemble_size=2, max_steps=500),
    "default": Budget(generations=5, ensemble_size=4, max_steps=1000),
    "thorough": Budget(generations=30, ensemble_size=8, max_steps=2000),
}
"""From the smallest to the largest. `default` is what the settings are without a budget."""


def parse_budget(text: str) -> Budget | float:
    """A preset, or a number of minutes."""
    if preset := PRESETS.get(text.strip().lower()):
        return preset
    try:
        minutes = float(text)
    except ValueError:
        minutes = math.nan
    if not 0 < minutes < math.inf:
        raise SettingsError(
            f"--budget: {text!r} is not a budget. Give one of {listed(PRESETS)}, or a number of minutes, such as 20."
        )
    return minutes


def budget_within(minutes: float, seconds_of: Callable[[Budget], float]) -> Budget:
    """The largest that is expected to take no longer, or else the smallest there is."""
    generations = range(1, MOST_GENERATIONS + 1)
    fitting = bisect_right(generations, 60 * minutes, key=lambda count: seconds_of(_with_generations(count)))
    return _with_generations(max(fitting, 1))


def _with_generations(count: int) -> Budget:
    """Between two presets, the other settings lie between theirs. Beyond the presets, only the generations change."""
    generations, sizes, steps = zip(*PRESETS.values(), strict=True)
    size, max_steps = (round(float(np.interp(count, generations, values))) for values in (sizes, steps))
    return Budget(count, size, round(max_steps, -1))
