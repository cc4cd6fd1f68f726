"""Makes a finalist of any candidate, as the stages train, evaluate and register would have."""

from pathlib import Path

from mlflow.entities import Run
from mlflow.entities.model_registry import ModelVersion

from swarmcast.data.leaks import describe
from swarmcast.data.prepared import Prepared
from swarmcast.evaluation.backtest import backtest
from swarmcast_models.candidate import Candidate
from swarmcast_pipelines.fingerprints import content_hash
from swarmcast_pipelines.project import ProjectError
from swarmcast_pipelines.report import ErrorAnalysis, draw_finalist, draw_members
from swarmcast_pipelines.search.finalists import train_finalists
from swarmcast_pipelines.search.walks import walk_through_test
from swarmcast_pipelines.settings.results import CandidateResult
from swarmcast_pipelines.tracking.finalist_log import BacktestScores, FinalistLog
from swarmcast_pipelines.tracking.registry import Registry
from swarmcast_pipelines.tracking.search_log import CANDIDATE_FILE
from swarmcast_pipelines.wording import against_naive
from swarmcast_pipelines.workers import Workers


def register_candidate(registry: Registry, run: Run) -> ModelVersion:
    """The candidate is refitted with the project's current data and settings, whichever its search used."""
    project = registry.tracker.project
    if not project.prepared.is_dir():
        raise ProjectError(f"{project.prepared} is missing, and a refit needs it. Run `dvc repro preprocess` first.")
    result, settings, data_hash = _candidate_of_run(registry, run), project.settings, content_hash(project.prepared)
    prepared = Prepared.load(project.prepared)
    if leaks := prepared.preparation.leaks:
        raise ProjectError(f"{describe(leaks)} Empty split.leaks in params.yaml, and run `dvc repro`.")
    if run.data.tags.get("data_hash") != data_hash:
        print(f"{result.name} comes from a search on other data. It is refitted on the present data.")
    if (kind := result.candidate.kind) not in settings.searchable_kinds:
        raise ProjectError(f"{result.name} is of the kind {kind}. Add that to ensemble.members, or choose another.")
    with Workers.of(settings, project.prepared) as workers:
        (trained,) = train_finalists({result.name: [result]}, settings, prepared, workers, {})
        finalist, forecaster = trained.finalist, trained.forecaster
        (walked,) = walk_through_test([forecaster], settings, workers)

    with project.scratch() as scratch:
        folder, plots, test = scratch / result.name, scratch / "plots" / result.name, prepared.periods.test
        walked.save(folder)
        test_backtest = backtest(forecaster, prepared.panel, test, walked.record)
        test_scores = BacktestScores.of(test_backtest, test, prepared.panel.clock)
        errors = ErrorAnalysis(test_backtest, prepared.preparation.calendar)
        draw_finalist(errors, plots)
        draw_members(walked.record.members, errors, plots)
        comparison = against_naive(test_scores.scores.mae, test_scores.naive, test_scores.naive_mae, forecaster.unit)
        print(f"{result.name} on the test period: {comparison}.")
        return FinalistLog(registry).register(finalist, folder, test_scores, plots, data_hash)


def _candidate_of_run(registry: Registry, run: Run) -> CandidateResult:
    run_id, parameters = run.info.run_id, run.data.params
    if run.data.tags.get("state") == "failed":
        reason = run.data.tags.get("reason", "no reason was given").rstrip(".")
        raise ProjectError(f"The candidate {run.info.run_name} failed in its search: {reason}. Choose another.")
    if CANDIDATE_FILE not in {file.path for file in registry.client.list_artifacts(run_id)}:
        raise ProjectError(f"The run {run_id} has lost its artifact {CANDIDATE_FILE}. Choose another candidate.")
    with registry.tracker.project.scratch() as scratch:
        candidate = Candidate.read_json(Path(registry.client.download_artifacts(run_id, CANDIDATE_FILE, str(scratch))))
    return CandidateResult(
        candidate=candidate,
        sampler=parameters["sampler"],
        generation=int(parameters["generation"]),
        member=int(parameters["member"]),
        run_id=run_id,
        state="complete",
    )
