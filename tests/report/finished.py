"""Projects as the train stage leaves them, without the cost of a search."""

import re

import numpy as np
import yaml

from swarmcast.evaluation.backtest import backtest
from swarmcast.evaluation.record import BEFORE_TEST_FOLDER
from swarmcast.members.choices import LinearChoices, NetworkChoices, TreesChoices
from swarmcast_models.candidate import Candidate
from swarmcast_models.walk_forward import walk_forward
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.settings.results import CandidateResult, Finalist, Ranking, SearchResult
from swarmcast_pipelines.stages.train import train
from tests import learners, made_up

HUMIDITY = "<b>humidity</b> [%]"
UNITS = {"berlin": "MW", "meters": "<b>$\\k$</script>電"}
"""By case. The others have none."""


def text_of(project):
    page = re.sub(r"<(script|style)\b.*?</\1>", "", project.report.read_text(), flags=re.DOTALL)
    return " ".join(re.sub(r"<[^>]+>", " ", page).split())


def searched(count=24):
    """The error follows `rate`, lowest in the middle, and ignores `width` and `cell`."""
    rng = np.random.default_rng(0)
    return SearchResult(
        candidates=[
            CandidateResult(
                candidate=Candidate(
                    network="mlp",
                    parameters={"rate": 10**rate, "width": int(rng.integers(99)), "cell": [None, "gru"][number % 2]},
                    seed=number,
                ),
                sampler="pso",
                generation=number // 6,
                member=number % 6,
                run_id="",
                state="complete",
                validation_mae=10 + (rate + 3) ** 2,
            )
            for number, rate in enumerate(rng.uniform(-4, -2, count).tolist())
        ]
    )


def evolved(sampler="pso", generations=5, population=8, seed=0):
    """Of three kinds, judged in the ensemble. Networks are better without humidity, and linear models with a ridge."""
    rng, results = np.random.default_rng(seed), []
    for number in range(generations * population):
        if number % 4 == 1:
            candidate = Candidate(choices=LinearChoices(ridge=(ridge := rng.choice([0.02, 0.3, 1.0]))), seed=0)
            fitness = 104 - ridge + rng.uniform(0, 0.1)
        elif number % 8 == 3:
            candidate = Candidate(choices=TreesChoices(leaves=rng.choice([8, 63])), seed=0)
            fitness = rng.uniform(103, 106)
        elif number:
            choices = NetworkChoices(ignores=[HUMIDITY] * int(rng.integers(2)), half_life=[None, 240][number % 3 % 2])
            network = made_up.default_candidate(learning_rate=rng.uniform(4e-3, 1.5e-2))
            candidate = network.model_copy(update={"choices": choices})
            fitness = 104 - 4 * len(choices.ignores) + rng.uniform(0, 2)
        else:
            candidate, fitness = made_up.default_candidate(), 105
        is_pruned = bool(number and candidate.network and fitness > 101)
        results.append(
            CandidateResult(
                candidate=candidate,
                sampler=sampler,
                generation=number // population,
                member=number % population,
                run_id=f"run{number}",
                state="pruned" if is_pruned else "complete",
                validation_mae=None if is_pruned else fitness + 10,
                short_error=fitness + 20 if candidate.network else None,
                ensemble_error=fitness,
            )
        )
    return SearchResult(candidates=results)


def _after_search(root, table, prepared, **settings):
    project = Project(root)
    project.prepared.parent.mkdir(parents=True)
    project.params.write_text(
        yaml.safe_dump({"format_version": 2, "search": {"samplers": ["pso"], "workers": 1}, **settings})
    )
    made_up.readings(table, str(prepared.panel.clock.resolution)).save(project.readings)
    prepared.save(project.prepared)
    project.search("pso").parent.mkdir()
    searched().write_json(project.search("pso"))
    np.savez(project.search("pso").with_suffix(".npz"))
    return project


def walked_project(root):
    """Four months with no network. The vendor's forecast is a member, and has a gap. One day is in the wrong unit."""
    table = made_up.table("2023-01-01", "2023-05-01", zone="Europe/Berlin")
    table["<i>vendor"] = table["load"] + np.random.default_rng(1).normal(0, 40, len(table))
    days = table["time"].dt.strftime("%m-%d")
    table.loc[days == "04-05", "<i>vendor"] = np.nan
    table.loc[days >= "04-29", "load"] *= 1000
    known = ["temperature", "<i>vendor"]
    prepared = made_up.prepared(table, covariates=made_up.Covariates(known=known), test_start="2023-03-20")
    settings = {"incumbent": "<I>Vendor", "covariates": {"known": known}, "ensemble": {"members": ["linear"]}}
    train(project := _after_search(root, table, prepared, **settings))
    return project


def grouped_project(root):
    """Five meters in crossed groups, with no network. The vendor's forecast is too high for all but one."""
    table = learners.with_vendor(learners.portfolio()).replace({"area": {"north": "<i>north"}})
    table.loc[table["series"] == "c", "vendor"] /= 1.05
    prepared = made_up.prepared(table, covariates=made_up.WEATHER, test_start="2023-04-01")
    settings = {"incumbent": "vendor", "covariates": {"known": ["temperature"]}, "ensemble": {"members": ["linear"]}}
    train(project := _after_search(root, table, prepared, **settings))
    return project


def project_of(case, root, naive_on_validation=2.0, **settings):
    """It is frozen. On validation, the naive forecasts have `naive_on_validation` times the finalist's MAE."""
    prepared, search = case.prepared, searched()
    project = _after_search(root, case.table, prepared, **settings)
    walk_forward(case.forecaster, prepared.panel, prepared.periods.test, every="never").save(project.finalists / "pso")
    case.forecaster.save(project.finalists / BEFORE_TEST_FOLDER)
    tested = backtest(case.forecaster, prepared.panel, prepared.periods.validation)
    naive = tested.scores.model_copy(update={"mae": naive_on_validation * tested.scores.mae})
    Ranking(
        finalists=[Finalist(name="pso", members=search.ranked()[:1], validation=tested.scores)],
        naive=dict.fromkeys(tested.naive, naive),
        samplers=["pso"],
        data_hash="",
    ).save(project.finalists)
    return project
