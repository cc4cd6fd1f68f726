"""Makes a finalist of any candidate, as the stages train, evaluate and register would have."""

from pathlib import Path

from mlflow.entities import Run
from mlflow.entities.model_registry import ModelVersion

from swarmcast.evaluation.backtest import backtest
from swarmcast.forecaster import Forecaster
from swarmcast.preparing.leaks import describe
from swarmcast.preparing.prepared import Prepared
from swarmcast_models.candidate import Candidate
from swarmcast_pipelines.finalists import Judge, train_members
from swarmcast_pipelines.fingerprints import content_hash
from swarmcast_pipelines.project import ProjectError
from swarmcast_pipelines.report import Errors, draw_finalist
from swarmcast_pipelines.results import Tried
from swarmcast_pipelines.tracking.finalist_log import FinalistLog, Tested
from swarmcast_pipelines.tracking.registry import Registry
from swarmcast_pipelines.tracking.search_log import CANDIDATE_FILE
from swarmcast_pipelines.wording import against_naive
from swarmcast_pipelines.workers import Workers


def register_candidate(registry: Registry, run: Run) -> ModelVersion:
    """It is fitted to the project's present data with the present settings, whichever it was tried on."""
    project = registry.tracker.project
    if not project.prepared.is_dir():
        raise ProjectError(f"{project.prepared} is missing, and a refit needs it. Run `dvc repro preprocess` first.")
    tried, settings, data_hash = _recall(registry, run), project.settings, content_hash(project.prepared)
    prepared = Prepared.load(project.prepared)
    if leaks := prepared.preparation.leaks:
        raise ProjectError(f"{describe(leaks)} Empty split.leaks in params.yaml, and run `dvc repro`.")
    if run.data.tags.get("data_hash") != data_hash:
        print(f"{tried.name} was tried on other data. It is refitted on the present data.")
    with Workers.of(project, most=2) as workers:
        members = train_members({tried.name: tried}, settings, workers)

    with project.scratch() as scratch:
        folder, plots, test = scratch / tried.name, scratch / "plots" / tried.name, prepared.periods.test
        finalist = Judge(prepared, settings.task, settings.finalists).store([members[tried.name]], folder)
        result = backtest(Forecaster.load(folder), prepared.panel, test)
        tested = Tested.of(result, test, prepared.panel.clock)
        draw_finalist(Errors(result, prepared.preparation.calendar), plots)
        print(f"{tried.name} on the test period: {against_naive(tested.scores.mae, tested.naive, tested.naive_mae)}.")
        return FinalistLog(registry).register(finalist, folder, tested, plots, data_hash)


def _recall(registry: Registry, run: Run) -> Tried:
    run_id, parameters = run.info.run_id, run.data.params
    if run.data.tags.get("state") == "failed":
        reason = run.data.tags.get("reason", "no reason was given").rstrip(".")
        raise ProjectError(f"The candidate {run.info.run_name} failed in its search: {reason}. Choose another.")
    if CANDIDATE_FILE not in {file.path for file in registry.client.list_artifacts(run_id)}:
        raise ProjectError(f"The run {run_id} has lost its artifact {CANDIDATE_FILE}. Choose another candidate.")
    with registry.tracker.project.scratch() as scratch:
        candidate = Candidate.read_json(Path(registry.client.download_artifacts(run_id, CANDIDATE_FILE, str(scratch))))
    return Tried(
        candidate=candidate,
        sampler=parameters["sampler"],
        generation=int(parameters["generation"]),
        member=int(parameters["member"]),
        run_id=run_id,
        state="complete",
    )
