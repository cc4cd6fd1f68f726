"""Projects as the train stage leaves them, without the cost of a search."""

import shutil

import numpy as np

from swarmcast.evaluation.backtest import backtest
from swarmcast_models.candidate import Candidate
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.settings.results import CandidateResult, Finalist, Ranking, SearchResult
from tests import made_up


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


def project_of(case, root, naive_on_validation=2.0):
    """On validation, the naive forecasts have `naive_on_validation` times the finalist's MAE."""
    project, prepared, search = Project(root), case.prepared, searched()
    project.prepared.parent.mkdir(parents=True)
    made_up.readings(case.table, str(prepared.panel.clock.resolution)).save(project.readings)
    prepared.save(project.prepared)
    project.search("pso").parent.mkdir()
    search.write_json(project.search("pso"))
    shutil.copytree(case.folder, project.finalists / "pso")
    tested = backtest(case.forecaster, prepared.panel, prepared.periods.validation)
    naive = tested.scores.model_copy(update={"mae": naive_on_validation * tested.scores.mae})
    Ranking(
        finalists=[Finalist(name="pso", members=search.ranked()[:1], validation=tested.scores)],
        naive=dict.fromkeys(tested.naive, naive),
        samplers=["pso"],
        data_hash="",
    ).save(project.finalists)
    return project
