"""Where each trial of a study stands in the search."""

from collections.abc import Iterable
from typing import NamedTuple

from optuna.trial import FrozenTrial

RETRY_OF = "failed_trial"
"""The system attribute in which Optuna's retry callback names the trial that a retry replaces."""


class Place(NamedTuple):
    generation: int
    member: int


def line_up(trials: Iterable[FrozenTrial]) -> tuple[dict[int, int], list[FrozenTrial]]:
    """Each trial's slot by its number, and the latest holder of each slot. Slots count the places from zero.

    Trials fill the slots in order, and a retry inherits the slot of the trial it replaces.
    """
    slots: dict[int, int] = {}
    holders: list[FrozenTrial] = []
    for trial in trials:
        slot = slots.get(trial.system_attrs.get(RETRY_OF, -1))
        if slot is None:
            slots[trial.number] = len(holders)
            holders.append(trial)
        else:
            slots[trial.number] = slot
            holders[slot] = trial
    return slots, holders


def places(trials: Iterable[FrozenTrial], population_size: int) -> dict[int, Place]:
    """By trial number."""
    return {number: Place(*divmod(slot, population_size)) for number, slot in line_up(trials)[0].items()}
