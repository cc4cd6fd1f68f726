"""Convolutions and pooling over the window, then a dense layer."""

from torch import Tensor

from swarmcast.tasks import Task
from swarmcast.windows.batch import Batch, Shape
from swarmcast_models.network import Parameters
from swarmcast_models.networks._layers import Convolutions, Dense
from swarmcast_models.networks._window import Head, WindowNetwork

SPACE = {
    "convolutions": 2,
    "filters": {"default": 32, "low": 8, "high": 96, "log": True},
    "kernel_size": {"default": 3, "low": 1, "high": 7},
    "pool_size": {"default": 2, "low": 1, "high": 4},
    "dense_units": {"default": 64, "low": 16, "high": 128, "log": True, "least": 0},
    "window": {"default": "auto", "least": 1, "most": 10_000},
    "step_inputs": {"default": "all", "allowed": ["all", "none"]},
    "head_units": {"default": 64, "least": 0},
    "dropout": {"default": 0.0, "low": 0.0, "high": 0.3, "most": 0.95},
}


class Cnn(WindowNetwork):
    def __init__(self, shape: Shape, task: Task, parameters: Parameters) -> None:
        super().__init__(shape, task, parameters)
        self.convolutions = Convolutions(self.channels, self.window, parameters)
        self.dense = Dense(self.convolutions.length * parameters["filters"], [parameters["dense_units"]])
        self.head = Head(self.dense.size, shape, task, parameters)

    def encode(self, batch: Batch[Tensor]) -> Tensor:
        encoding: Tensor = self.dense(self.convolutions(self.sequence(batch)).flatten(1))
        return encoding
