"""The results of earlier generations as arrays, which is all that an algorithm sees of a study."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


class History(NamedTuple):
    positions: Array
    """Shape (generation, member, coordinate). Each coordinate runs from 0 to 1."""
    costs: Array
    """Shape (generation, member). Lower is better, and a trial without a usable result costs infinity."""
    categorical: Mask
    """The coordinates that stand for categories. They have no order: an operator copies them or draws them anew."""

    def personal_bests(self) -> tuple[Array, Array]:
        """Each member's best position so far, and its cost. Of equals, the latest."""
        generations, members = self.costs.shape
        best = generations - 1 - np.argmin(self.costs[::-1], axis=0)
        return self.positions[best, np.arange(members)], self.costs[best, np.arange(members)]


def halfway_to_bounds(position: Array, origin: Array) -> Array:
    """Moves a coordinate outside 0 to 1 to halfway between its origin and the bound.

    Clipping would pile points there.
    """
    return np.where(position < 0, origin / 2, np.where(position > 1, (origin + 1) / 2, position))
