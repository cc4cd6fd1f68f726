"""A search as an MLflow run, with a run for each candidate nested under it."""

from types import TracebackType
from typing import Self

from swarmcast_models.candidate import Candidate, Outcome
from swarmcast_optimizers import Place
from swarmcast_pipelines.results import SearchResult, Timing, Tried
from swarmcast_pipelines.tracking.tracker import Tracker
from swarmcast_pipelines.workers import Usage


class SearchLog:
    def __init__(self, tracker: Tracker, *, study: str, sampler: str, data_hash: str) -> None:
        self._tracker, self._sampler = tracker, sampler
        self._tags = {"study": study, "sampler": sampler, "data_hash": data_hash}

    def __enter__(self) -> Self:
        """A resumed search goes on in the run that it had."""
        tracker, settings = self._tracker, self._tracker.project.settings
        self._end_interrupted_runs()
        if earlier := tracker.find_runs(f"tags.kind = 'search' and tags.study = '{self._tags['study']}'"):
            self._run_id: str = earlier[0].info.run_id
            tracker.client.update_run(self._run_id, status="RUNNING")
        else:
            parameters = {"sampler": self._sampler, "population": settings.search.population, "seed": settings.seed}
            self._run_id = tracker.start_run(f"search@{self._sampler}", parameters, {**self._tags, "kind": "search"})
        return self

    def __exit__(self, kind: type[BaseException] | None, error: BaseException | None, _: TracebackType | None) -> None:
        status = "FINISHED" if error is None else "KILLED" if kind is KeyboardInterrupt else "FAILED"
        self._tracker.client.set_terminated(self._run_id, status)
        self._end_interrupted_runs()

    def start_candidate(self, trial: int, place: Place, candidate: Candidate) -> str:
        parameters = {
            "sampler": self._sampler,
            **place._asdict(),
            "seed": candidate.seed,
            "network": candidate.network,
            **candidate.parameters,
        }
        tags = {**self._tags, "kind": "candidate", "trial": str(trial), "mlflow.parentRunId": self._run_id}
        return self._tracker.start_run(f"{self._sampler}-{place.generation}-{place.member}", parameters, tags)

    def finish_candidate(self, tried: Tried, outcome: Outcome | None) -> None:
        client = self._tracker.client
        if outcome:
            scores = outcome.scores.named("validation_")
            del scores["validation_mae"]
            points = [(name, value, outcome.curve[-1].step) for name, value in scores.items()]
            for step, loss, mae in outcome.curve:
                points += [("training_loss", loss, step), ("validation_mae", mae, step)]
            self._tracker.log_metrics(tried.run_id, points)
        client.set_tag(tried.run_id, "state", tried.state)
        if tried.reason:
            client.set_tag(tried.run_id, "reason", tried.reason[:2000])
        client.set_terminated(tried.run_id, "FAILED" if tried.state == "failed" else "FINISHED")

    def summarise(self, result: SearchResult) -> None:
        best = result.best_by_generation()
        self._tracker.log_metrics(self._run_id, [("best_validation_mae", mae, step) for step, mae in best.items()])

    def record_time(self, stage_seconds: float, usage: Usage) -> Timing | None:
        """A stage that trained nothing gives the earlier timing, so that its result does not change."""
        if not usage.workers:
            earlier = self._tracker.client.get_run(self._run_id).data.metrics
            return Timing(**{name: earlier[name] for name in Timing.model_fields}) if "workers" in earlier else None
        timing = Timing(
            stage_seconds=round(stage_seconds, 2),
            training_seconds=round(usage.wall_seconds, 2),
            worker_seconds=round(usage.worker_seconds, 2),
            workers=usage.workers,
        )
        self._tracker.log_metrics(self._run_id, [(name, value, 0) for name, value in timing])
        return timing

    def _end_interrupted_runs(self) -> None:
        for run in self._tracker.find_runs(f"tags.study = '{self._tags['study']}' and attributes.status = 'RUNNING'"):
            if run.data.tags["kind"] == "candidate":
                self._tracker.client.set_tag(run.info.run_id, "state", "interrupted")
            self._tracker.client.set_terminated(run.info.run_id, "KILLED")
