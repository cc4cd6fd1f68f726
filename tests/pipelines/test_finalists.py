"""Which members the finalists get, from made-up forecasts of the validation period."""

from types import SimpleNamespace

import numpy as np
import pytest

from swarmcast import Forecaster
from swarmcast.members.choices import DEFAULT_CHOICES, LinearChoices, TreesChoices
from swarmcast_models.candidate import Candidate
from swarmcast_models.selection import Judge, Median
from swarmcast_models.walk_forward import walk_forward
from swarmcast_pipelines.search.finalists import train_finalists
from swarmcast_pipelines.search.selecting import select_finalists
from swarmcast_pipelines.search.space import SearchSpace
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import CandidateResult, SearchResult
from swarmcast_pipelines.wording import against_naive
from tests import made_up
from tests.learners import InThisProcess

PREPARED = made_up.prepared(made_up.table("2023-01-01", "2023-04-01"))
PREPARATION = PREPARED.preparation


def result(sampler, errors):
    candidate = made_up.default_candidate()
    return SearchResult(
        candidates=[
            CandidateResult(
                candidate=candidate,
                sampler=sampler,
                generation=number // 2,
                member=number % 2,
                run_id="",
                state="pruned" if mae is None else "complete",
                validation_mae=mae,
            )
            for number, mae in enumerate(errors)
        ]
    )


SEARCHES = {"pso": result("pso", [5, None, 2, 3]), "de": result("de", [4, 9, None, None])}


def names(selection):
    return {name: [each.name for each in members] for name, members in selection.finalists.items()}


def errors(count, days=120, seed=0):
    """Independent ones, each day by step."""
    return np.random.default_rng(seed).normal(size=(count, days, 6))


def selected(by_sampler, size, kinds=("network",), **defaults):
    """`by_sampler` has each candidate's kind and errors, the default first. `defaults` has the other kinds' errors."""
    searches, forecasts = {}, {name: np.dstack([each] * 3) for name, each in defaults.items()}
    for sampler, tried in by_sampler.items():
        candidates = [
            CandidateResult(
                candidate=Candidate(choices=DEFAULT_CHOICES[kind], seed=member),
                sampler=sampler,
                generation=0,
                member=member,
                run_id="",
                state="failed" if error is None else "complete",
                validation_mae=None if error is None else np.abs(error).mean(),
            )
            for member, (kind, error) in enumerate(tried)
        ]
        searches[sampler] = SearchResult(candidates=candidates)
        for each, (_, error) in zip(candidates, tried, strict=True):
            forecasts |= {} if error is None else {each.name: np.dstack([error] * 3)}

    def run(jobs):
        """Further default networks are no better than the first."""
        return [(name, SimpleNamespace(forecasts=forecasts["pso-0-0"])) for name, _ in jobs]

    days, steps, _ = next(iter(forecasts.values())).shape
    settings = Settings(finalists={"ensemble_size": size}, ensemble={"members": kinds})
    space, judge = SearchSpace.of(settings, PREPARATION), Judge(np.zeros((days, steps)), np.arange(days), "mae")
    return select_finalists(searches, forecasts, space, judge, SimpleNamespace(run=run))


def networks(*errors):
    return [("network", each) for each in errors]


def test_by_their_own_error_finalists_are_the_best_of_each_search_and_an_ensemble_of_the_best_of_all():
    def chosen(size):
        settings = Settings(search={"fitness": "own"}, finalists={"ensemble_size": size})
        return names(select_finalists(SEARCHES, {}, SearchSpace.of(settings, PREPARATION), None, None))

    assert chosen(3) == {"pso": ["pso-1-0"], "de": ["de-0-0"], "ensemble": ["pso-1-0", "pso-1-1", "de-0-0"]}
    assert "ensemble" not in chosen(1)


def test_a_twin_of_a_chosen_member_loses_to_one_that_is_worse_but_different():
    default, best, different = errors(3)
    selection = selected({"pso": networks(1.5 * default, best, 1.01 * best, 1.2 * different)}, size=3)
    assert names(selection) == {"pso": ["pso-0-1"], "ensemble": ["pso-0-0", "pso-0-1", "pso-0-3"]}
    assert [each.name for each in selection.defaults] == ["pso-0-0", "default-0-0", "default-0-1"]


def test_a_candidate_of_another_kind_joins_its_default_only_if_it_adds_to_it():
    network, trees, linear = errors(3)
    tried = [("network", network), ("trees", 0.5 * trees), ("linear", 2 * linear)]
    selection = selected({"pso": tried}, 2, ("network", "trees", "linear"), trees=trees, linear=linear)
    assert names(selection) == {"pso": ["pso-0-0", "pso-0-1"], "ensemble": ["pso-0-0", "default-0-0", "pso-0-1"]}
    without_networks = selected(
        {"pso": [("trees", trees), *tried[1:]]}, 2, ("trees", "linear"), trees=trees, linear=linear
    )
    assert names(without_networks) == {"pso": ["pso-0-1"], "ensemble": ["pso-0-1"]}


def test_on_little_data_the_best_of_many_equal_candidates_seldom_displaces_the_defaults():
    winners = [names(selected({"pso": networks(*errors(20, days=40, seed=seed))}, 1))["pso"] for seed in range(20)]
    assert winners.count(["pso-0-0"]) >= 17


@pytest.mark.parametrize(("days", "expected"), [(27, "pso-0-0"), (28, "pso-0-1"), (120, "pso-0-1")])
def test_the_defaults_are_given_up_for_a_real_gain_but_never_on_under_four_weeks(days, expected):
    default, other = errors(2, days)
    assert names(selected({"pso": networks(default, 0.5 * other)}, 1)) == {"pso": [expected]}


def test_each_search_falls_back_on_its_own_default_so_that_no_two_finalists_are_the_same():
    searches = {sampler: networks(each) for sampler, each in zip(("pso", "ga", "de"), errors(3), strict=True)}
    assert names(selected(searches, 1)) == {sampler: [f"{sampler}-0-0"] for sampler in searches}


def test_where_the_default_network_failed_the_best_others_are_taken_without_a_comparison():
    selection = selected({"pso": networks(None, *errors(2, days=10))}, 3)
    assert (sorted(names(selection)["ensemble"]), selection.defaults) == (["pso-0-1", "pso-0-2"], None)


def test_chosen_trees_and_linear_models_are_stored_and_updated_beside_their_defaults(tmp_path):
    """As when such a candidate is promoted."""
    settings = Settings(ensemble={"members": ["trees", "linear"]}, search={"folds": 1})
    members = [
        CandidateResult(
            candidate=Candidate(choices=choices, seed=0),
            sampler="ga",
            generation=1,
            member=member,
            run_id="",
            state="complete",
        )
        for member, choices in enumerate([TreesChoices(leaves=8), LinearChoices(half_life=60)])
    ]
    (trained,) = train_finalists({"ga": members}, settings, PREPARED, InThisProcess(PREPARED), {}, quiet=True)
    walk_forward(trained.forecaster, PREPARED.panel, PREPARED.periods.test, every=settings.update.every).save(
        tmp_path / "ga"
    )
    before, after = trained.forecaster.ensemble.members, Forecaster.load(tmp_path / "ga").ensemble.members
    expected = [TreesChoices(), TreesChoices(leaves=8), LinearChoices(), LinearChoices(half_life=60)]
    assert [each.choices for each in after] == expected
    assert before[2] != after[2] != after[3] != before[3]


def test_a_generation_without_a_result_keeps_the_best_so_far():
    assert [search.best_by_generation() for search in SEARCHES.values()] == [{0: 5, 1: 2}, {0: 4, 1: 4}]


def test_the_verdict_says_plainly_when_the_naive_forecast_wins():
    assert against_naive(75, "yesterday_again", 100) == "MAE 75 against 100 for yesterday-again: 25% less error"
    assert "NO BETTER" in against_naive(100, "yesterday_again", 100)


def test_a_useless_candidate_does_not_pass_by_silencing_its_own_kind():
    shared, own, wild = np.random.default_rng(0).normal(size=(3, 50, 24))
    judge = Judge(np.zeros((50, 24)), np.arange(50), "mae")
    ensemble = [Median("linear", shared), Median("network", 1.2 * shared + 0.1 * own)]
    useless = Median("network", 20 * wild)
    assert judge.error(judge.blend([*ensemble, useless])) < judge.error(judge.blend(ensemble))
    assert judge.error_with(useless, ensemble) > 2 * judge.error(judge.blend(ensemble))
