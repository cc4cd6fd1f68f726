import math
import os

import numpy as np
import pytest
import torch
from pytorch_lightning import Trainer

from swarmcast.formats import cut_windows
from swarmcast.tasks import Task
from swarmcast.windows import windows as windows_module
from swarmcast_models import settings as settings_module
from swarmcast_models import validation
from swarmcast_models.batches import BatchLoader
from swarmcast_models.devices import WORKER_VARIABLE
from swarmcast_models.settings import Training
from swarmcast_models.training import refit, train_and_validate
from swarmcast_models.validation import folds_in_time, objective_error, validation_origins
from tests import made_up

BRIEF = Training(max_steps=20)


@pytest.fixture(scope="module")
def prepared():
    return made_up.prepared(made_up.table(), covariates=made_up.WEATHER)


def test_a_seed_fixes_the_result(prepared):
    first, again, other = (
        train_and_validate(prepared, Task(), BRIEF, made_up.default_candidate(seed=seed)) for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first.forecasts, again.forecasts)
    assert first.scores != other.scores


@pytest.mark.filterwarnings("error:.*srun")
@pytest.mark.parametrize(
    "variables",
    [
        {},
        {"SLURM_NTASKS": "4", "SLURM_JOB_NAME": "load", "SLURM_PROCID": "2"},
        {"SLURM_NTASKS": "4", "SLURM_NTASKS_PER_NODE": "4", "SLURM_JOB_NAME": "load"},
        {"LSB_JOBID": "7", "LSB_DJOB_RANKFILE": "absent", "JSM_NAMESPACE_LOCAL_RANK": "1", "JSM_NAMESPACE_SIZE": "4"},
        {"TORCHELASTIC_RUN_ID": "7", "WORLD_SIZE": "4", "RANK": "2", "LOCAL_RANK": "2"},
    ],
    ids=["login node", "slurm", "slurm by node", "lsf", "torchrun"],
)
def test_a_schedulers_job_trains_as_any_other_process(prepared, variables, monkeypatch, tmp_path):
    expected = train_and_validate(prepared, Task(), BRIEF, BRIEF.default_candidate())
    (tmp_path / "srun").touch(0o700)
    (tmp_path / "hpc_ckpt_1.ckpt").write_text("Left by another program.")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    np.testing.assert_array_equal(
        train_and_validate(prepared, Task(), BRIEF, BRIEF.default_candidate()).forecasts, expected.forecasts
    )


@pytest.mark.parametrize(
    ("accelerator", "gpus", "expected"),
    [
        ("gpu", 2, ["cuda:0", "cuda:1", "cuda:0"]),
        ("auto", 3, ["cuda:0", "cuda:1", "cuda:2"]),
        ("auto", 0, ["cpu"] * 3),
        ("cpu", 2, ["cpu"] * 3),
    ],
)
def test_workers_take_the_gpus_in_turn(prepared, accelerator, gpus, expected, monkeypatch):
    """The GPUs are mocked, so Lightning chooses its device and trains nothing."""
    chosen = []
    monkeypatch.setattr(torch.cuda, "device_count", lambda: gpus)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    monkeypatch.setattr(Trainer, "fit", lambda trainer, *_: chosen.append(str(trainer.strategy.root_device)))
    for worker in range(3):
        monkeypatch.setenv(WORKER_VARIABLE, str(worker))
        refit(prepared, Task(), Training(max_steps=1, accelerator=accelerator), BRIEF.default_candidate("mlp"))
    assert chosen == expected


def test_a_training_is_short_only_where_that_saves_half_of_it(prepared, monkeypatch):
    monkeypatch.setattr(settings_module, "FEWEST_SHORT_STEPS", 10)
    halved, whole = (
        train_and_validate(prepared, Task(), Training(max_steps=steps), BRIEF.default_candidate(), short=True)
        for steps in (20, 10)
    )
    assert [(each.is_short, each.curve[-1].step) for each in (halved, whole)] == [(True, 10), (False, 10)]
    np.testing.assert_array_equal(halved.forecasts, whole.forecasts)


@pytest.mark.parametrize("train", [train_and_validate, refit])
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
    windows = cut_windows(prepared.panel, prepared.preparation, Task())
    origins = windows.scorable_origins(prepared.periods.train, overlapping=True)[:60]
    ((_, whole),) = BatchLoader(windows, origins).in_order()
    monkeypatch.setattr(windows_module, "BLOCK_VALUES", 25_000)
    blocks = list(windows.blocks(origins))
    batches = BatchLoader(windows, origins).shuffled_forever(batch_size=100, seed=0)
    fed = torch.cat([next(batches).target[:, 0] for _ in blocks])
    assert len(blocks) > 2
    assert sorted(fed.tolist()) == sorted(whole.target[:, 0].tolist())


@pytest.mark.parametrize(
    "settings", [{"loss": "mse"}, {"optimizer": "sgd"}, {"optimizer": "adadelta"}, {"optimizer": ["sgd", "adadelta"]}]
)
def test_each_loss_and_optimizer_learns(prepared, settings):
    training = Training(max_steps=150, **settings)
    untrained = train_and_validate(prepared, Task(), Training(max_steps=1), training.default_candidate("mlp"))
    assert (
        train_and_validate(prepared, Task(), training, training.default_candidate("mlp")).error < 0.7 * untrained.error
    )


def test_the_second_optimizer_goes_on_from_the_first_halfway(prepared, monkeypatch):
    steps = []
    for kind in (torch.optim.SGD, torch.optim.Adadelta):

        def step(optimizer, *arguments, real=kind.step, **keywords):
            steps.append((type(optimizer).__name__, id(optimizer.param_groups[0]["params"][0])))
            return real(optimizer, *arguments, **keywords)

        monkeypatch.setattr(kind, "step", step)
    outcome = train_and_validate(
        prepared, Task(), Training(max_steps=20, optimizer=["sgd", "adadelta"]), BRIEF.default_candidate()
    )
    weights = steps[0][1]
    assert steps == [("SGD", weights)] * 10 + [("Adadelta", weights)] * 10
    assert [point.step for point in outcome.curve] == list(range(2, 21, 2))


def test_the_best_start_counts_and_is_the_one_refitted(prepared):
    alone = [train_and_validate(prepared, Task(), BRIEF, BRIEF.default_candidate(seed=seed)).error for seed in range(5)]
    worst, best = np.argmax(alone[:-1]), np.argmin(alone[np.argmax(alone[:-1]) :])
    several, candidate = Training(max_steps=20, starts=5 - worst), BRIEF.default_candidate(seed=worst)
    outcome = train_and_validate(prepared, Task(), several, candidate)
    assert (outcome.start, outcome.error) == (best, alone[worst + best])
    assert refit(prepared, Task(), several, candidate.model_copy(update={"start": outcome.start})) == refit(
        prepared, Task(), BRIEF, BRIEF.default_candidate(seed=worst + best)
    )


@pytest.mark.parametrize("task", [Task(issue_time="10:00"), Task(kind="steps_ahead", steps=6)])
def test_folds_cover_the_validation_period_and_learn_only_from_their_past(prepared, task):
    windows = cut_windows(prepared.panel, prepared.preparation, task)
    origins = validation_origins(windows, prepared.periods)
    first, *later = folds = folds_in_time(windows, prepared.periods, origins, 3)
    assert np.concatenate([fold.rows for fold in folds]).tolist() == list(range(len(origins)))
    assert len(first.training) < len(later[0].training) < len(later[1].training)
    for fold in later:
        issue = origins[fold.rows, 1].min() - windows.layout.gap_steps
        assert fold.training[:, 1].max() + windows.layout.horizon <= issue


@pytest.mark.parametrize(("validation", "count"), [("84d", 3), ("85d", 1), ("3d", 1)])
def test_little_data_gets_rolling_origins_that_learn_only_from_their_past(validation, count):
    """The last day does not count: it is not over when the test period's first forecast is issued."""
    prepared = made_up.prepared(made_up.table("2023-01-01", "2023-08-01"), validation=validation)
    windows = cut_windows(prepared.panel, prepared.preparation, Task(issue_time="10:00"))
    origins = validation_origins(windows, prepared.periods)
    folds = folds_in_time(windows, prepared.periods, origins, None)
    assert len(folds) == count
    for fold in folds:
        issue = origins[fold.rows, 1].min() - windows.layout.gap_steps
        assert fold.training[:, 1].max() + windows.layout.horizon <= issue


@pytest.mark.parametrize("block_values", [windows_module.BLOCK_VALUES, 25_000], ids=["one block", "many"])
def test_a_half_life_favours_recent_windows(prepared, monkeypatch, block_values):
    windows = cut_windows(prepared.panel, prepared.preparation, Task())
    origins = windows.scorable_origins(prepared.periods.train, overlapping=True)[:60]
    ((_, whole),) = BatchLoader(windows, origins).in_order()
    monkeypatch.setattr(windows_module, "BLOCK_VALUES", block_values)

    def recent_share(half_life):
        batches = BatchLoader(windows, origins).shuffled_forever(batch_size=20, seed=0, half_life=half_life)
        fed = torch.cat([next(batches).target[:, 0] for _ in range(24)])
        return torch.isin(fed, whole.target[30:, 0]).float().mean().item()

    assert (recent_share(None), recent_share(15)) == pytest.approx((0.5, 0.8), abs=0.08)


def test_each_fold_is_forecast_by_a_network_of_its_own(prepared):
    whole, folded = (
        train_and_validate(prepared, Task(), BRIEF, BRIEF.default_candidate(), folds=folds) for folds in (1, 2)
    )
    is_same = np.isclose(whole.forecasts, folded.forecasts, rtol=1e-5).all(axis=(1, 2))
    half = math.ceil(len(is_same) / 2)
    assert is_same.tolist() == [True] * half + [False] * (len(is_same) - half)
    assert np.isfinite(folded.forecasts).all()


def test_a_large_validation_period_is_scored_on_one_bounded_sample(prepared, monkeypatch):
    monkeypatch.setattr(validation, "MAX_VALIDATION_STEPS", 240)
    outcome = train_and_validate(prepared, Task(), BRIEF, BRIEF.default_candidate(), objective="rmse")
    windows = cut_windows(prepared.panel, prepared.preparation, Task())
    actual = windows.actual(validation_origins(windows, prepared.periods))
    assert outcome.forecasts.shape == (10, 24, 3)
    assert outcome.error == pytest.approx(np.sqrt(np.mean((outcome.forecasts[..., 1] - actual) ** 2)))


@pytest.mark.parametrize(("objective", "error"), [("mae", 4), ("mse", 25), ("rmse", 5), ("mape", 22.5)])
def test_objectives_skip_what_was_not_measured(objective, error):
    assert objective_error(np.array([10, np.nan, -20]), np.array([11, 0, -27]), objective) == pytest.approx(error)
