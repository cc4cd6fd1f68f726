"""Gradient-boosted trees as a member. They suit sparse or spiky load, and are stored as LightGBM's text."""

from functools import cached_property
from typing import Any, Self

from swarmcast.arrays import Floats
from swarmcast.members.choices import TreesChoices
from swarmcast.members.member import Inputs, Member

CHOICES_LINE = b"\nswarmcast_choices:"
"""Starts the file's last line, which LightGBM passes over."""


class Trees(Member):
    kind = "trees"
    suffix = ".txt"
    requirements = ("lightgbm",)

    @classmethod
    def of(cls, model: str, choices: TreesChoices) -> Self:
        return cls(model.encode() + CHOICES_LINE + choices.model_dump_json().encode())

    @property
    def choices(self) -> TreesChoices:
        return TreesChoices.model_validate_json(self.content.rpartition(CHOICES_LINE)[2])

    def forecast(self, inputs: Inputs) -> Floats:
        # An input that it ignores was constant in training, so no tree asks for it.
        steps, baseline = inputs.by_step.for_trees(), inputs.by_step.baseline
        change = self._booster.predict(steps.reshape(-1, steps.shape[-1]), num_threads=1)
        median: Floats = baseline + change.reshape(baseline.shape)
        return median[..., None]

    @cached_property
    def _booster(self) -> Any:
        import lightgbm

        return lightgbm.Booster(model_str=self.content.decode())
