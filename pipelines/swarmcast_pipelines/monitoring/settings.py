"""The settings of `swarmcast monitor`."""

from pydantic import Field

from swarmcast.frozen import Frozen


class Monitoring(Frozen):
    """When `swarmcast monitor` calls for a retrain. A limit widens where the backtest itself often passed it."""

    days: int = Field(default=14, ge=1, le=3660)
    """How many of the latest days are judged."""
    max_error_ratio: float = Field(default=1.5, ge=1)
    """The highest MAE, in multiples of the backtest's."""
    max_bias_ratio: float = Field(default=1.0, gt=0)
    """The largest bias either way, in multiples of the backtest's MAE."""
    max_coverage_drop: float = Field(default=0.25, gt=0, le=1)
    """How far the share of readings inside the band may fall below the backtest's."""
    max_unfamiliar: float = Field(default=0.2, gt=0, le=1)
    """The highest share of an input's values outside the range that the champion was fitted and tested on."""
