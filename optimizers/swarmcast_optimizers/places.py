"""Where each trial of a study stands in the search."""

from collections.abc import Iterable
from typing import NamedTuple

from optuna.trial import FrozenTrial

RETRY_OF = "failed_trial"
"""The system attribute in which Optuna's retry callback names the trial that a retry replaces."""


class Place(NamedTuple):
    generation: int
    member: int


def places(trials: Iterable[FrozenTrial], population_size: int) -> dict[int, Place]:
    """By trial number. Trials fill the places in order, and a retry inherits the place of the trial it replaces."""
    found: dict[int, Place] = {}
    taken = 0
    for trial in trials:
        original = trial.system_attrs.get(RETRY_OF)
        if original in found:
            found[trial.number] = found[original]
        else:
            found[trial.number] = Place(*divmod(taken, population_size))
            taken += 1
    return found
