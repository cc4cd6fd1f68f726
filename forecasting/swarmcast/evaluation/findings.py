"""The rows that an evaluation stores beside its scores."""

from typing import Literal

from swarmcast.evaluation.metrics import Scores
from swarmcast.frozen import Frozen

InputKind = Literal["load", "known covariate", "past covariate", "calendar", "holidays"]


class InputImportance(Frozen):
    name: str
    kind: InputKind
    error_increase: float
    """By what share the MAE grows when this input is wrong."""


class SeriesScores(Frozen):
    name: str
    readings: int
    """How many were scored."""
    mean_load: float
    naive_mae: float
    """Of the naive forecast that is best for this series."""
    test: Scores
