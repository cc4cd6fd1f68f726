"""What the networks that encode a window of past steps have in common."""

import math
from abc import abstractmethod

import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from swarmcast.tasks import Task
from swarmcast.windows.batch import Batch, Shape
from swarmcast.windows.layout import Layout
from swarmcast_models.network import Network, Parameters

MAX_AUTO_WINDOW = 96
CORRECTION_SCALE = 0.3
"""A forecast differs from its anchor by far less than load varies, so this brings the layers' outputs to about 1."""
PERSISTENCE = 0.7
"""How much of the last reading's weight in the anchor is left after each further step."""


class WindowNetwork(Network):
    """A subclass implements `encode`, and makes a `Head` for the size of its encoding."""

    head: "Head"

    def __init__(self, shape: Shape, task: Task, parameters: Parameters) -> None:
        super().__init__(shape, task, parameters)
        self.window, self.stride = self.lookback(shape.layout, parameters), parameters.get("stride", 1)
        self.channels = self.stride * (shape.past_features + 2)
        self.reads_steps = parameters["step_inputs"] == "all"

    @classmethod
    def lookback(cls, layout: Layout, parameters: Parameters) -> int:
        window, stride = parameters["window"], parameters.get("stride", 1)
        if window == "auto":
            window = min(layout.short_season if layout.short_season > 1 else layout.long_season, MAX_AUTO_WINDOW)
        return int(stride * math.ceil(window / stride))

    @classmethod
    def hidden_size(cls, parameters: Parameters) -> int:
        return _head_units(parameters) or 2

    @abstractmethod
    def encode(self, batch: Batch[Tensor]) -> Tensor:
        """Window by feature, or window by forecast step by feature."""

    def median(self, batch: Batch[Tensor]) -> tuple[Tensor, Tensor]:
        forecast_and_state: tuple[Tensor, Tensor] = self.head(self.encode(batch), batch)
        return forecast_and_state

    def sequence(self, batch: Batch[Tensor]) -> Tensor:
        """Window by position by channel. A position holds `stride` steps."""
        level = batch.level.unsqueeze(1).expand(-1, self.window, -1)
        steps = torch.cat([batch.past, batch.past_mask.unsqueeze(-1), level], dim=-1)
        return steps.reshape(-1, self.window // self.stride, self.channels)


class Head(nn.Module):
    """A dense layer from an encoding to the forecast.

    It corrects an anchor: the load a season back, the last reading, or a blend. With step inputs, a hidden layer that
    all steps share also reads each step's lags, covariates and calendar.
    """

    positions: Tensor
    persistence: Tensor

    def __init__(self, size: int, shape: Shape, task: Task, parameters: Parameters, *, by_step: bool = False) -> None:
        super().__init__()
        horizon, reads_steps = shape.layout.horizon, parameters["step_inputs"] == "all"
        self._units, self._by_step = _head_units(parameters), by_step
        self._lag = shape.short_lags[0] if reads_steps else None
        follows_last_reading = shape.layout.schedule.follows_last_reading
        is_anchored = task.reads_past and (reads_steps or follows_last_reading)
        self._scale = CORRECTION_SCALE if is_anchored else 1.0
        persistence = (PERSISTENCE if reads_steps else 1.0) ** torch.arange(horizon)
        self.register_buffer("persistence", follows_last_reading * persistence)
        self.register_buffer("positions", torch.arange(horizon) / horizon)
        self.dropout = nn.Dropout(parameters["dropout"])
        self.dense = nn.Linear(size, 1 if by_step else horizon)
        if self._units:
            self.from_encoding = nn.Linear(size, self._units, bias=False)
            self.from_latest = nn.Linear(1, self._units, bias=False)
            self.from_step = nn.Linear(shape.future_features, self._units)
            self.by_step = nn.Linear(self._units, 1)

    def forward(self, encoding: Tensor, batch: Batch[Tensor]) -> tuple[Tensor, Tensor]:
        encoding = self.dropout(encoding if self._by_step else encoding.unsqueeze(1))
        latest, pull = batch.past[:, -1:, :1], self.persistence * batch.past_mask[:, -1:]
        forecast = pull * latest.flatten(1) + self._scale * self.dense(encoding).flatten(1)
        if self._lag is not None:
            forecast = forecast + (1 - pull) * batch.future[:, :, self._lag]
        if not self._units:
            return forecast, torch.stack([forecast, self.positions.expand_as(forecast)], dim=-1)
        hidden = silu(self.from_step(batch.future) + (self.from_encoding(encoding) + self.from_latest(latest)))
        return forecast + self._scale * self.by_step(hidden).flatten(1), hidden


def _head_units(parameters: Parameters) -> int:
    return int(parameters["head_units"]) if parameters["step_inputs"] == "all" else 0
