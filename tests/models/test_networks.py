"""The contract that every network keeps."""

import functools
import warnings

import numpy as np
import onnxruntime
import pytest
import torch

from swarmcast.data.panel import Covariates
from swarmcast.evaluation.baselines import naive_forecasts
from swarmcast.evaluation.metrics import score
from swarmcast.formats import cut_windows, layout_of
from swarmcast.tasks import Task
from swarmcast_models.batches import as_tensors
from swarmcast_models.export import Design, StoredNetwork, export
from swarmcast_models.networks import network_class, network_names, network_space
from swarmcast_models.settings import Training
from swarmcast_models.training import train_and_validate
from tests import made_up

EVERY = network_names()
WINDOWED = [name for name in EVERY if "step_inputs" in network_space(name)]
DATA = {
    "1min": {"start": "2023-01-01", "end": "2023-02-20", "freq": "1min"},
    "15min": {"start": "2023-01-01", "end": "2023-04-01", "freq": "15min"},
    "1h": {},
    "1d": {"start": "2020-01-01", "freq": "1D"},
    "1mo": {"start": "1995-01-01", "freq": "MS"},
}
JOBS = {
    "a day of hours": ("1h", made_up.WEATHER, Task(quantiles=[0.05, 0.1, 0.3])),
    "96 quarters": ("15min", made_up.NO_COVARIATES, Task(issue_time="10:00", quantiles=[0.5])),
    "the next minute": ("1min", made_up.NO_COVARIATES, Task(kind="steps_ahead")),
    "six hours": ("1h", made_up.WEATHER, Task(kind="steps_ahead", steps=6)),
    "the next day": ("1d", made_up.WEATHER, Task(kind="steps_ahead")),
    "no past load": ("1h", Covariates(known=["temperature"]), Task(kind="steps_ahead", reads_past=False)),
    "three months": ("1mo", made_up.NO_COVARIATES, Task(kind="steps_ahead", steps=3)),
}


@functools.cache
def prepared(resolution="1h", covariates=made_up.WEATHER):
    return made_up.prepared(made_up.table(**DATA[resolution]), resolution, covariates)


def built(name, job, **changes):
    """An untrained network, and a function that gives it a batch of so many windows."""
    resolution, covariates, task = JOBS[job]
    data, kind = prepared(resolution, covariates), network_class(name)
    parameters = Training().default_candidate(name).parameters | changes
    windows = cut_windows(
        data.panel, data.preparation, task, kind.lookback(layout_of(data.preparation, task), parameters)
    )
    origins = windows.covering_origins(data.periods.test)
    torch.manual_seed(0)
    return kind(windows.shape, task, parameters).eval(), lambda count: windows.gather(origins[:count]).batch


def assert_onnx_agrees(network, batch_of):
    with warnings.catch_warnings(action="error"):
        stored = StoredNetwork(export(network, batch_of(2), Design(network="any", parameters={}, loss="mae")).content)
    # As after an update, which writes new weights into the graph.
    for weights in network.parameters():
        weights.data += 0.01 * torch.randn_like(weights)
    session = onnxruntime.InferenceSession(stored.with_weights_of(network))
    for count in (1, 4):
        batch = batch_of(count)
        (exported,) = session.run(None, {entry.name: getattr(batch, entry.name) for entry in session.get_inputs()})
        assert exported.shape[:2] == (count, batch.future.shape[1])
        assert (np.diff(exported, axis=-1) > 0).all()
        np.testing.assert_allclose(exported, network(*as_tensors(batch)).detach(), atol=1e-4)


@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("name", EVERY)
def test_it_gives_ordered_quantiles_and_the_same_ones_as_onnx_for_any_number_of_windows(name, job):
    assert_onnx_agrees(*built(name, job))


@pytest.mark.parametrize("end", [0, -1])
@pytest.mark.parametrize("name", EVERY)
def test_it_works_at_both_ends_of_its_space(name, end):
    ends = {
        key: (each.choices or each.allowed or (each.low, each.high))[end] for key, each in network_space(name).items()
    }
    assert_onnx_agrees(*built(name, "three months", **{key: value for key, value in ends.items() if value is not None}))


@pytest.mark.parametrize("window", [1, 5])
@pytest.mark.parametrize("name", WINDOWED)
def test_it_reads_a_window_of_any_length_up_to_its_last_step(name, window):
    network, batch_of = built(name, "a day of hours", window=window, kernel_size=4, pool_size=4, step_inputs="none")
    assert_onnx_agrees(network, batch_of)
    batch = as_tensors(batch_of(7))
    changed = batch.past.clone()
    changed[:, -1, 0] += 1
    assert batch.past.shape[1] == window
    assert not torch.equal(network(*batch), network(*batch._replace(past=changed)))
    assert torch.equal(network(*batch), network(*batch._replace(future=batch.future + 1)))


def test_a_stride_reads_whole_groups_of_steps():
    network, batch_of = built("recurrent", "a day of hours", window=30, stride=24)
    assert network.sequence(as_tensors(batch_of(3))).shape[:2] == (3, 2)


def test_an_mlp_without_hidden_layers_or_step_inputs_is_linear():
    network, batch_of = built("mlp", "a day of hours", layers=0, step_inputs="none")
    batch = as_tensors(batch_of(3))
    once, twice, thrice = (network.median(batch._replace(past=times * batch.past))[0] for times in (1, 2, 3))
    torch.testing.assert_close(twice - once, thrice - twice)


@pytest.mark.parametrize(("job", "share"), [("six hours", 1), ("the next minute", 1), ("a day of hours", 0)])
def test_the_default_network_starts_from_the_last_reading_only_for_a_few_steps(job, share):
    network, batch_of = built("day_encoder", job)
    for weights in network.parameters():
        torch.nn.init.zeros_(weights)
    batch = as_tensors(batch_of(3))
    higher = batch.past.clone()
    higher[:, -1, 0] += 1
    moved = network(*batch._replace(past=higher)) - network(*batch)
    torch.testing.assert_close(moved[:, 0], torch.full_like(moved[:, 0], share))


@pytest.mark.parametrize("name", EVERY)
def test_it_learns_to_halve_the_naive_error(name):
    data, training = prepared(), Training(max_steps=200)
    outcome = train_and_validate(data, Task(), training, training.default_candidate(name))
    windows = cut_windows(data.panel, data.preparation, Task())
    origins = windows.scorable_origins(data.periods.validation, overlapping=False)
    naive = min(score(windows.actual(origins), each).mae for each in naive_forecasts(windows, origins).values())
    assert outcome.scores.mae < 0.5 * naive
    assert outcome.curve[-1].validation_mae == pytest.approx(outcome.scores.mae)
    assert 0.4 < outcome.scores.coverage < 0.95
