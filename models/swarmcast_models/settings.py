"""How candidates are trained."""

from typing import Literal

from pydantic import Field, field_validator

from swarmcast.errors import listed, nearest
from swarmcast.frozen import Frozen, Names
from swarmcast_models.networks import network_names


class Training(Frozen):
    """How each candidate is trained."""

    networks: Names = Field(default=("day_encoder",), min_length=1)
    """The networks that a search chooses among."""
    loss: Literal["mae", "mse"] = "mae"
    """What the forecast itself minimises. The band around it always learns from the pinball loss."""
    epochs: int = Field(default=45, ge=1, le=10_000)
    """Passes over the training windows."""
    max_steps: int = Field(default=2500, ge=1)
    """The most batches a candidate trains on, which bounds its time on large data."""
    batch_size: int = Field(default=32, ge=1, le=65_536)
    """Windows in a batch."""

    @field_validator("networks")
    @classmethod
    def _known_networks(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        known = network_names()
        for name in names:
            if name not in known:
                raise ValueError(
                    f"{name!r} is not a network. The nearest is {nearest(name, known)!r}, of {listed(known)}"
                )
        return tuple(dict.fromkeys(names))
