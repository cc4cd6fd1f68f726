"""Stacks of layers that several networks use."""

import math
from collections.abc import Sequence
from itertools import pairwise

from torch import Tensor, nn

from swarmcast_models.network import Parameters

ACTIVATIONS = {"silu": nn.SiLU, "relu": nn.ReLU, "tanh": nn.Tanh}
CELLS = {"rnn": nn.RNN, "gru": nn.GRU, "lstm": nn.LSTM}


class Dense(nn.Sequential):
    """Layers of the given sizes. One of size 0 is left out."""

    def __init__(self, inputs: int, sizes: Sequence[int], activation: str = "relu") -> None:
        widths = [inputs, *filter(None, sizes)]
        super().__init__(*(part for pair in pairwise(widths) for part in (nn.Linear(*pair), ACTIVATIONS[activation]())))
        self.size = widths[-1]


class Recurrences(nn.Module):
    """Recurrent layers of the given sizes, from a sequence to the last layer's state at each position."""

    def __init__(self, inputs: int, sizes: Sequence[int], cell: str = "lstm") -> None:
        super().__init__()
        self.layers = nn.ModuleList(CELLS[cell](*pair, batch_first=True) for pair in pairwise([inputs, *sizes]))

    def forward(self, sequence: Tensor) -> Tensor:
        for layer in self.layers:
            sequence, _ = layer(sequence)
        return sequence


class Convolutions(nn.Module):
    """Convolutions over time and then max pooling, from a sequence to one of `length` positions."""

    def __init__(self, channels: int, window: int, parameters: Parameters) -> None:
        super().__init__()
        kernel, count = parameters["kernel_size"], parameters["convolutions"]
        self.layers = nn.Sequential()
        for pair in pairwise([channels, *[parameters["filters"]] * count]):
            self.layers.extend([nn.Conv1d(*pair, kernel, padding=kernel // 2), nn.ReLU()])
        convolved = window + count * (1 - kernel % 2)
        pool = min(parameters["pool_size"], convolved)
        # Rounding up keeps the last readings, which matter most.
        self.layers.append(nn.MaxPool1d(pool, ceil_mode=True))
        self.length = math.ceil(convolved / pool)

    def forward(self, sequence: Tensor) -> Tensor:
        features: Tensor = self.layers(sequence.transpose(1, 2))
        return features.transpose(1, 2)
