"""Trains the adaptive linear model."""

import numpy as np

from swarmcast.arrays import Integers, pack_arrays
from swarmcast.members.choices import LinearChoices
from swarmcast.members.linear import Linear, linear_inputs
from swarmcast.members.member import Inputs, Member
from swarmcast_models.members.ridge import Ridge, RidgeOptions
from swarmcast_models.members.trainer import MemberOptions, Trainer, TrainingData, Updater

MAX_WINDOWS_A_ROUND = 100
"""Of many series, or of very short forecasts, a sample settles the coefficients as well."""
ROUNDS_AT_ONCE = 14
"""In training. The coefficients by which errors are weighted are then that old."""


class LinearTrainer(Trainer, Updater):
    every = 1
    is_incremental = True

    def train(self, data: TrainingData, options: MemberOptions) -> Linear:
        choices = options.choices or LinearChoices()
        assert isinstance(choices, LinearChoices)
        ridge = Ridge.new(linear_inputs(Inputs.gather(data.windows, data.origins[:1]), choices))
        for origins in data.in_turn(ROUNDS_AT_ONCE):
            ridge = _taught(ridge, choices, data, origins, ROUNDS_AT_ONCE)
        return _member(ridge, choices)

    def update(self, member: Member, data: TrainingData) -> Linear:
        assert isinstance(member, Linear)
        return _member(_taught(Ridge.stored_in(member.content), member.choices, data, *data.new()), member.choices)


def _taught(ridge: Ridge, choices: LinearChoices, data: TrainingData, origins: Integers, rounds: int) -> Ridge:
    examples = (
        (linear_inputs(block, choices).astype(np.float64), block.actual() - block.by_step.baseline)
        for block in data.blocks(data.sample(origins, rounds * MAX_WINDOWS_A_ROUND))
    )
    options = RidgeOptions(choices.half_life, choices.ridge, choices.large_error, choices.sharing)
    return ridge.taught(examples, options, rounds=rounds)


def _member(ridge: Ridge, choices: LinearChoices) -> Linear:
    return Linear(pack_arrays(**ridge.as_arrays(), choices=choices.model_dump_json()))
