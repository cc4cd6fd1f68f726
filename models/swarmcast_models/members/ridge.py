"""A robust ridge regression that forgets, which is a Kalman filter in information form.

It keeps the sums of the normal equations, so an update reads only the new windows.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from swarmcast.arrays import Flags, Floats, mean_of_present, unpack_array
from swarmcast.members.linear import linear_change, part_of_step

ERROR_HALF_LIFE = 14
FIRST_ERROR = 0.1
MAX_PARTS = 24
"""A forecast has at most so many parts with coefficients of their own. In a day's forecast they are hours."""


class RidgeOptions(NamedTuple):
    half_life: float
    """In rounds."""
    ridge: float
    large_error: float
    """In typical errors. Larger ones are weighted down by their size, as in Huber's loss."""
    sharing: float = 1.0
    """A part also learns from its neighbours, whose weight falls by a factor of e in so many parts."""


@dataclass(frozen=True)
class Ridge:
    moments: Floats
    """Part of the forecast by input by input, with one more column for the target."""
    coefficients: Floats
    typical_error: float

    @classmethod
    def new(cls, example: Floats, most_parts: int = MAX_PARTS) -> Self:
        """For inputs like this example, which is window by step by input."""
        parts, inputs = min(example.shape[1], most_parts), example.shape[2]
        return cls(np.zeros((parts, inputs, inputs + 1)), np.zeros((parts, inputs)), FIRST_ERROR)

    @classmethod
    def stored_in(cls, content: bytes, prefix: str = "") -> Self:
        coefficients, packed, typical = (
            unpack_array(content, prefix + name) for name in ("coefficients", "moments", "typical_error")
        )
        parts, inputs = coefficients.shape
        moments = np.zeros((parts, inputs, inputs + 1))
        is_stored = _stored_half(moments)
        moments[is_stored] = packed
        np.copyto(moments[..., :-1], moments[..., :-1].swapaxes(1, 2), where=~is_stored[..., :-1])
        return cls(moments, coefficients, float(typical))

    def as_arrays(self, prefix: str = "") -> dict[str, Any]:
        arrays = vars(self) | {"moments": self.moments[_stored_half(self.moments)]}
        return {prefix + name: array for name, array in arrays.items()}

    def taught(self, examples: Iterable[tuple[Floats, Floats]], options: RidgeOptions, *, rounds: int) -> Self:
        """Each example is inputs and their target, by window and step. Together they cover so many `rounds`."""
        parts, moments, mean_errors = len(self.moments), self.moments * 0.5 ** (rounds / options.half_life), []
        for inputs, target in examples:
            part_of = part_of_step(target.shape[1], parts)
            error = np.abs(target - linear_change(inputs, self.coefficients))
            mean_errors.append(mean_of_present(error))
            # The steps of a part err together, so they count as one.
            weights = np.isfinite(error) * parts / len(part_of)
            weights /= np.fmax(error / (options.large_error * self.typical_error), 1)
            weighted = np.concatenate([inputs, np.nan_to_num(target)[..., None]], axis=-1, dtype=inputs.dtype)
            weighted *= np.sqrt(weights, dtype=inputs.dtype)[..., None]
            for part, steps in enumerate(np.split(weighted, np.flatnonzero(np.diff(part_of)) + 1, axis=1)):
                own = steps.reshape(-1, moments.shape[2])
                moments[part] += (own.T @ own)[:-1]

        closeness = np.exp(-np.abs(np.arange(parts)[:, None] - np.arange(parts)) / options.sharing)
        shared = np.tensordot(closeness / closeness.sum(axis=1, keepdims=True), moments, axes=1)
        penalty = options.ridge * np.eye(moments.shape[1])
        coefficients = np.linalg.solve(shared[..., :-1] + penalty, shared[..., -1:])[..., 0]
        kept, latest = 0.5 ** (rounds / ERROR_HALF_LIFE), float(mean_of_present(np.concatenate(mean_errors)))
        typical = self.typical_error if np.isnan(latest) else kept * self.typical_error + (1 - kept) * latest
        return type(self)(moments, coefficients, max(typical, 1e-6))


def _stored_half(moments: Floats) -> Flags:
    """They are symmetric."""
    return np.broadcast_to(np.triu(np.ones(moments.shape[1:], dtype=bool)), moments.shape)
