"""How a search proceeds, with a real study, and made-up training that costs nothing."""

import io
import math
import sys
from types import SimpleNamespace
from typing import get_args

import numpy as np
import optuna
import pytest

from swarmcast.errors import SettingsError
from swarmcast.evaluation.metrics import Scores
from swarmcast_models.candidate import Candidate, Lineage, Outcome
from swarmcast_optimizers import GASampler, de, ga
from swarmcast_pipelines.search import forecasts
from swarmcast_pipelines.search.chromosomes import chromosome
from swarmcast_pipelines.search.forecasts import ForecastCache, forecasts_file, read_forecasts
from swarmcast_pipelines.search.runner import run_search
from swarmcast_pipelines.search.study import Study, pruning_limits
from swarmcast_pipelines.search.suitability import require_suitable
from swarmcast_pipelines.settings.loading import check_settings
from swarmcast_pipelines.settings.search import DeOptions, GaOptions
from tests import made_up

WEIGHTS = {"evolve": "initial_weights", "samplers": ["ga", "random"], "ga": {"crossover": "uniform"}}


def bowl(candidate):
    if candidate.lineage:
        return float(np.square(chromosome(candidate.lineage, 12) - 0.3).sum())
    return 1 + math.log(candidate.parameters["learning_rate"] / 0.007) ** 2


@pytest.fixture
def search(tmp_path):
    """Runs or resumes the study of that name. Gives the result, and how many candidates were trained."""
    storage = optuna.storages.InMemoryStorage()

    def search(sampler, name="study", *, error_of=bowl, backwards=False, stop_at=None, training=None, **options):
        budget = {"population": 4, "generations": 3}
        values = {"search": budget | options, "training": training or {"networks": ["mlp", "cnn_lstm"]}}
        settings, trained = check_settings(values, "test"), []

        def run(jobs):
            for key, job in reversed(list(jobs)) if backwards else jobs:
                if len(trained) == stop_at:
                    raise KeyboardInterrupt
                trained.append(error := error_of(job.candidate))
                scores = Scores(mae=1 / error, rmse=0, bias=0)
                yield key, Outcome((), (error,), False, error, scores, np.full((2, 3, 1), error))

        study, kept = Study(name, storage, sampler, settings), ForecastCache(tmp_path / "kept", name)
        result = run_search(sampler, settings, study, SimpleNamespace(run=run), kept)
        kept.write(result, forecasts_file(tmp_path / name))
        return result, len(trained)

    return search


@pytest.mark.parametrize(
    ("sampler", "options"),
    [
        ("pso", {"pso": {"textbook": True, "inertia": [0.8, 0.2]}}),
        ("de", {"de": {"strategy": "rand/1/bin", "mutation_factor": 0.8}}),
        ("random", {}),
        ("ga", WEIGHTS),
        ("random", WEIGHTS),
    ],
)
def test_neither_the_order_of_results_nor_an_interruption_changes_a_search(search, tmp_path, sampler, options):
    unbroken, _ = search(sampler, "unbroken", **options)
    for stop_at in (0, 6):
        with pytest.raises(KeyboardInterrupt):
            search(sampler, "broken", backwards=True, stop_at=stop_at, **options)
    assert search(sampler, "broken", backwards=True, **options) == (unbroken, 6)
    assert (tmp_path / "broken.npz").read_bytes() == (tmp_path / "unbroken.npz").read_bytes()
    assert len({each.error for each in unbroken.candidates}) > 8


def test_a_samplers_options_reach_it(search):
    usual, other = (search("de", str(rate), de={"crossover_rate": rate})[0].candidates for rate in (0.9, 0.1))
    assert usual[:4] == other[:4]
    assert usual[4:] != other[4:]


def test_settings_offer_every_operator_of_the_samplers():
    offered = GaOptions.model_fields | DeOptions.model_fields
    known = {"selection": ga.Selection, "crossover": ga.Crossover, "mutation": ga.Mutation, "strategy": de.Strategy}
    assert {name: get_args(offered[name].annotation)[0] for name in known} == known


def test_candidates_keep_to_narrowed_ranges_and_start_from_the_defaults(search):
    narrowed = {"mlp": {"units_1": {"low": 30, "high": 80}, "window": [6, 12], "dropout": 0.1}}
    result, _ = search("random", training={"networks": "mlp", "hyperparameters": narrowed})
    first, *_ = proposed = [each.candidate.parameters for each in result.candidates]
    assert (first["units_1"], first["units_2"], first["window"]) == (80, 96, 6)
    assert all(30 <= each["units_1"] <= 80 for each in proposed)
    assert {(each["window"], each["dropout"]) for each in proposed} == {(6, 0.1), (12, 0.1)}


def test_candidates_are_ranked_by_the_objective(search):
    result, _ = search("pso", objective="rmse")
    assert result.ranked()[0].validation_error == min(bowl(each.candidate) for each in result.candidates)


def test_a_stalled_search_stops_and_more_patience_goes_on_from_there(search):
    def stalled(patience):
        result, trained = search("ga", error_of=lambda candidate: 1.0, generations=9, patience=patience)
        return len(result.candidates), trained

    assert [stalled(2), stalled(3), stalled(1)] == [(12, 12), (16, 4), (8, 0)]


def test_evolved_weights_improve_over_the_generations_and_random_starts_do_not(search):
    evolved, drawn = (search(name, name, population=10, generations=10, **WEIGHTS)[0] for name in ("ga", "random"))
    last = [np.median([each.error for each in result.candidates[-10:]]) for result in (evolved, drawn)]
    assert last[0] < 0.5 * last[1]
    best = evolved.ranked()[0]
    assert bowl(Candidate.model_validate_json(best.candidate.model_dump_json())) == best.error


def test_a_lineage_breeds_what_the_whole_population_would_have():
    costs, breeding = np.random.default_rng(0).random((6, 4)), {"elite_size": 3}
    breeder = GASampler(population_size=4, **breeding)
    everyone = [chromosome(Lineage(seed=1, member=member), 5) for member in range(4)]
    for generation in range(1, 7):
        keep = breeder.survivors(costs[:generation])
        rngs = [np.random.default_rng([1, generation, member]) for member in range(4)]
        everyone += [breeder.breed(np.array(everyone)[keep], costs.ravel()[keep], rng) for rng in rngs]
    lineage = Lineage(seed=1, member=3, costs=costs.tolist(), breeding=breeding)
    np.testing.assert_array_equal(chromosome(lineage, 5), everyone[-1])


def test_only_the_best_forecasts_are_kept_and_lost_ones_are_made_again(search, tmp_path, monkeypatch):
    monkeypatch.setattr(forecasts, "KEPT_CANDIDATES", 3)
    result, _ = search("pso")
    lost, *others = (tmp_path / "kept/study").iterdir()
    lost.unlink()
    assert (len(others), search("pso")[1]) == (2, 1)
    kept = [(name, values[0, 0, 0]) for name, values in read_forecasts(tmp_path / "study").items()]
    assert kept == [(each.name, each.error) for each in result.ranked()[:3]]


def test_pruning_spares_the_first_rounds_the_last_one_and_a_usual_candidate():
    usual = np.linspace(20, 10, 10)
    limits = pruning_limits([0.98 * usual, usual, 1.02 * usual], "mae")
    assert (len(limits), limits[0]) == (9, math.inf)
    assert (usual[:-1] <= limits).all()
    assert (1.5 * usual[:5] > limits[:5]).any()


def test_a_log_gets_a_plain_line_for_each_candidate(search, capsys):
    search("pso", objective="mape")
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) == 12
    assert all(part in lines[5] for part in (" 6/12  pso-1-1  validation MAPE 1", "best MAPE 1", " s left"))


def test_a_terminal_gets_a_bar(search, monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda _: True, "encoding": "utf-8"})()
    monkeypatch.setattr(sys, "stdout", terminal)
    search("pso")
    assert all(part in terminal.getvalue() for part in ("█", "12/12", "best MAE 1"))
    assert "validation" not in terminal.getvalue()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"search": {"population": 3}}, "de needs a population of at least 4"),
        ({"search": {"evolve": "initial_weights"}}, "pso cannot evolve initial weights"),
        ({"search": {"pso": {"inertia": [0.8, 2]}}}, "from 0 to 1"),
        ({"search": {"ga": {"elite_size": 7}}}, "larger than the population"),
        ({"search": WEIGHTS, "training": {"starts": 2}}, "one start of one network"),
        ({"search": {"folds": 50}}, r"holds only \d+ issue times"),
        ({"search": {"objective": "mape"}}, "comes near zero"),
    ],
)
def test_a_search_that_cannot_work_is_refused_before_it_starts(values, message):
    table = made_up.table("2023-01-01", "2023-04-01")
    with pytest.raises(SettingsError, match=message):
        require_suitable(made_up.prepared(table.assign(load=table["load"] - 1000)), check_settings(values, "test"))
