"""Trains the adaptive linear model: a ridge regression that forgets, which is a Kalman filter in information form.

It keeps the sums of the normal equations, so an update reads only the new windows.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from swarmcast.arrays import Floats, Integers, mean_of_present, pack_arrays, unpack_array
from swarmcast.members.linear import Linear, linear_change, part_of_step
from swarmcast.members.member import Inputs, Member
from swarmcast_models.members.trainer import MemberOptions, Trainer, TrainingData, Updater

HALF_LIFE = 180
"""In rounds."""
RIDGE = 0.1
SHARING = 0.4
"""An hour also learns from its neighbours, whose weight falls by a factor of e in so many hours."""
LARGE_ERROR = 1.5
"""In typical errors. Larger ones are weighted down by their size, as in Huber's loss."""
ERROR_HALF_LIFE = 14
MAX_ROUNDS = 8 * HALF_LIFE
"""Older ones would weigh next to nothing."""
MAX_WINDOWS_A_ROUND = 100
"""Of many series, or of very short forecasts, a sample settles the coefficients as well."""
ROUNDS_AT_ONCE = 14
"""In training. The coefficients by which errors are weighted are then that old."""


class LinearTrainer(Trainer, Updater):
    every = 1

    def train(self, data: TrainingData, options: MemberOptions) -> Linear:
        first = Inputs.gather(data.windows, data.origins[:1]).by_step.for_linear_model()
        parts, inputs = part_of_step(first.shape[1])[-1] + 1, first.shape[-1]
        regression = _Regression(np.zeros((parts, inputs, inputs + 1)), np.zeros((parts, inputs)), typical_error=0.1)
        batches = data.ages() // ROUNDS_AT_ONCE
        for origins in np.split(data.origins, np.flatnonzero(np.diff(batches)) + 1)[-MAX_ROUNDS // ROUNDS_AT_ONCE :]:
            regression = regression.taught(data, origins, rounds=ROUNDS_AT_ONCE)
        return regression.as_member()

    def update(self, member: Member, data: TrainingData) -> Linear:
        return _Regression.of(member).taught(data, data.origins[data.new_from :], rounds=1).as_member()


@dataclass(frozen=True)
class _Regression:
    moments: Floats
    """Part of the forecast by input by input, with one more column for the target."""
    coefficients: Floats
    typical_error: float

    @classmethod
    def of(cls, member: Member) -> Self:
        coefficients, packed, typical = (
            unpack_array(member.content, name) for name in ("coefficients", "moments", "typical_error")
        )
        parts, inputs = coefficients.shape
        moments, (rows, columns) = np.zeros((parts, inputs, inputs + 1)), np.triu_indices(inputs, m=inputs + 1)
        moments[:, rows, columns] = packed
        moments[..., :-1] += np.triu(moments[..., :-1], 1).swapaxes(1, 2)
        return cls(moments, coefficients, float(typical))

    def as_member(self) -> Linear:
        """The moments are symmetric, so half of them are stored."""
        rows, columns = np.triu_indices(self.moments.shape[1], m=self.moments.shape[2])
        packed = self.moments[:, rows, columns]
        return Linear(pack_arrays(coefficients=self.coefficients, moments=packed, typical_error=self.typical_error))

    def taught(self, data: TrainingData, origins: Integers, *, rounds: int) -> Self:
        layout, parts = data.windows.layout, len(self.moments)
        moments, part_of = self.moments * 0.5 ** (rounds / HALF_LIFE), part_of_step(layout.horizon)
        mean_errors = []
        for block in data.blocks(data.sample(origins, rounds * MAX_WINDOWS_A_ROUND)):
            steps, change = block.by_step.for_linear_model(), block.actual() - block.by_step.baseline
            error = np.abs(change - linear_change(steps, self.coefficients))
            mean_errors.append(mean_of_present(error))
            # The steps of a part err together, so they count as one.
            weights = np.isfinite(error) / np.fmax(error / (LARGE_ERROR * self.typical_error), 1) * parts / len(part_of)
            with_target = np.dstack([steps, np.nan_to_num(change)])
            for part in range(parts):
                own = with_target[:, part_of == part].reshape(-1, moments.shape[2])
                moments[part] += (own[:, :-1] * weights[:, part_of == part].reshape(-1, 1)).T @ own

        closeness = np.exp(-np.abs(np.arange(parts)[:, None] - np.arange(parts)) / SHARING)
        shared = np.tensordot(closeness / closeness.sum(axis=1, keepdims=True), moments, axes=1)
        coefficients = np.linalg.solve(shared[..., :-1] + RIDGE * np.eye(moments.shape[1]), shared[..., -1:])[..., 0]
        kept = 0.5 ** (rounds / ERROR_HALF_LIFE)
        typical = kept * self.typical_error + (1 - kept) * float(np.concatenate(mean_errors).mean())
        return type(self)(moments, coefficients, max(typical, 1e-6))
