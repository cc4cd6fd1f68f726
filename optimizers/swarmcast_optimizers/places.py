"""Assigns each trial of a study to a generation and a member of the population."""

from collections.abc import Iterable
from typing import NamedTuple

from optuna.trial import FrozenTrial

RETRY_OF = "failed_trial"
"""The system attribute in which Optuna's retry callback names the trial that a retry replaces."""


class Place(NamedTuple):
    """A trial's generation, and which member of the population it is. Both count from 0."""

    generation: int
    member: int


def assign_slots(trials: Iterable[FrozenTrial]) -> tuple[dict[int, int], list[FrozenTrial]]:
    """Each trial's slot by its number, and the latest trial in each slot.

    A slot is a place as one number: generation * population size + member. Trials fill the slots in order, and a retry
    inherits the slot of the trial it replaces.
    """
    slots: dict[int, int] = {}
    slot_trials: list[FrozenTrial] = []
    for trial in trials:
        slot = slots.get(trial.system_attrs.get(RETRY_OF, -1))
        if slot is None:
            slots[trial.number] = len(slot_trials)
            slot_trials.append(trial)
        else:
            slots[trial.number] = slot
            slot_trials[slot] = trial
    return slots, slot_trials


def places(trials: Iterable[FrozenTrial], population_size: int) -> dict[int, Place]:
    """The place of each trial, by its number."""
    return {number: Place(*divmod(slot, population_size)) for number, slot in assign_slots(trials)[0].items()}
