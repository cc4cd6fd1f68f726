"""What a network minimises, in training and in updates."""

from torch import Tensor

from swarmcast_models.batches import Examples
from swarmcast_models.network import Network, as_read_by


def quantile_loss(network: Network, examples: Examples, levels: Tensor, loss: str) -> Tensor:
    """Each head's own error, by `loss`, plus the pinball loss of the quantiles around their mean."""
    outputs, distances = network.head_outputs(as_read_by(network, examples.batch))
    errors = examples.target.unsqueeze(-1) - outputs
    shortfall = errors.detach().mean(dim=-1, keepdim=True) - distances
    pinball = shortfall * (levels - (shortfall < 0).float())
    losses = (errors.square() if loss == "mse" else errors.abs()).mean(dim=-1) + pinball.sum(dim=-1)
    mean: Tensor = (losses * examples.target_mask).sum() / examples.target_mask.sum()
    return mean
