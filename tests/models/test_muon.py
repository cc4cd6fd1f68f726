"""Muon, which a search may choose for a network."""

import numpy as np
import pytest
import torch

from swarmcast.members.choices import NetworkChoices
from swarmcast.tasks import Task
from swarmcast_models.muon import ADAMW_STEP, MOMENTUM, Muon
from swarmcast_models.settings import Training
from swarmcast_models.training import train_and_validate
from tests import made_up


@pytest.mark.parametrize("sizes", [(20, 48), (48, 20)])
def test_a_hidden_layer_moves_as_under_torchs_own_muon(sizes):
    def change(optimizer_of):
        torch.manual_seed(0)
        layer, inputs = torch.nn.Linear(*sizes), torch.randn(200, sizes[0])
        start, optimizer = layer.weight.detach().clone(), optimizer_of(layer)
        for _ in range(5):
            optimizer.zero_grad()
            layer(inputs).square().mean().backward()
            optimizer.step()
        return layer.weight.detach() - start

    options = {"lr": 0.01, "weight_decay": 0.1, "momentum": MOMENTUM, "adjust_lr_fn": "match_rms_adamw"}
    ours = change(lambda layer: Muon(layer, 0.01, 0.1))
    theirs = change(lambda layer: torch.optim.Muon([layer.weight], **options))
    assert (ours - theirs).norm() < 0.05 * theirs.norm()
    assert ours.square().mean().sqrt() == pytest.approx(5 * 0.01 * ADAMW_STEP, rel=0.3)


def test_a_network_that_it_trains_is_about_as_good_and_another():
    prepared = made_up.prepared(made_up.table("2023-01-01", "2023-05-01"), covariates=made_up.WEATHER)
    candidates = (
        made_up.default_candidate().model_copy(update={"choices": NetworkChoices(muon=each)}) for each in (0, 1)
    )
    adamw, muon = (train_and_validate(prepared, Task(), Training(max_steps=60), each) for each in candidates)
    assert muon.error < 1.3 * adamw.error
    assert not np.allclose(muon.forecasts, adamw.forecasts, rtol=1e-3)
