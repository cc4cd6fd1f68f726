"""Gradient-boosted trees as a member. They suit sparse or spiky load, and are stored as LightGBM's text."""

from functools import cached_property
from typing import Any

from swarmcast.arrays import Floats
from swarmcast.members.member import Inputs, Member


class Trees(Member):
    kind = "trees"
    suffix = ".txt"
    requirements = ("lightgbm",)

    def forecast(self, inputs: Inputs) -> Floats:
        steps, baseline = inputs.by_step.for_trees(), inputs.by_step.baseline
        change = self._booster.predict(steps.reshape(-1, steps.shape[-1]), num_threads=1)
        median: Floats = baseline + change.reshape(baseline.shape)
        return median[..., None]

    @cached_property
    def _booster(self) -> Any:
        import lightgbm

        return lightgbm.Booster(model_str=self.content.decode())
