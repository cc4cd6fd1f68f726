"""When to give up on a candidate."""

import math
from collections.abc import Sequence

import numpy as np

from swarmcast_models.validation import Objective

MARGIN = 1.25
"""How far above the earlier candidates' median a candidate may be. Errors swing widely at a high learning rate."""
GRACE_ROUNDS = 3


def pruning_limits(curves: Sequence[Sequence[float]], objective: Objective) -> tuple[float, ...]:
    """For each round but the last, the lowest error so far above which to give up."""
    if not curves:
        return ()
    rounds = min(map(len, curves))
    lowest = np.minimum.accumulate([curve[:rounds] for curve in curves], axis=1)
    limits = MARGIN ** (2 if objective == "mse" else 1) * np.median(lowest, axis=0)
    return tuple(math.inf if number < GRACE_ROUNDS else float(limit) for number, limit in enumerate(limits[:-1]))
