"""How far forecasts are from what happened. Steps without a trusted reading are never scored."""

import numpy as np

from swarmcast.arrays import Floats
from swarmcast.frozen import Frozen
from swarmcast.tasks import Task

NEAR_ZERO = 0.05
"""MAPE means nothing once a reading is smaller than this share of the mean absolute load."""


class Scores(Frozen):
    mae: float
    rmse: float
    bias: float
    """Forecast minus actual, on average."""
    mape: float | None = None
    """In per cent. None if the load comes near zero."""
    pinball: float | None = None
    coverage: float | None = None
    """The share of readings between the lowest and the highest quantile."""

    def named(self, prefix: str = "") -> dict[str, float]:
        return {prefix + name: value for name, value in self.model_dump(exclude_none=True).items()}


def score(actual: Floats, forecast: Floats) -> Scores:
    scored = np.isfinite(actual)
    size, error = np.abs(actual[scored]), (forecast - actual)[scored]
    return Scores(
        mae=np.abs(error).mean(),
        rmse=np.sqrt(np.square(error).mean()),
        bias=error.mean(),
        mape=100 * np.abs(error / size).mean() if size.min() > NEAR_ZERO * size.mean() else None,
    )


def score_quantiles(actual: Floats, quantiles: Floats, task: Task) -> Scores:
    """`quantiles` has the shape of `actual`, plus a last axis for the task's quantiles."""
    scores = score(actual, quantiles[..., task.median])
    if not task.band:
        return scores
    scored = np.isfinite(actual)
    shortfall, levels = actual[scored][:, None] - quantiles[scored], np.array(task.quantiles)
    pinball = np.maximum(levels * shortfall, (levels - 1) * shortfall).mean()
    coverage = ((shortfall[:, 0] >= 0) & (shortfall[:, -1] <= 0)).mean()
    return scores.model_copy(update={"pinball": float(pinball), "coverage": float(coverage)})
