"""Trains a candidate with PyTorch Lightning: to be scored in a search, or to be stored as a finalist."""

import logging
import math
import warnings
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import torch
from pytorch_lightning import Callback, LightningModule, Trainer

from swarmcast.arrays import Floats, Integers
from swarmcast.metrics import score_quantiles
from swarmcast.preparing.prepared import Prepared
from swarmcast.stored import ExportedNetwork
from swarmcast.tasks import Task
from swarmcast.windows.layout import Layout
from swarmcast.windows.windows import Windows
from swarmcast_models.candidate import Candidate, Outcome, Round
from swarmcast_models.export import export
from swarmcast_models.feed import Examples, Feed
from swarmcast_models.module import QuantileModule
from swarmcast_models.network import Network
from swarmcast_models.networks import network_class
from swarmcast_models.settings import Training

ROUNDS = 10


def try_out(
    prepared: Prepared, task: Task, training: Training, candidate: Candidate, give_up_above: Sequence[float] = ()
) -> Outcome:
    """Train on the training period, and stop after a round whose validation MAE is above its entry in the list."""
    windows, network = _build(prepared, task, candidate)
    origins = windows.to_learn_from(prepared.periods.validation, overlapping=False)
    watcher = _Watcher(network, windows, origins, give_up_above)
    _fit(
        network, windows, windows.to_learn_from(prepared.periods.train, overlapping=True), training, candidate, watcher
    )
    return watcher.outcome


def refit(prepared: Prepared, task: Task, training: Training, candidate: Candidate) -> ExportedNetwork:
    """Train from the start on the training and validation periods together."""
    windows, network = _build(prepared, task, candidate)
    origins = windows.to_learn_from(prepared.periods.before_test, overlapping=True)
    _fit(network, windows, origins, training, candidate)
    if not all(weights.isfinite().all() for weights in network.parameters()):
        raise FloatingPointError("the refit diverged")
    return export(network, windows.gather(origins[:2]).batch)


def _build(prepared: Prepared, task: Task, candidate: Candidate) -> tuple[Windows, Network]:
    kind = network_class(candidate.network)
    lookback = kind.lookback(Layout.of(task, prepared.panel.clock), candidate.parameters)
    windows = Windows(prepared.panel, prepared.preparation, task, lookback)
    # One thread is fastest for networks this small, and makes the result the same on any number of cores.
    torch.set_num_threads(1)
    torch.manual_seed(candidate.seed)
    return windows, kind(windows.shape, task, candidate.parameters)


def _fit(
    network: Network, windows: Windows, origins: Integers, training: Training, candidate: Candidate, *watchers: Callback
) -> None:
    steps = min(training.epochs * math.ceil(len(origins) / training.batch_size), training.max_steps)
    rounds = min(ROUNDS, steps)
    steps -= steps % rounds
    batches = _Rounds(Feed(windows, origins).shuffled_forever(training.batch_size, candidate.seed), steps // rounds)
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*(LeafSpec|GPU available but not used)")
        # Lightning's epoch is a round here: it costs milliseconds to start one, and a pass may take only a few steps.
        trainer = Trainer(
            accelerator="cpu",
            devices=1,
            max_epochs=rounds,
            callbacks=list(watchers),
            logger=False,
            enable_checkpointing=False,
            enable_model_summary=False,
            enable_progress_bar=False,
        )
        trainer.fit(QuantileModule(network, windows.task, training, candidate.parameters, steps), batches)


class _Rounds:
    """Each iteration goes on through an endless stream of batches."""

    def __init__(self, batches: Iterator[Examples], steps: int) -> None:
        self._batches, self._steps = batches, steps

    def __len__(self) -> int:
        return self._steps

    def __iter__(self) -> Iterator[Examples]:
        return islice(self._batches, self._steps)


class _Watcher(Callback):
    """Scores the validation period after each round, in the load's own unit, and prunes."""

    outcome: Outcome

    def __init__(self, network: Network, windows: Windows, origins: Integers, give_up_above: Sequence[float]) -> None:
        self._network, self._task, self._give_up_above = network, windows.task, give_up_above
        self._feed, self._actual = Feed(windows, origins), windows.actual(origins)
        self._losses: list[float] = []
        self._curve: list[Round] = []

    def on_before_backward(self, trainer: Trainer, pl_module: LightningModule, loss: torch.Tensor) -> None:
        self._losses.append(loss.item())

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        forecasts, number = self._forecast(), trainer.current_epoch
        if not np.isfinite(forecasts).all():
            raise FloatingPointError(f"training diverged by step {trainer.global_step}")
        scores = score_quantiles(self._actual, forecasts, self._task)
        self._curve.append(Round(trainer.global_step, float(np.mean(self._losses)), scores.mae))
        self._losses.clear()
        trainer.should_stop = number < len(self._give_up_above) and scores.mae > self._give_up_above[number]
        self.outcome = Outcome(tuple(self._curve), trainer.should_stop, scores, forecasts)

    def _forecast(self) -> Floats:
        self._network.eval()
        with torch.no_grad():
            blocks = [
                gathered.to_load(self._network(*block.batch).numpy()) for gathered, block in self._feed.in_order()
            ]
        self._network.train()
        return np.concatenate(blocks)
