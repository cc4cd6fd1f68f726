"""The settings of the checks."""

from pydantic import Field, model_validator

from swarmcast.frozen import Frozen


class Checks(Frozen):
    """What the readings must pass before anything is trained."""

    min_days: float = Field(default=56, ge=0)
    """The days of history that the longest series must have."""
    max_missing: float = Field(default=0.2, ge=0, le=1)
    """The share of its steps, from its first reading to its last, that a series may lack."""
    min_load: float = -1e12
    """The lowest load that is possible."""
    max_load: float = 1e12
    """The highest load that is possible."""

    @model_validator(mode="after")
    def _ordered(self) -> "Checks":
        if self.min_load >= self.max_load:
            raise ValueError("min_load must be below max_load")
        return self
