"""Searches with real Optuna, MLflow and Lightning. Candidates train in this process, so that a test can step in."""

import shutil

import numpy as np
import pytest

from swarmcast import SwarmcastError
from swarmcast.data.prepared import Prepared
from swarmcast_models import settings as training_settings
from swarmcast_pipelines.search.forecasts import read_forecasts
from swarmcast_pipelines.search.jobs import Refit, TrainAndValidate
from swarmcast_pipelines.settings.results import SearchResult
from swarmcast_pipelines.stages import search as stage
from swarmcast_pipelines.tracking.tracker import Tracker
from swarmcast_pipelines.workers import JobFailure, Workers
from tests import made_up

PARAMS = "training: {max_steps: 10}\nsearch: {population: 4, generations: %d}"
"""In format 1, whose searches run alone and among networks."""
POOL = """
format_version: 2
training: {max_steps: 2}
ensemble: {members: [network]}
search: {samplers: [pso, ga], population: 3, generations: 1, folds: 1, fitness: own, varies: [learning]}
"""


@pytest.fixture
def search(monkeypatch):
    """`step_in` gets each job's number in this run, and the job. It returns the job to run, or a failure."""

    def search(project, step_in=lambda number, job: job, sampler="ga"):
        prepared, count = Prepared.load(project.prepared), iter(range(1000))

        def run(_, jobs):
            for key, job in jobs:
                job = step_in(next(count), job)
                yield key, job if isinstance(job, JobFailure) else job(prepared)

        monkeypatch.setattr(Workers, "run", run)
        stage.search(project, sampler)
        return SearchResult.read_json(project.search(sampler)).candidates, next(count)

    return search


def runs(project, kind):
    return {run.info.run_id: run for run in Tracker(project).find_runs(f"tags.kind = '{kind}'")}


def test_pruned_and_failed_candidates_are_runs_too(project_with, search, monkeypatch):
    def step_in(number, job):
        return JobFailure("MemoryError: too wide") if number == 1 else job

    monkeypatch.setattr(training_settings, "FEWEST_SHORT_STEPS", 2)
    project = project_with(PARAMS % 2)
    candidates, _ = search(project, step_in)
    logged, (parent,) = runs(project, "candidate"), runs(project, "search")
    assert set(logged) == {each.run_id for each in candidates}
    assert {run.data.tags["mlflow.parentRunId"] for run in logged.values()} == {parent}
    stopped = next(each for each in candidates if each.state == "pruned")
    failed, pruned = logged[candidates[1].run_id], logged[stopped.run_id]
    assert {each.run_id: each.state for each in candidates} == {
        key: run.data.tags["state"] for key, run in logged.items()
    }
    assert (failed.info.status, failed.data.tags["reason"]) == ("FAILED", "MemoryError: too wide")
    assert stopped.validation_mae is None
    assert 0 < len(Tracker(project).client.get_metric_history(pruned.info.run_id, "validation_mae")) < 10


def test_an_interrupted_search_and_a_larger_budget_both_go_on_from_what_is_finished(project_with, search):
    def interrupt_at(stop):
        def step_in(number, job):
            if number == stop:
                raise KeyboardInterrupt
            return job

        return step_in

    broken = project_with(PARAMS % 2, "broken")
    for stop in (0, 5):
        with pytest.raises(KeyboardInterrupt):
            search(broken, interrupt_at(stop))
    assert search(broken)[1] == 3
    extended, trained = search(project_with(PARAMS % 3, "broken"))
    assert trained == 4

    unbroken, _ = search(project_with(PARAMS % 3, "unbroken"))
    assert [each.model_dump(exclude={"run_id"}) for each in extended] == [
        each.model_dump(exclude={"run_id"}) for each in unbroken
    ]
    assert sorted(run.info.status for run in runs(broken, "candidate").values()) == ["FINISHED"] * 12 + ["KILLED"] * 2
    assert [run.info.status for run in runs(broken, "search").values()] == ["FINISHED"]


def test_if_all_candidates_fail_the_stage_says_why_and_the_next_run_tries_again(project_with, search):
    project = project_with(PARAMS % 1)
    with pytest.raises(SwarmcastError, match=r"Every candidate.*no memory"):
        search(project, lambda number, job: JobFailure("no memory"))
    assert not project.search("ga").exists()
    assert search(project)[1] == 4


def test_evolved_initial_weights_are_trained_from_and_come_back_for_a_refit(project_with, search):
    project = project_with(
        "training: {networks: recurrent, max_steps: 3}\n"
        "search: {evolve: initial_weights, samplers: [ga], population: 2, generations: 2, pruning: false}"
    )
    candidates, _ = search(project)
    prepared, task, training = Prepared.load(project.prepared), project.settings.task, project.settings.training
    first, second, _, bred = candidates
    assert len(runs(project, "candidate")) == 4
    assert first.error != second.error
    again = TrainAndValidate(task, training, bred.candidate)(prepared)
    np.testing.assert_array_equal(again.forecasts, read_forecasts(project.search("ga"))[bred.name])
    refitted = [Refit(task, training, each.candidate)(prepared) for each in (first, first, second)]
    assert refitted[0] == refitted[1] != refitted[2]


def test_a_pools_first_stage_trains_for_all_and_a_retrain_starts_from_its_best_only_on_later_data(project_with, search):
    def searched(end, params=POOL):
        """Gives what ga tried after the defaults, as it was proposed and best first."""
        project = project_with(params)
        shutil.rmtree(project.prepared)
        made_up.prepared(made_up.table("2023-01-01", end)).save(project.prepared)
        assert search(project, sampler="pso")[1] == 6
        (_, *others), trained = search(project)
        assert trained == 0
        return [
            [(each.candidate.parameters, each.candidate.choices) for each in order]
            for order in (others, sorted(others, key=lambda each: each.error))
        ]

    other_seed = POOL + "seed: 1"
    drawn, best = searched("2023-04-01")
    drawn_anew, latest_best = searched("2023-04-01", other_seed)
    assert not any(each in best for each in drawn_anew), "The same data must start afresh."
    assert searched("2023-04-08")[0] == latest_best
    assert searched("2023-03-25")[0] == drawn, "Those searches were validated on days that are now tested on."
