"""Recurrent layers of plain, GRU or LSTM cells, whose last state encodes the window."""

from torch import Tensor

from swarmcast.tasks import Task
from swarmcast.windows.batch import Batch, Shape
from swarmcast_models.network import Parameters
from swarmcast_models.networks._layers import Recurrences
from swarmcast_models.networks._window import Head, WindowNetwork

SPACE = {
    "cell": {"default": "lstm", "choices": ["rnn", "gru", "lstm"]},
    "units": {"default": 48, "low": 16, "high": 128, "log": True},
    "layers": {"default": 1, "low": 1, "high": 2},
    "stride": 1,
    "window": {"default": "auto", "least": 1, "most": 10_000},
    "step_inputs": {"default": "all", "allowed": ["all", "none"]},
    "head_units": {"default": 64, "least": 0},
    "dropout": {"default": 0.0, "low": 0.0, "high": 0.3, "most": 0.95},
}


class Recurrent(WindowNetwork):
    def __init__(self, shape: Shape, task: Task, parameters: Parameters) -> None:
        super().__init__(shape, task, parameters)
        self.cells = Recurrences(self.channels, [parameters["units"]] * parameters["layers"], parameters["cell"])
        self.head = Head(parameters["units"], shape, task, parameters)

    def encode(self, batch: Batch[Tensor]) -> Tensor:
        states: Tensor = self.cells(self.sequence(batch))
        return states[:, -1]
