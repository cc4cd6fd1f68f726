"""A kernel regression as a member. It learns how the load answers to weather and calendar, and corrects that response
by the residuals of the last week.

The kernel is Gaussian, and random Fourier features stand in for it (Rahimi and Recht, 2007). So it is a ridge
regression of a fixed size, whatever the length of the history.
"""

from functools import cached_property

import numpy as np

from swarmcast.arrays import Floats, unpack_array
from swarmcast.formats.v2 import kernel_inputs as columns
from swarmcast.formats.v2.kernel_inputs import KernelInputs
from swarmcast.members.choices import KernelChoices
from swarmcast.members.linear import linear_change
from swarmcast.members.member import Inputs, Member

VIEW_SIZES = np.array([1, 1, 1, 0.9, 1, 1], dtype=np.float32)
HARMONICS = 6
"""Of the day, in the load curves of the seasons and of working days and days off."""
SLOW_CURVES = 5
"""The weather and rare days move only so many of the smoothest curves."""


class Kernel(Member):
    kind = "kernel"
    suffix = ".npz"

    def forecast(self, inputs: Inputs) -> Floats:
        response, correction = self._coefficients
        features = response_features(inputs, self.choices, self.frequencies)
        first, correcting = inputs.by_day.for_correction(features @ response[0].astype(np.float32))
        return (first + linear_change(correcting, correction))[..., None]

    @cached_property
    def choices(self) -> KernelChoices:
        return KernelChoices.model_validate_json(str(unpack_array(self.content, "choices")))

    @cached_property
    def frequencies(self) -> Floats:
        """Coordinate by Fourier feature, with one more row for the phases."""
        return unpack_array(self.content, "frequencies")

    @cached_property
    def _coefficients(self) -> list[Floats]:
        return [unpack_array(self.content, f"{name}.coefficients") for name in ("response", "correction")]


def coordinates(inputs: Inputs, choices: KernelChoices) -> Floats:
    """Day by point by coordinate. The kernel takes two points for alike if they lie less than about 1 apart."""
    days, weather = inputs.by_day, _weather(inputs, choices)
    of_day = np.column_stack([0.2 * choices.season_weight * days.calendar[:, columns.YEAR], 0.4 * days.is_off])
    time_of_day = 0.6 * _curves(days)[:, 1:3]
    shape = weather.shape[:2]
    parts = [
        np.broadcast_to(time_of_day, (*shape, 2)),
        np.broadcast_to(of_day[:, None], (*shape, of_day.shape[1])),
        0.27 * choices.weather_weight * weather,
    ]
    return np.concatenate(parts, axis=-1, dtype=np.float32)


def response_features(inputs: Inputs, choices: KernelChoices, frequencies: Floats) -> Floats:
    """Day by point by feature. Beside the kernel there are daily curves, which are sharper than it, and a linear
    answer to the weather, which extrapolates."""
    days, curves = inputs.by_day, _curves(inputs.by_day)
    calendar, season = days.calendar, choices.season_weight
    common_days = [
        np.ones_like(days.is_off),
        days.is_off,
        0.5 * calendar[:, [columns.MONDAY, columns.FRIDAY, columns.SATURDAY, columns.SUNDAY]],
        0.3 * season * calendar[:, columns.YEAR],
        0.18 * season * calendar[:, columns.HALF_YEAR],
    ]
    waves = np.cos(coordinates(inputs, choices) @ frequencies[:-1] + frequencies[-1])
    parts = [
        (2 / frequencies.shape[1]) ** 0.5 * waves,
        _products(0.2 * np.column_stack(common_days)[:, None], curves),
        _products(0.1 * calendar[:, None, columns.RARER_DAYS], curves[:, :SLOW_CURVES]),
        _products(0.2 * _weather(inputs, choices), curves[:, :SLOW_CURVES]),
    ]
    return np.concatenate(parts, axis=-1)


def _weather(inputs: Inputs, choices: KernelChoices) -> Floats:
    """Day by point by view of a covariate."""
    weather, known = inputs.by_day.weather, inputs.windows.preparation.covariates.known
    read = [at for at in range(weather.shape[2]) if known[at] not in choices.ignores]
    # Those after the first share their weight, so that many of them do not drown it.
    later = choices.later_weight / max(len(read) - 1, 1) ** 0.5
    sizes = np.array([later if at else 1 for at in read], dtype=np.float32)[:, None] * VIEW_SIZES
    sized: Floats = (weather[:, :, read] * sizes).reshape(*weather.shape[:2], sizes.size)
    return sized


def _curves(days: KernelInputs) -> Floats:
    """Point by curve: a constant, then the sine and cosine of each harmonic. Quicker ones are smaller."""
    orders = np.arange(1, HARMONICS + 1)
    angles = 2 * np.pi * np.outer(np.arange(len(days.steps)) / len(days.steps), orders)
    waves = np.dstack([np.sin(angles), np.cos(angles)]) / np.sqrt(orders)[:, None]
    return np.column_stack([np.ones(len(waves)), waves.reshape(len(waves), -1)]).astype(np.float32)


def _products(values: Floats, curves: Floats) -> Floats:
    """Each of the values, which are day by point, times each curve."""
    products: Floats = values[..., None] * curves[:, None]
    return products.reshape(*products.shape[:2], values.shape[-1] * curves.shape[-1])
