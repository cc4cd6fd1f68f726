"""Two LSTMs encode the window as one vector. Two more, which mirror them, read it once for each forecast step."""

import torch
from torch import Tensor

from swarmcast.tasks import Task
from swarmcast.windows.batch import Batch, Shape
from swarmcast_models.network import Parameters
from swarmcast_models.networks._layers import Recurrences
from swarmcast_models.networks._window import Head, WindowNetwork

SPACE = {
    "units_1": {"default": 48, "low": 16, "high": 96, "log": True},
    "units_2": {"default": 32, "low": 16, "high": 96, "log": True},
    "stride": 1,
    "window": {"default": "auto", "least": 1, "most": 10_000},
    "step_inputs": {"default": "all", "allowed": ["all", "none"]},
    "head_units": {"default": 64, "least": 0},
    "dropout": {"default": 0.0, "low": 0.0, "high": 0.3, "most": 0.95},
}


class EncoderDecoder(WindowNetwork):
    def __init__(self, shape: Shape, task: Task, parameters: Parameters) -> None:
        super().__init__(shape, task, parameters)
        outer, inner, self._horizon = parameters["units_1"], parameters["units_2"], shape.layout.horizon
        self.encoder = Recurrences(self.channels, [outer, inner])
        self.decoder = Recurrences(inner + self.reads_steps * shape.future_features, [inner, outer])
        self.head = Head(outer, shape, task, parameters, by_step=True)

    def encode(self, batch: Batch[Tensor]) -> Tensor:
        repeated = self.encoder(self.sequence(batch))[:, -1:].expand(-1, self._horizon, -1)
        states: Tensor = self.decoder(torch.cat([repeated, batch.future], dim=-1) if self.reads_steps else repeated)
        return states
