"""The one LightningModule, which trains every network."""

import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.utilities.types import OptimizerLRSchedulerConfig
from torch import Tensor

from swarmcast.tasks import Task
from swarmcast_models.batches import Examples
from swarmcast_models.loss import quantile_loss
from swarmcast_models.muon import Muon
from swarmcast_models.network import Network, Parameters
from swarmcast_models.settings import OptimizerName, Training

MIN_SCHEDULE_STEPS = 10
"""A one-cycle schedule divides by the length of its warm-up."""
MOMENTUM = 0.9
SGD_GAIN = 25
"""SGD does not normalise its gradients. Its rate is this many times `learning_rate`, so one range suits both."""


class QuantileModule(LightningModule):
    levels: Tensor

    def __init__(
        self,
        network: Network,
        task: Task,
        training: Training,
        optimizer: OptimizerName,
        parameters: Parameters,
        steps: int,
        *,
        muon: bool = False,
    ) -> None:
        super().__init__()
        self.network = network
        self.register_buffer("levels", torch.tensor(task.quantiles))
        self._loss, self._muon = training.loss, muon
        self._optimizer_name, self._hyperparameters, self._steps = optimizer, parameters, steps

    def training_step(self, examples: Examples) -> Tensor:
        return quantile_loss(self.network, examples, self.levels, self._loss)

    def configure_optimizers(self) -> OptimizerLRSchedulerConfig:
        optimizer = self._optimizer()
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimizer,
            optimizer.defaults["lr"],
            total_steps=max(self._steps, MIN_SCHEDULE_STEPS),
            cycle_momentum=self._optimizer_name == "adamw",
        )
        return {"optimizer": optimizer, "lr_scheduler": {"scheduler": schedule, "interval": "step"}}

    def _optimizer(self) -> torch.optim.Optimizer:
        """Weight decay is scaled so that one value shrinks the weights about equally under each."""
        rate, decay = self._hyperparameters["learning_rate"], self._hyperparameters["weight_decay"]
        match self._optimizer_name:
            case "adamw" if self._muon:
                return Muon(self.network, rate, decay)
            case "adamw":
                return torch.optim.AdamW(self.parameters(), rate, weight_decay=decay, fused=True)
            case "sgd":
                decay *= (1 - MOMENTUM) / SGD_GAIN
                return torch.optim.SGD(
                    self.parameters(), SGD_GAIN * rate, MOMENTUM, weight_decay=decay, nesterov=True, fused=True
                )
            case "adadelta":
                # It finds its own step sizes, which a learning rate of 1 leaves as they are.
                return torch.optim.Adadelta(self.parameters(), 1.0, weight_decay=decay * rate, foreach=True)
