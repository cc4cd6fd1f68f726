"""One run of PyTorch Lightning over a network's weights."""

import logging
import os
import warnings
from collections.abc import Callable, Iterator
from itertools import islice

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.plugins.environments import LightningEnvironment  # type: ignore[attr-defined]

from swarmcast.members.choices import NetworkChoices
from swarmcast.tasks import Task
from swarmcast_models.batches import BatchLoader, Examples
from swarmcast_models.devices import lightning_devices
from swarmcast_models.module import QuantileModule
from swarmcast_models.network import Network, Parameters
from swarmcast_models.settings import Training

ROUNDS = 10
GRADIENT_LIMIT = 1.0
"""For recurrent layers and for SGD, which one steep batch can throw far off."""

AfterRound = Callable[[int, float], None]
"""Takes the round's number of steps and its mean loss."""


def fit(
    network: Network,
    loader: BatchLoader,
    *,
    task: Task,
    training: Training,
    parameters: Parameters,
    seed: int,
    choices: NetworkChoices,
    after_round: AfterRound | None = None,
) -> None:
    steps = max(training.steps(len(loader)) // len(training.optimizer), 1)
    rounds = min(ROUNDS // len(training.optimizer), steps)
    steps -= steps % rounds
    batches = _RoundOfBatches(loader.shuffled_forever(training.batch_size, seed, choices.half_life), steps // rounds)
    is_recurrent = any(isinstance(layer, torch.nn.RNNBase) for layer in network.modules())
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*(LeafSpec|GPU available but not used|`srun` command is available)")
        for optimizer in training.optimizer:
            # Lightning's epoch is a round here: it costs milliseconds to start one, and a pass may take a few steps.
            trainer = Trainer(
                accelerator=training.accelerator,
                devices=lightning_devices(training.accelerator, torch.cuda.device_count()),
                # One process trains one network. Lightning would take it for a rank of a SLURM, LSF or MPI job.
                plugins=[LightningEnvironment()],
                # Under SLURM, Lightning resumes from any hpc_ckpt_*.ckpt in this folder. Nothing is written to it.
                default_root_dir=os.devnull,
                max_epochs=rounds,
                callbacks=[_RoundEnds(after_round)] if after_round else [],
                gradient_clip_val=GRADIENT_LIMIT if is_recurrent or optimizer == "sgd" else None,
                logger=False,
                enable_checkpointing=False,
                enable_model_summary=False,
                enable_progress_bar=False,
            )
            trainer.fit(
                QuantileModule(network, task, training, optimizer, parameters, steps, muon=choices.muon), batches
            )


class _RoundOfBatches:
    """Each iteration goes on through an endless stream of batches."""

    def __init__(self, batches: Iterator[Examples], steps: int) -> None:
        self._batches, self._steps = batches, steps

    def __len__(self) -> int:
        return self._steps

    def __iter__(self) -> Iterator[Examples]:
        return islice(self._batches, self._steps)


class _RoundEnds(Callback):
    def __init__(self, after_round: AfterRound) -> None:
        self._after_round = after_round
        self._losses: list[torch.Tensor] = []

    def on_before_backward(self, trainer: Trainer, pl_module: LightningModule, loss: torch.Tensor) -> None:
        self._losses.append(loss.detach())

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._after_round(len(self._losses), torch.stack(self._losses).mean().item())
        self._losses.clear()
