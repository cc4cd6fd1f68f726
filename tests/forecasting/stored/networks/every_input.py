"""A user's own network, written against release 0.1.0. It stands for their files, so it is never adapted to later code.

Every input reaches its forecast, and it reads each attribute that the release handed to a network.
"""

from datetime import timedelta

import torch
from torch import nn

from swarmcast.windows.batch import Batch, Shape
from swarmcast_models.network import Network

SPACE = {
    "units": {"default": 6, "low": 4, "high": 8},
    "activation": {"default": "Tanh", "choices": ["Tanh", "SiLU"]},
    "gain": 0.5,
}


class EveryInput(Network):
    def __init__(self, shape: Shape, task, parameters):
        super().__init__(shape, task, parameters)
        _check(shape, task)
        layout, units = shape.layout, parameters["units"]
        self.anchors = [shape.short_lags[0], shape.long_lags[0]]
        self.gain = parameters["gain"] if task.kind == "day_ahead" else 1.0
        self.register_buffer("lead_time", (layout.notice + torch.arange(layout.horizon)) / layout.long_season)
        self.from_past = nn.Linear(self.lookback(layout, parameters) * (shape.past_features + 1), units)
        self.from_level = nn.Linear(1, units)
        self.from_step = nn.Linear(shape.future_features, units)
        self.from_conditions = nn.Linear(4 * shape.condition_features, units)
        self.activation = getattr(nn, parameters["activation"])()
        self.output = nn.Linear(units, len(self.anchors))

    @classmethod
    def lookback(cls, layout, parameters):
        return layout.short_season + layout.notice

    @classmethod
    def hidden_size(cls, parameters):
        return parameters["units"]

    def median(self, batch: Batch):
        past = torch.cat([batch.past.flatten(1), batch.past_mask], dim=1)
        by_window = 0.2 * self.from_past(past) + self.from_level(batch.level)
        by_step = self.from_step(batch.future) + self.from_conditions(batch.conditions.flatten(2))
        hidden = self.activation(by_window.unsqueeze(1) + by_step + self.lead_time.unsqueeze(1))
        return batch.future[:, :, self.anchors] + self.gain * self.output(hidden), hidden


def _check(shape, task):
    """An attribute that is still there but means something else would break a network without an error."""
    layout = shape.layout
    if task.kind == "day_ahead":
        hours, minutes = map(int, task.issue_time.split(":"))
        assert task.notice == timedelta(hours=24 - hours, minutes=-minutes)
        assert task.notice == layout.notice * timedelta(days=1) / layout.horizon
        assert layout.long_season == 7 * layout.short_season == 7 * layout.horizon
    else:
        assert (layout.horizon, layout.notice) == (task.steps, 0)
    assert (layout.reads_past, layout.upsampling) == (task.reads_past, task.upsampling)
    assert task.quantiles[task.median] == 0.5
    assert task.band == {f"q{100 * level:g}": at for at, level in enumerate(task.quantiles) if level != 0.5}
    assert len(shape.long_lags) == layout.long_lags
    assert layout.lag_offsets.shape == (layout.horizon, len(shape.short_lags) + len(shape.long_lags))
    assert shape.past_values == 1 + shape.known_covariates + shape.past_covariates
    assert (len(shape.known_now), len(shape.day)) == (shape.known_covariates, shape.day_features)
    assert shape.known_now.stop <= shape.time_of_day.start < shape.day.stop <= shape.future_features
