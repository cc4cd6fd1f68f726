"""Trains the adaptive linear model: a ridge regression that forgets, which is a Kalman filter in information form.

It keeps the sums of the normal equations, so an update reads only the new windows.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from swarmcast.arrays import Floats, Integers, mean_of_present, pack_arrays, unpack_array
from swarmcast.members.choices import LinearChoices
from swarmcast.members.linear import Linear, linear_change, linear_inputs, part_of_step
from swarmcast.members.member import Inputs, Member
from swarmcast_models.members.trainer import MemberOptions, Trainer, TrainingData, Updater

ERROR_HALF_LIFE = 14
MAX_ROUNDS = 1440
"""Older ones would weigh little."""
MAX_WINDOWS_A_ROUND = 100
"""Of many series, or of very short forecasts, a sample settles the coefficients as well."""
ROUNDS_AT_ONCE = 14
"""In training. The coefficients by which errors are weighted are then that old."""


class LinearTrainer(Trainer, Updater):
    every = 1

    def train(self, data: TrainingData, options: MemberOptions) -> Linear:
        choices = options.choices or LinearChoices()
        assert isinstance(choices, LinearChoices)
        first = linear_inputs(Inputs.gather(data.windows, data.origins[:1]), choices)
        parts, inputs = part_of_step(first.shape[1])[-1] + 1, first.shape[-1]
        regression = _Regression(
            choices, np.zeros((parts, inputs, inputs + 1)), np.zeros((parts, inputs)), typical_error=0.1
        )
        batches = data.ages() // ROUNDS_AT_ONCE
        for origins in np.split(data.origins, np.flatnonzero(np.diff(batches)) + 1)[-MAX_ROUNDS // ROUNDS_AT_ONCE :]:
            regression = regression.taught(data, origins, rounds=ROUNDS_AT_ONCE)
        return regression.as_member()

    def update(self, member: Member, data: TrainingData) -> Linear:
        assert isinstance(member, Linear)
        new = data.origins[data.new_from :]
        rounds = 1 + int(data.ages()[data.new_from :].max(initial=0))
        return _Regression.of(member).taught(data, new, rounds=rounds).as_member()


@dataclass(frozen=True)
class _Regression:
    choices: LinearChoices
    moments: Floats
    """Part of the forecast by input by input, with one more column for the target."""
    coefficients: Floats
    typical_error: float

    @classmethod
    def of(cls, member: Linear) -> Self:
        coefficients, packed, typical = (
            unpack_array(member.content, name) for name in ("coefficients", "moments", "typical_error")
        )
        parts, inputs = coefficients.shape
        moments, (rows, columns) = np.zeros((parts, inputs, inputs + 1)), np.triu_indices(inputs, m=inputs + 1)
        moments[:, rows, columns] = packed
        moments[..., :-1] += np.triu(moments[..., :-1], 1).swapaxes(1, 2)
        return cls(member.choices, moments, coefficients, float(typical))

    def as_member(self) -> Linear:
        """The moments are symmetric, so half of them are stored."""
        rows, columns = np.triu_indices(self.moments.shape[1], m=self.moments.shape[2])
        learnt = {"coefficients": self.coefficients, "moments": self.moments[:, rows, columns]}
        return Linear(pack_arrays(**learnt, typical_error=self.typical_error, choices=self.choices.model_dump_json()))

    def taught(self, data: TrainingData, origins: Integers, *, rounds: int) -> Self:
        layout, parts, choices = data.windows.layout, len(self.moments), self.choices
        moments, part_of = self.moments * 0.5 ** (rounds / choices.half_life), part_of_step(layout.horizon)
        mean_errors = []
        for block in data.blocks(data.sample(origins, rounds * MAX_WINDOWS_A_ROUND)):
            steps, change = linear_inputs(block, choices), block.actual() - block.by_step.baseline
            error = np.abs(change - linear_change(steps, self.coefficients))
            mean_errors.append(mean_of_present(error))
            # The steps of a part err together, so they count as one.
            weights = np.isfinite(error) * parts / len(part_of)
            weights /= np.fmax(error / (choices.large_error * self.typical_error), 1)
            with_target = np.dstack([steps, np.nan_to_num(change)])
            for part in range(parts):
                own = with_target[:, part_of == part].reshape(-1, moments.shape[2])
                moments[part] += (own[:, :-1] * weights[:, part_of == part].reshape(-1, 1)).T @ own

        closeness = np.exp(-np.abs(np.arange(parts)[:, None] - np.arange(parts)) / choices.sharing)
        shared = np.tensordot(closeness / closeness.sum(axis=1, keepdims=True), moments, axes=1)
        penalty = choices.ridge * np.eye(moments.shape[1])
        coefficients = np.linalg.solve(shared[..., :-1] + penalty, shared[..., -1:])[..., 0]
        kept = 0.5 ** (rounds / ERROR_HALF_LIFE)
        typical = kept * self.typical_error + (1 - kept) * float(np.concatenate(mean_errors).mean())
        return type(self)(choices, moments, coefficients, max(typical, 1e-6))
