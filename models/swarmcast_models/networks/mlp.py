"""A multilayer perceptron on the flattened window. Without hidden layers it is a linear model."""

import torch
from torch import Tensor

from swarmcast.tasks import Task
from swarmcast.windows.batch import Batch, Shape
from swarmcast_models.network import Parameters
from swarmcast_models.networks._layers import Dense
from swarmcast_models.networks._window import Head, WindowNetwork

SPACE = {
    "layers": {"default": 4, "least": 0, "most": 4},
    "units_1": {"default": 128, "low": 32, "high": 256, "log": True},
    "units_2": {"default": 96, "low": 32, "high": 256, "log": True},
    "units_3": {"default": 96, "low": 32, "high": 256, "log": True},
    "units_4": {"default": 64, "low": 32, "high": 256, "log": True},
    "activation": {"default": "silu", "allowed": ["silu", "relu", "tanh"]},
    "window": {"default": "auto", "least": 1, "most": 10_000},
    "step_inputs": {"default": "all", "allowed": ["all", "none"]},
    "head_units": {"default": 64, "least": 0},
    "dropout": {"default": 0.0, "low": 0.0, "high": 0.3, "most": 0.95},
}


class Mlp(WindowNetwork):
    def __init__(self, shape: Shape, task: Task, parameters: Parameters) -> None:
        super().__init__(shape, task, parameters)
        self._values, self._curves = shape.past_values, [shape.long_lags[0], *shape.known_now]
        self._has_later_steps = shape.layout.horizon > 1
        inputs = (self.window - 1) * shape.past_values + shape.past_features + 1
        if self.reads_steps:
            inputs += shape.future_features + (shape.layout.horizon - 1) * len(self._curves)
        sizes = [parameters[f"units_{layer + 1}"] for layer in range(parameters["layers"])]
        self.dense = Dense(inputs, sizes, parameters["activation"])
        self.head = Head(self.dense.size, shape, task, parameters)

    def encode(self, batch: Batch[Tensor]) -> Tensor:
        # The time of one step tells that of all the others.
        inputs = [batch.past[:, :, : self._values].flatten(1), batch.past[:, -1, self._values :], batch.level]
        if self.reads_steps:
            inputs.append(batch.future[:, 0])
            if self._has_later_steps:
                inputs += [batch.future[:, 1:, curve] for curve in self._curves]
        encoding: Tensor = self.dense(torch.cat(inputs, dim=1))
        return encoding
