import math

import numpy as np
import onnxruntime
import pytest
import torch

from swarmcast.baselines import naive_forecasts
from swarmcast.metrics import score
from swarmcast.tasks import Task
from swarmcast.windows import windows as windows_module
from swarmcast.windows.layout import Layout
from swarmcast.windows.windows import Windows
from swarmcast_models.export import export
from swarmcast_models.feed import Feed, as_tensors
from swarmcast_models.networks import network_class, network_names
from swarmcast_models.settings import Training
from swarmcast_models.training import refit, try_out
from tests import made_up

BRIEF = Training(max_steps=20)


@pytest.fixture(scope="module")
def prepared():
    return made_up.prepared(made_up.table(), covariates=made_up.WEATHER)


@pytest.mark.parametrize("name", network_names())
class TestEveryNetwork:
    def test_its_defaults_lie_in_its_space(self, name):
        for default, distribution in network_class(name).space.values():
            assert distribution._contains(distribution.to_internal_repr(default))

    @pytest.mark.parametrize("quantiles", [[0.5], [0.1, 0.9], [0.05, 0.1, 0.3]])
    def test_it_gives_ordered_quantiles_and_the_same_ones_as_onnx(self, prepared, name, quantiles):
        task, kind, parameters = (
            Task(quantiles=quantiles),
            network_class(name),
            made_up.default_candidate(name).parameters,
        )
        windows = Windows(
            prepared.panel, prepared.preparation, task, kind.lookback(Layout.of(task, prepared.panel.clock), parameters)
        )
        origins = windows.to_cover(prepared.periods.test)
        network, batch = kind(windows.shape, task, parameters), windows.gather(origins[:7]).batch
        session = onnxruntime.InferenceSession(export(network, windows.gather(origins[:2]).batch).onnx)
        (exported,) = session.run(None, {entry.name: getattr(batch, entry.name) for entry in session.get_inputs()})
        assert exported.shape == (7, 24, len(task.quantiles))
        assert (np.diff(exported, axis=-1) > 0).all()
        np.testing.assert_allclose(exported, network(*as_tensors(batch)).detach(), atol=1e-5)

    @pytest.mark.parametrize("loss", ["mae", "mse"])
    def test_it_learns_to_halve_the_naive_error(self, prepared, name, loss):
        outcome = try_out(prepared, Task(), Training(epochs=40, loss=loss), made_up.default_candidate(name))
        windows = Windows(prepared.panel, prepared.preparation, Task())
        origins = windows.to_learn_from(prepared.periods.validation, overlapping=False)
        naive = min(score(windows.actual(origins), each).mae for each in naive_forecasts(windows, origins).values())
        assert outcome.scores.mae < 0.5 * naive
        assert outcome.curve[-1].validation_mae == outcome.scores.mae
        assert 0.4 < outcome.scores.coverage < 0.95


def test_a_seed_fixes_the_result(prepared):
    first, again, other = (try_out(prepared, Task(), BRIEF, made_up.default_candidate(seed=seed)) for seed in (1, 1, 2))
    np.testing.assert_array_equal(first.forecasts, again.forecasts)
    assert first.scores != other.scores


def test_a_candidate_is_pruned_in_the_round_in_which_it_falls_behind(prepared):
    outcome = try_out(prepared, Task(), BRIEF, made_up.default_candidate(), give_up_above=[math.inf, math.inf, 0.0])
    assert (outcome.pruned, [point.step for point in outcome.curve]) == (True, [2, 4, 6])


@pytest.mark.parametrize("train", [try_out, refit])
def test_divergence_is_an_error(prepared, train):
    with pytest.raises(FloatingPointError, match="diverged"):
        train(prepared, Task(), BRIEF, made_up.default_candidate(learning_rate=1e12))


def test_a_refit_learns_from_the_validation_period_but_not_from_the_test_period(prepared):
    def refitted_with_change_in(period):
        table = made_up.table()
        table.loc[
            table["time"].between(period.start.tz_localize(None), period.end.tz_localize(None), "left"), "load"
        ] += 20
        return refit(made_up.prepared(table, covariates=made_up.WEATHER), Task(), BRIEF, made_up.default_candidate())

    original = refit(prepared, Task(), BRIEF, made_up.default_candidate())
    assert refitted_with_change_in(prepared.periods.test) == original
    assert refitted_with_change_in(prepared.periods.validation) != original


def test_data_too_large_for_one_block_is_still_fed_once_a_pass(prepared, monkeypatch):
    windows = Windows(prepared.panel, prepared.preparation, Task())
    origins = windows.to_learn_from(prepared.periods.train, overlapping=True)[:60]
    ((_, whole),) = Feed(windows, origins).in_order()
    monkeypatch.setattr(windows_module, "BLOCK_VALUES", 25_000)
    blocks = list(windows.blocks(origins))
    batches = Feed(windows, origins).shuffled_forever(batch_size=100, seed=0)
    fed = torch.cat([next(batches).target[:, 0] for _ in blocks])
    assert len(blocks) > 2
    assert sorted(fed.tolist()) == sorted(whole.target[:, 0].tolist())
