"""How a search proceeds, with real studies, and made-up training that costs nothing."""

import io
import math
import re
import sys
import zlib
from collections import Counter
from itertools import count
from types import SimpleNamespace
from typing import get_args

import numpy as np
import optuna
import pytest

from swarmcast.data.panel import Covariates
from swarmcast.errors import SettingsError
from swarmcast.evaluation.metrics import Scores
from swarmcast.members.choices import DEFAULT_CHOICES, TreesChoices
from swarmcast_models.candidate import Candidate, Lineage, Outcome
from swarmcast_models.selection import Judge
from swarmcast_optimizers import GASampler, de, ga
from swarmcast_pipelines.search import fitness, forecasts, progress
from swarmcast_pipelines.search.chromosomes import chromosome
from swarmcast_pipelines.search.covariates import needed_covariates
from swarmcast_pipelines.search.forecasts import ForecastCache, forecasts_file, read_forecasts
from swarmcast_pipelines.search.jobs import TrainAndValidate
from swarmcast_pipelines.search.runner import run_searches
from swarmcast_pipelines.search.space import SearchSpace
from swarmcast_pipelines.search.study import Study
from swarmcast_pipelines.search.suitability import require_suitable
from swarmcast_pipelines.settings.loading import check_settings
from swarmcast_pipelines.settings.search import DeOptions, GaOptions
from swarmcast_pipelines.workers import JobFailure
from tests import made_up
from tests.learners import InThisProcess

WEIGHTS = {"evolve": "initial_weights", "samplers": ["ga", "random"], "ga": {"crossover": "uniform"}}
ALONE = {"shared": False, "fitness": "own", "varies": [], "pruning": False}
PREPARATION = made_up.prepared(made_up.table("2023-01-01", "2023-04-01"), covariates=made_up.WEATHER).preparation
ACTUAL = np.full((8, 3), 100.0)
SIGNS = dict(zip(DEFAULT_CHOICES, np.random.default_rng(0).choice([-1, 1], (4, 8, 3)), strict=True))
"""Each kind of member errs in its own way."""


def bowl(candidate):
    if candidate.lineage:
        return float(np.square(chromosome(candidate.lineage, 12) - 0.3).sum())
    if candidate.kind != "network":
        return 1 + zlib.crc32(candidate.choices.model_dump_json().encode()) / 2**32
    return 1 + math.log(candidate.parameters["learning_rate"] / 0.007) ** 2


@pytest.fixture
def pool(tmp_path, monkeypatch):
    """Runs or resumes the sampler's pool under that name. Gives the results by sampler, and the trainings."""
    storage = optuna.storages.InMemoryStorage()

    def pool(
        sampler,
        name="study",
        *,
        error_of=bowl,
        backwards=False,
        stop_at=None,
        starts_from=(),
        needed=(),
        values=None,
        **options,
    ):
        settings = check_settings({"search": {"population": 4, "generations": 3} | options} | (values or {}), "test")
        judge, trained, taken = Judge(ACTUAL, np.arange(len(ACTUAL)), settings.search.objective), [], count()

        def train(job, _):
            trained.append(job)
            error = error_of(job.candidate)
            quantiles = np.dstack([ACTUAL + error * SIGNS[job.candidate.kind]] * 3)
            is_short = job.short and job.candidate.kind == "network"
            return Outcome((), error, Scores(mae=1 / error, rmse=0, bias=0), quantiles, is_short=is_short)

        def run(jobs):
            for key, job in reversed(list(jobs)) if backwards else jobs:
                if next(taken) == stop_at:
                    raise KeyboardInterrupt
                try:
                    yield key, job(None)
                except MemoryError:
                    yield key, JobFailure("no memory")

        monkeypatch.setattr(TrainAndValidate, "__call__", train)
        monkeypatch.setattr(fitness, "needed_covariates", lambda *_: frozenset(needed))
        monkeypatch.setattr(Judge, "of", lambda *_: judge)
        space, kept = SearchSpace.of(settings, PREPARATION), ForecastCache(tmp_path / "kept", name)
        samplers = settings.search.pool_of(sampler)
        studies = [Study(f"{name}-{each}", storage, each, space, starts_from) for each in samplers]
        results = run_searches(studies, space, SimpleNamespace(run=run), kept)
        kept.write(results[sampler], forecasts_file(tmp_path / name))
        return results, trained

    pool.parameters = lambda study: [
        each.params for each in optuna.load_study(study_name=study, storage=storage).trials
    ]
    return pool


@pytest.fixture
def search(pool):
    """One sampler by itself, among networks. Gives its result, and how many candidates were trained."""

    def search(sampler, name="study", *, training=None, **options):
        values = {"training": training or {"networks": ["mlp", "cnn_lstm"]}}
        results, trained = pool(sampler, name, values=values, **ALONE | options)
        return results[sampler], len(trained)

    return search


def candidates(results):
    return [each for result in results.values() for each in result.candidates]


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


@pytest.mark.parametrize(("sampler", "backwards"), [("pso", False), ("pso", True), ("random", True)])
def test_neither_the_order_of_results_nor_interruptions_change_a_pool(pool, tmp_path, sampler, backwards):
    """It is broken off among the defaults, among the queued first trials, in each generation, and at the end."""
    pool("random", "earlier", generations=1)
    options = {"starts_from": pool.parameters("earlier-random")[1:3]}
    unbroken, _ = pool(sampler, "unbroken", **options)
    for stop_at in (1, 3, 4, 4, 13, 7, 12, 15, 1) if sampler == "pso" else (1, 3, 4, 7, 6, 8):
        with pytest.raises(KeyboardInterrupt):
            pool(sampler, "broken", backwards=backwards, stop_at=stop_at, **options)
    assert pool(sampler, "broken", backwards=backwards, **options)[0] == unbroken
    assert (tmp_path / "broken.npz").read_bytes() == (tmp_path / "unbroken.npz").read_bytes()
    assert {each.candidate.kind for each in candidates(unbroken)} == set(SIGNS)


def test_neither_the_stage_that_runs_first_nor_raising_the_generations_later_changes_a_pool(pool):
    at_once, _ = pool("pso", "at once")
    pool("de", "raised", generations=2)
    assert pool("ga", "raised", samplers=["de", "ga", "pso"])[0] == at_once
    assert pool("pso", "raised") == (at_once, [])


def test_samplers_in_a_pool_breed_from_each_other_but_textbook_and_random_ones_share_nothing(pool):
    options = {"samplers": ["pso", "ga", "de", "random"], "de": {"textbook": True}} | ALONE
    shared = {each: pool(each, f"shared {each}", **options | {"shared": True})[0] for each in ("ga", "de", "random")}
    alone = {each: pool(each, f"alone {each}", **options)[0] for each in shared}
    assert list(shared["ga"]) == ["pso", "ga"]
    assert shared["ga"]["ga"].candidates[:4] == alone["ga"]["ga"].candidates[:4]
    assert shared["ga"]["ga"].candidates[4:8] != alone["ga"]["ga"].candidates[4:8]
    assert (shared["de"], shared["random"]) == (alone["de"], alone["random"])


def test_every_kind_of_member_keeps_its_places_however_badly_it_does(pool):
    results, _ = pool("pso", error_of=lambda each: bowl(each) * (1 if each.kind == "linear" else 9), generations=4)
    kinds = Counter(each.candidate.kind for each in candidates(results) if each.generation >= 2)
    assert kinds["network"] >= 12
    assert kinds["trees"] >= 3
    assert kinds["kernel"] >= 3


@pytest.mark.parametrize("better", [False, True])
def test_networks_of_both_optimizers_are_bred_and_trained_in_full_whichever_does_better(pool, better):
    def error_of(candidate):
        if candidate.kind != "network":
            return 3.0
        return candidate.parameters["whole_day_gain"] / 10 + (0.5 if candidate.choices.muon == better else 1)

    results, _ = pool("pso", error_of=error_of, generations=5)
    networks = [each for each in candidates(results) if each.candidate.kind == "network" and not each.is_default]
    last = Counter(each.candidate.choices.muon for each in networks if each.generation == 4)
    in_full = Counter(each.candidate.choices.muon for each in networks if each.state == "complete")
    assert min(last[False], last[True]) >= 3
    assert min(in_full[False], in_full[True]) >= 2


def test_only_promising_networks_are_trained_in_full(pool):
    def error_of(candidate):
        """The defaults are not the best."""
        return candidate.parameters["whole_day_gain"] if candidate.kind == "network" else 3.0

    results, trained = pool("pso", error_of=error_of)
    networks = [each for each in candidates(results) if each.candidate.kind == "network"]
    in_full = {job.candidate.seed for job in trained if not job.short}
    assert in_full == {each.candidate.seed for each in networks if each.state == "complete"}
    assert all(each.state == "complete" for each in networks if each.is_default)
    assert min(networks, key=lambda each: each.fitness).state == "complete"
    assert len(in_full) <= 2 + 2 + 3 < len(networks) / 2, "The fittest, that of each other search, and the defaults."
    assert {each.state for each in networks if not each.is_default} == {"complete", "pruned"}
    assert {each.state for each in candidates(pool("pso", "unpruned", pruning=False, generations=1)[0])} == {"complete"}


def test_a_search_goes_on_without_a_default_network_that_fails(pool, capsys):
    def error_of(candidate):
        if candidate.parameters == made_up.default_candidate().parameters:
            raise MemoryError
        return bowl(candidate)

    results, _ = pool("ga", error_of=error_of, samplers=["ga"], varies=[], generations=1)
    assert Counter(each.state for each in candidates(results)) == {"failed": 1, "complete": 2, "pruned": 1}
    assert "judged without the default network, which failed: no memory" in capsys.readouterr().out


def test_without_networks_in_the_ensemble_none_is_trained(pool):
    results, trained = pool("pso", values={"ensemble": {"members": ["trees", "linear"]}}, generations=2)
    assert {job.candidate.kind for job in trained} == {"trees", "linear"}
    assert all(result.candidates[0].candidate.choices == TreesChoices() for result in results.values())


def test_a_covariate_is_needed_if_the_load_follows_it_and_then_no_candidate_ignores_it(pool):
    prepared = made_up.prepared(
        made_up.table("2023-01-01", "2023-05-01"), covariates=Covariates(known=["kiln", "temperature"])
    )
    space = SearchSpace.of(check_settings({}, "test"), prepared.preparation)
    assert needed_covariates(space, InThisProcess(prepared)) == {"temperature"}
    for needed, expected in (((), {"temperature", "kiln"}), (["temperature"], {"kiln"})):
        results, _ = pool("random", str(len(needed)), needed=needed, generations=6)
        assert {name for each in candidates(results) for name in each.candidate.choices.ignores} == expected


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


def test_evolved_weights_improve_over_the_generations_of_short_trainings_and_random_starts_do_not(search):
    options = {"population": 10, "generations": 10, "pruning": True} | WEIGHTS
    evolved, drawn = (search(name, name, **options)[0] for name in ("ga", "random"))
    last = [np.median([each.fitness for each in result.candidates[-10:]]) for result in (evolved, drawn)]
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
    kept = [(name, abs(values - 100).mean()) for name, values in read_forecasts(tmp_path / "study").items()]
    assert kept == [(each.name, pytest.approx(each.error)) for each in result.ranked()[:3]]


def test_the_time_left_is_that_of_the_whole_pool_once_a_generation_has_shown_the_pace(pool, capsys, monkeypatch):
    """Each candidate takes a second. The two fittest and three defaults follow, each four times as long."""
    printed = []

    def seconds():
        printed.extend(capsys.readouterr().out.splitlines())
        return 1 + len(printed)

    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=seconds))
    pool("pso", generations=2)
    seconds()
    left = [re.findall(r"about (\d+) s left", line) for line in printed[:24]]
    assert left == [[]] * 11 + [[str(lacking + 5 * 4)] for lacking in range(12, 0, -1)] + [[]]
    pool("ga", generations=2)
    assert capsys.readouterr().out == "24 of 24 candidates of pso, ga, de have been tried already.\n"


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
