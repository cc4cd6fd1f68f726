"""Muon (Jordan and others, 2024): an optimizer that steps equally far in every direction of a hidden layer.

Networks that it trains err differently from those of AdamW, which is what an ensemble needs. torch's own Muon
computes in bfloat16, which many processors only emulate, and slowly.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from swarmcast_models.network import Network

MOMENTUM = 0.9
NARROWEST = 16
"""A layer with fewer inputs or outputs is left to AdamW, as are all biases."""
NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
ITERATIONS = 5
ADAMW_STEP = 0.2
"""About the root mean square of AdamW's steps, in learning rates. Muon's are scaled to it, so one rate suits both."""


class Muon(torch.optim.AdamW):
    """The hidden layers are in no parameter group. They follow the rate and the decay of the one that AdamW has."""

    def __init__(self, network: Network, rate: float, decay: float) -> None:
        layers = (each for name, each in network.named_modules() if not name.startswith("band."))
        hidden = [each.weight for each in layers if isinstance(each, nn.Linear) and _is_hidden(each)]
        self._momenta: dict[Tensor, Tensor] = {weights: torch.zeros_like(weights) for weights in hidden}
        others = [weights for weights in network.parameters() if weights not in self._momenta]
        super().__init__(others, rate, weight_decay=decay, fused=True)

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = super().step(closure)
        rate, decay = self.param_groups[0]["lr"], self.param_groups[0]["weight_decay"]
        with torch.no_grad():
            for weights, momentum in self._momenta.items():
                if (gradient := weights.grad) is not None:
                    momentum.lerp_(gradient, 1 - MOMENTUM)
                    direction = orthogonalised(gradient.lerp(momentum, MOMENTUM))
                    weights.mul_(1 - rate * decay).sub_(direction, alpha=rate * ADAMW_STEP * max(weights.shape) ** 0.5)
                    weights.grad = None
        return loss


def orthogonalised(matrix: Tensor) -> Tensor:
    """With the same singular vectors, and singular values near 1."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(ITERATIONS):
        gram = matrix @ matrix.T
        matrix = torch.addmm(matrix, torch.addmm(gram, gram, gram, beta=cubic, alpha=quintic), matrix, beta=linear)
    return matrix


def _is_hidden(layer: nn.Linear) -> bool:
    return min(layer.in_features, layer.out_features) >= NARROWEST
