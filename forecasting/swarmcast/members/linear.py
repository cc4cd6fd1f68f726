"""An adaptive linear model as a member, with coefficients of its own for each hour of the forecast.

It needs little history, follows a shift within days, and extrapolates to weather that it has not seen.
"""

from functools import cached_property

import numpy as np

from swarmcast.arrays import Floats, Integers, unpack_array
from swarmcast.members.choices import LinearChoices
from swarmcast.members.member import Inputs, Member


class Linear(Member):
    kind = "linear"
    suffix = ".npz"

    def forecast(self, inputs: Inputs) -> Floats:
        change = linear_change(linear_inputs(inputs, self.choices), self.coefficients)
        return (inputs.by_step.baseline + change)[..., None]

    @cached_property
    def coefficients(self) -> Floats:
        """Part of the forecast by input."""
        return unpack_array(self.content, "coefficients")

    @cached_property
    def choices(self) -> LinearChoices:
        return LinearChoices.model_validate_json(str(unpack_array(self.content, "choices")))


def linear_inputs(inputs: Inputs, choices: LinearChoices) -> Floats:
    """Window by step by input."""
    by_step = inputs.by_step.ignoring(choices.ignored_among(inputs.windows.preparation.covariates.known))
    return by_step.for_linear_model(season=choices.season, weather_weight=choices.weather_weight)


def part_of_step(horizon: int, parts: int) -> Integers:
    """For each step of a forecast, the part whose coefficients it has."""
    return np.arange(horizon) * parts // horizon


def linear_change(steps: Floats, coefficients: Floats) -> Floats:
    change: Floats = np.einsum("wsi,si->ws", steps, coefficients[part_of_step(steps.shape[1], len(coefficients))])
    return change
