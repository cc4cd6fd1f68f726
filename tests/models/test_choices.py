"""What a search chooses for a member holds in the stored member, and after its updates."""

import copy

import numpy as np
import pytest
import torch
from optuna.trial import FixedTrial

from swarmcast.data.panel import Covariates
from swarmcast.formats import cut_windows
from swarmcast.formats.v2.step_inputs import SEASON_OF_YEAR
from swarmcast.members.choices import DEFAULT_CHOICES, KernelChoices, LinearChoices, NetworkChoices, TreesChoices
from swarmcast.members.member import Inputs
from swarmcast.tasks import Task
from swarmcast.windows.batch import ScaledBatch
from swarmcast_models.batches import as_tensors
from swarmcast_models.candidate import Candidate
from swarmcast_models.members import TRAINERS, trees
from swarmcast_models.members.network import NetworkUpdater
from swarmcast_models.members.trainer import TrainingData
from swarmcast_models.network import built
from swarmcast_models.networks import network_class
from swarmcast_models.selection import Median
from swarmcast_models.settings import Training
from swarmcast_pipelines.search.fitness import validation_job
from swarmcast_pipelines.search.jobs import Refit, TryCandidate
from swarmcast_pipelines.search.space import VALUES, SearchSpace
from swarmcast_pipelines.settings.params import Settings
from tests import made_up

TABLE = made_up.table("2023-01-01", "2023-04-15")
TABLE["wind"] = np.random.default_rng(1).normal(size=len(TABLE))
PREPARED = made_up.prepared(TABLE, covariates=Covariates(known=["wind", "temperature"], past=["kiln"]))
WINDOWS = cut_windows(PREPARED.panel, PREPARED.preparation, Task(), lookback=168)
ORIGINS = WINDOWS.scorable_origins(PREPARED.periods.test, overlapping=False)


@pytest.fixture(autouse=True)
def few_trees(monkeypatch):
    monkeypatch.setattr(trees, "TREES", 30)


def with_other(name):
    """The test period's inputs, with other values of a covariate, the season or the level."""
    if name in TABLE:
        table = TABLE.assign(**{name: TABLE[name].to_numpy()[::-1]})
        panel = made_up.prepared(table, covariates=PREPARED.preparation.covariates).panel
        return Inputs.gather(cut_windows(panel, PREPARED.preparation, Task(), lookback=168), ORIGINS)
    inputs = Inputs.gather(WINDOWS, ORIGINS)
    batch = copy.deepcopy(inputs.scaled.batch)
    values = batch.level if name == "level" else batch.future[..., WINDOWS.shape.day.start :][..., SEASON_OF_YEAR]
    values[:] = -1 - values
    return Inputs(WINDOWS, ORIGINS, inputs.replayed, ScaledBatch(batch, inputs.scaled.centre, inputs.scaled.scale))


def candidate_with(choices):
    if choices.kind != "network":
        return Candidate(choices=choices, seed=0)
    return made_up.default_candidate().model_copy(update={"choices": choices})


@pytest.mark.parametrize(
    ("choices", "read"),
    [
        (NetworkChoices(ignores=["temperature"], season=False), {"wind", "kiln", "level"}),
        (NetworkChoices(ignores=["wind", "kiln"], level=False, weather_noise=0.2), {"temperature", "season"}),
        (TreesChoices(ignores=["temperature"], season=False), {"wind"}),
        (TreesChoices(ignores=["wind"]), {"temperature", "season"}),
        (LinearChoices(ignores=["temperature"]), {"wind", "level"}),
        (LinearChoices(ignores=["wind"], season=True), {"temperature", "season", "level"}),
        # The kernel takes the season from the calendar, and not from the batch.
        (KernelChoices(ignores=["temperature"]), {"wind"}),
        (KernelChoices(ignores=["wind"]), {"temperature"}),
    ],
    ids=lambda value: getattr(value, "kind", ""),
)
def test_an_ignored_input_changes_no_forecast_of_a_stored_member_before_or_after_an_update(choices, read):
    member = Refit(Task(), Training(max_steps=5), candidate_with(choices))(PREPARED)
    learnable = WINDOWS.learnable_origins()
    updater = NetworkUpdater() if choices.kind == "network" else TRAINERS[choices.kind]
    updated = updater.update(member, TrainingData(WINDOWS, learnable, (0,), new_from=len(learnable) - 7))
    assert updated.content != member.content
    changed = {name: with_other(name) for name in ("wind", "temperature", "kiln", "season", "level")}
    for each in (member, updated):
        stored = type(each)(each.content, each.lookback)
        usual = stored.forecast(Inputs.gather(WINDOWS, ORIGINS))
        assert {name for name, inputs in changed.items() if (stored.forecast(inputs) != usual).any()} == read


def test_noise_is_added_only_in_training():
    parameters = made_up.default_candidate().parameters
    kind = network_class("day_encoder", None)
    batch = as_tensors(Inputs.gather(WINDOWS, ORIGINS).batch(kind.lookback(WINDOWS.layout, parameters)))

    def forecast(noise, *, training):
        torch.manual_seed(0)
        network = built(kind, WINDOWS, parameters, NetworkChoices(weather_noise=noise)).train(training)
        for weights in network.parameters():
            torch.nn.init.normal_(weights, std=0.1)
        return network(*batch)

    assert torch.equal(forecast(0.2, training=False), forecast(0.0, training=False))
    assert not torch.equal(forecast(0.2, training=True), forecast(0.0, training=True))


KNOWN = Covariates(known=["temperature"])
TASKS = {
    "steps": lambda: (TABLE, "1h", made_up.WEATHER, Task(kind="steps_ahead", steps=5)),
    "no past": lambda: (TABLE, "1h", KNOWN, Task(kind="steps_ahead", reads_past=False)),
    "days": lambda: (made_up.table(freq="1D"), "1d", KNOWN, Task(kind="steps_ahead", steps=3)),
    "weeks": lambda: (made_up.table("2017-01-02", freq="7D"), "1w", made_up.WEATHER, Task(kind="steps_ahead", steps=2)),
    "meters": lambda: (made_up.CASES["meters"]()[0], "1h", made_up.WEATHER, Task(issue_time="10:00")),
}


@pytest.mark.parametrize("case", TASKS)
def test_on_any_task_each_kind_that_is_proposed_trains_with_the_first_value_of_every_choice(case):
    table, resolution, covariates, task = TASKS[case]()
    prepared = made_up.prepared(table, resolution, covariates)
    settings = Settings(task=task, covariates=covariates, training={"max_steps": 2}, search={"folds": 1})
    space, ensemble = SearchSpace.of(settings, prepared.preparation), ()
    for kind in space.kinds:
        first = {f"{kind}:{name}": 0 for group in VALUES.values() for name in group[kind]}
        first |= {f"reads:{name}": 0 for name in covariates.names[1:]} | {"kind": kind, "network:weather_noise": 4}
        candidate = space.suggest(FixedTrial(space.default_parameters() | first), seed=0)
        assert candidate.choices != DEFAULT_CHOICES[kind]
        outcome, ensemble_error = TryCandidate(validation_job(settings, candidate), ensemble)(prepared)
        assert np.isfinite([outcome.error, ensemble_error or 0]).all()
        ensemble += (Median(kind, outcome.forecasts[..., task.median]),)
