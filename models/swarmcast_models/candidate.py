"""What goes into training and what comes out, free of torch so that any process can hold it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from swarmcast.arrays import Floats
from swarmcast.frozen import Frozen
from swarmcast.metrics import Scores


class Candidate(Frozen):
    """All that it takes to train the same network again."""

    network: str
    parameters: dict[str, Any]
    seed: int


class Round(NamedTuple):
    """A point of the learning curve."""

    step: int
    training_loss: float
    validation_mae: float


@dataclass(frozen=True)
class Outcome:
    curve: tuple[Round, ...]
    pruned: bool
    scores: Scores
    """Over the validation period, before calibration."""
    forecasts: Floats
    """Of the validation period, before calibration: window by step by quantile."""
