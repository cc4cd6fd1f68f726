"""The default network: it encodes the day as a whole, then corrects yesterday's load step by step."""

import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from swarmcast.tasks import Task
from swarmcast.windows.batch import Batch, Shape
from swarmcast_models.network import Network, Parameters

CORRECTION_SCALE = 0.3
"""A day differs from the one before by far less than load varies, so this brings the layers' outputs to about 1."""
SPACE = {
    "width": {"default": 128, "low": 48, "high": 192, "step": 16},
    "depth": {"default": 2, "low": 1, "high": 3, "least": 0},
    "head_width": {"default": 64, "low": 32, "high": 128, "step": 16},
    "learning_rate": {"default": 4e-3, "low": 1e-3, "high": 1.5e-2, "log": True},
    "weight_decay": {"default": 0.1, "low": 0.02, "high": 0.5, "log": True},
}


class DayEncoder(Network):
    def __init__(self, shape: Shape, task: Task, parameters: Parameters) -> None:
        super().__init__(shape, task, parameters)
        width, head_width, horizon = parameters["width"], parameters["head_width"], shape.layout.horizon
        self._shape = shape
        self._curves = [shape.short_lags[1], shape.long_lags[0], *shape.known_now]
        self._latest = min(2, self.lookback(shape.layout, parameters))
        past_inputs = self.lookback(shape.layout, parameters) * shape.past_values
        day_inputs = past_inputs + horizon * len(self._curves) + shape.day_features + 1

        self.encoder = nn.Linear(day_inputs, width)
        self.residuals = nn.ModuleList(nn.Linear(width, width) for _ in range(parameters["depth"]))
        # The head's hidden layer, in two parts, so that what all steps share is computed once a window.
        self.head_from_step = nn.Linear(shape.future_features, head_width)
        self.head_from_day = nn.Linear(width + self._latest, head_width, bias=False)
        self.head = nn.Linear(head_width, 1)
        self.whole_day = nn.Linear(day_inputs + width, horizon)

    @classmethod
    def hidden_size(cls, parameters: Parameters) -> int:
        return int(parameters["head_width"])

    def median(self, batch: Batch[Tensor]) -> tuple[Tensor, Tensor]:
        shape = self._shape
        past, curves = batch.past[:, :, : shape.past_values], [batch.future[:, :, curve] for curve in self._curves]
        day = torch.cat([past.flatten(1), *curves, batch.future[:, 0, shape.day.start :], batch.level], dim=1)
        encoding = silu(self.encoder(day))
        for residual in self.residuals:
            encoding = encoding + silu(residual(encoding))

        shared = self.head_from_day(torch.cat([encoding, past[:, -self._latest :, 0]], dim=1))
        hidden = silu(self.head_from_step(batch.future) + shared.unsqueeze(1))
        correction = self.head(hidden).squeeze(-1) + self.whole_day(torch.cat([day, encoding], dim=1))
        return batch.future[:, :, shape.short_lags[0]] + CORRECTION_SCALE * correction, hidden
