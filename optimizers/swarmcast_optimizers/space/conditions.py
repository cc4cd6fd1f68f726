"""Parameters that exist only in some trials, and the parameters that switch them on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swarmcast_optimizers.history import Array, Mask
from swarmcast_optimizers.space.encoding import Axis


class Condition(NamedTuple):
    parameter: int
    switch: int
    settings: Array
    """The coordinates at which the switch has been seen."""
    turns_on: Mask
    """For each of those."""


class Conditions:
    """Optuna does not declare conditions, so they are inferred from which trials used which parameters."""

    def __init__(self, axes: Sequence[Axis], positions: Array, used: Mask) -> None:
        self._axes = axes
        self._conditions = []
        # A switch is used more often than what it switches, so this order settles nested conditions from the top.
        for parameter in np.argsort(-used.sum(axis=0), kind="stable"):
            sometimes = used[:, parameter].any() and not used[:, parameter].all()
            if sometimes and (explanations := self._explanations(int(parameter), positions, used)):
                self._conditions.append(min(explanations, key=self._complexity))

    def used(self, positions: Array) -> Mask:
        """Which coordinates a trial at each position would ask for."""
        used = np.ones(positions.shape, dtype=bool)
        for parameter, switch, settings, turns_on in self._conditions:
            gaps = np.abs(positions[:, switch, None] - settings)
            used[:, parameter] = used[:, switch] & turns_on[gaps.argmin(axis=1)]
            if self._axes[switch].categorical:
                used[:, parameter] &= gaps.min(axis=1) == 0
        return used

    def _explanations(self, parameter: int, positions: Array, used: Mask) -> list[Condition]:
        found = []
        with_it = used[:, parameter]
        for switch in np.flatnonzero(used[with_it].all(axis=0) & used[~with_it].any(axis=0)).tolist():
            on, off = set(positions[with_it, switch]), set(positions[~with_it & used[:, switch], switch])
            if self._axes[switch].size < np.inf and on.isdisjoint(off):
                settings = np.array(sorted(on) + sorted(off))
                found.append(Condition(parameter, switch, settings, np.arange(len(settings)) < len(on)))
        return found

    def _complexity(self, condition: Condition) -> tuple[int, bool]:
        """A parameter that differs in every trial explains anything, so the switch with the fewest settings wins."""
        return len(condition.settings), not self._axes[condition.switch].categorical
