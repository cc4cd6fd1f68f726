from swarmcast_pipelines.search.finalists import choose_finalists
from swarmcast_pipelines.settings.results import CandidateResult, SearchResult
from swarmcast_pipelines.wording import against_naive
from tests import made_up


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


def test_finalists_are_the_best_of_each_search_and_an_ensemble_of_the_best_of_all():
    chosen = {name: [each.name for each in members] for name, members in choose_finalists(SEARCHES, 3).items()}
    assert chosen == {"pso": ["pso-1-0"], "de": ["de-0-0"], "ensemble": ["pso-1-0", "pso-1-1", "de-0-0"]}
    assert "ensemble" not in choose_finalists(SEARCHES, 1)


def test_a_generation_without_a_result_keeps_the_best_so_far():
    assert [search.best_by_generation() for search in SEARCHES.values()] == [{0: 5, 1: 2}, {0: 4, 1: 4}]


def test_the_verdict_says_plainly_when_the_naive_forecast_wins():
    assert against_naive(75, "yesterday_again", 100) == "MAE 75 against 100 for yesterday-again: 25% less error"
    assert "NO BETTER" in against_naive(100, "yesterday_again", 100)
