"""Trains the kernel member: its response to weather and calendar, and the correction by last week's residuals."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from swarmcast.arrays import Floats, Integers, pack_arrays
from swarmcast.members.choices import KernelChoices
from swarmcast.members.kernel import Kernel, coordinates, response_features
from swarmcast.members.member import Inputs, Member
from swarmcast.windows.layout import Layout
from swarmcast_models.members.ridge import Ridge, RidgeOptions
from swarmcast_models.members.trainer import MemberOptions, Trainer, TrainingData, Updater

FOURIER_FEATURES = 400
ROUNDS_AT_ONCE = 56
MAX_SERIES = 6
"""Of more, each turn of training and each update learns from another sample."""
LAST_WEEK_SHARE = 0.9
"""The response is fitted to each day less this share of its last week, so that it takes no drift for a season."""
CORRECTION = RidgeOptions(half_life=365, ridge=0.1, large_error=0.5)


class KernelTrainer(Trainer, Updater):
    every = 7
    is_incremental = True
    needs = "a day-ahead task with steps of a day or shorter"

    def suits(self, layout: Layout) -> bool:
        return layout.schedule.is_daily and super().suits(layout)

    def train(self, data: TrainingData, options: MemberOptions) -> Kernel:
        choices = options.choices or KernelChoices()
        assert isinstance(choices, KernelChoices)
        model = _Model.new(Inputs.gather(data.windows, data.origins[:1]), choices, data.rng())
        for origins in data.in_turn(ROUNDS_AT_ONCE):
            model = model.taught(data, origins, ROUNDS_AT_ONCE)
        return model.as_member()

    def update(self, member: Member, data: TrainingData) -> Kernel:
        assert isinstance(member, Kernel)
        ridges = (Ridge.stored_in(member.content, f"{name}.") for name in ("response", "correction"))
        return _Model(member.choices, member.frequencies, *ridges).taught(data, *data.new()).as_member()


@dataclass(frozen=True)
class _Model:
    choices: KernelChoices
    frequencies: Floats
    response: Ridge
    correction: Ridge

    @classmethod
    def new(cls, example: Inputs, choices: KernelChoices, rng: np.random.Generator) -> Self:
        frequencies = rng.standard_normal((coordinates(example, choices).shape[-1] + 1, FOURIER_FEATURES), np.float32)
        frequencies[-1] = rng.uniform(0, 2 * np.pi, FOURIER_FEATURES)
        features = response_features(example, choices, frequencies)
        _, correcting = example.by_day.for_correction(features[..., 0])
        return cls(choices, frequencies, Ridge.new(features, most_parts=1), Ridge.new(correcting))

    def as_member(self) -> Kernel:
        learnt = self.response.as_arrays("response.") | self.correction.as_arrays("correction.")
        # They are sums of products in single precision, and nearly all of the file.
        learnt["response.moments"] = learnt["response.moments"].astype(np.float32)
        return Kernel(pack_arrays(**learnt, frequencies=self.frequencies, choices=self.choices.model_dump_json()))

    def taught(self, data: TrainingData, origins: Integers, rounds: int) -> Self:
        choices = self.choices
        blocks = [
            (block, response_features(block, choices, self.frequencies))
            for block in data.blocks(_of_few_series(data, origins))
        ]
        # A day counts as one here, and the choice is in hours.
        options = RidgeOptions(choices.half_life, choices.ridge / 24, choices.large_error)
        response = self.response.taught((_for_response(*each) for each in blocks), options, rounds=rounds)
        coefficients = response.coefficients[0].astype(np.float32)
        examples = (_for_correction(block, features @ coefficients) for block, features in blocks)
        return replace(self, response=response, correction=self.correction.taught(examples, CORRECTION, rounds=rounds))


def _for_response(inputs: Inputs, features: Floats) -> tuple[Floats, Floats]:
    days = inputs.by_day
    return (
        days.own_day(features) - LAST_WEEK_SHARE * days.mean_of_last_week(features),
        inputs.actual()[:, days.steps] - LAST_WEEK_SHARE * days.usual_load(),
    )


def _for_correction(inputs: Inputs, response: Floats) -> tuple[Floats, Floats]:
    first, correcting = inputs.by_day.for_correction(response)
    return correcting, inputs.actual() - first


def _of_few_series(data: TrainingData, origins: Integers) -> Integers:
    """Series by series, since neighbouring days share their features."""
    rng = np.random.default_rng((*data.seed, len(origins), int(origins[-1, 1] - origins[0, 1])))
    series = np.unique(origins[:, :1], axis=0)
    few = data.windows.sample(series, MAX_SERIES, rng) if data.windows.panel.hierarchy else rng.permutation(series)
    kept = origins[np.isin(origins[:, 0], few[:MAX_SERIES])]
    return kept[np.argsort(kept[:, 0], kind="stable")]
