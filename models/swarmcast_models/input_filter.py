"""Hides from a network the inputs that it is not to read, and adds noise to those of its training."""

import numpy as np
import torch
from torch import Tensor

from swarmcast.arrays import Integers
from swarmcast.data.panel import Covariates
from swarmcast.formats.v1.known_covariates import HALF_LIVES, KNOWN_VIEWS
from swarmcast.formats.v2.step_inputs import SEASON_OF_YEAR
from swarmcast.members.choices import NetworkChoices
from swarmcast.windows.batch import Batch, Shape

CHANGE_VIEW = 3
"""Among a known covariate's views, its change since yesterday, which a shift of the whole window leaves as it is."""
NO_COVARIATE = -1


class InputFilter:
    """It is traced into the stored graph, so whatever runs a network can give it every input."""

    def __init__(self, choices: NetworkChoices, shape: Shape, covariates: Covariates) -> None:
        self._choices, self._shape = choices, shape
        self._covariate_of = _covariate_of_features(shape)
        ignored = choices.ignored_among(covariates.names)
        self._is_read = {name: ~np.isin(each, ignored) for name, each in self._covariate_of.items()}
        self._is_read["future"][shape.day.start :][SEASON_OF_YEAR] = choices.season
        self._is_read["level"] = np.array([choices.level])

    def __call__(self, batch: Batch[Tensor], *, training: bool) -> Batch[Tensor]:
        if training and self._choices.weather_noise and self._shape.known_covariates:
            batch = self._with_noise(batch)
        for name, is_read in self._is_read.items():
            if not is_read.all():
                values = getattr(batch, name)
                batch = batch._replace(**{name: values * values.new_tensor(is_read.tolist())})
        weeks = self._shape.long_lags
        if self._choices.weeks < len(weeks):
            # The weeks that it reads stand in for the others, so that a mean over weeks stays one.
            columns = np.arange(self._shape.future_features)
            columns[weeks] = weeks.start + np.arange(len(weeks)) % self._choices.weeks
            batch = batch._replace(future=batch.future[:, :, columns.tolist()])
        return batch

    def _with_noise(self, batch: Batch[Tensor]) -> Batch[Tensor]:
        known, views = self._shape.known_covariates, self._shape.known_now.start
        shifts = self._choices.weather_noise * torch.randn(len(batch.level), known).to(batch.level)
        for name, covariate_of in self._covariate_of.items():
            is_shifted = covariate_of == np.arange(known)[:, None]
            if name == "future" and self._shape.layout.reads_past:
                is_shifted[:, views + CHANGE_VIEW * known : views + (CHANGE_VIEW + 1) * known] = False
            values = getattr(batch, name)
            by_feature = shifts @ torch.from_numpy(is_shifted).to(shifts)
            batch = batch._replace(**{name: values + by_feature.view(len(values), *[1] * (values.dim() - 2), -1)})
        return batch


def _covariate_of_features(shape: Shape) -> dict[str, Integers]:
    """By part of a batch, for each feature: the position of the covariate that it is made from."""
    known, reads_past = np.arange(shape.known_covariates), shape.layout.reads_past
    past, future, conditions = (
        np.full(count, NO_COVARIATE) for count in (shape.past_features, shape.future_features, shape.condition_features)
    )
    future[shape.known_now.start : shape.time_of_day.start] = np.tile(known, KNOWN_VIEWS if reads_past else 1)
    if reads_past:
        past[1 : shape.past_values] = np.arange(shape.past_values - 1)
        conditions[: (1 + len(HALF_LIVES)) * len(known)] = np.tile(known, 1 + len(HALF_LIVES))
    return {"past": past, "future": future, "conditions": conditions}
