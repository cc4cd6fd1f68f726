"""A search as an MLflow run, with a run for each candidate nested under it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from swarmcast_models.candidate import Candidate, Outcome
from swarmcast_optimizers import Place
from swarmcast_pipelines.plain_words import in_plain_words
from swarmcast_pipelines.settings.results import CandidateResult, SearchResult, Timing
from swarmcast_pipelines.tracking.timeouts import ending_run
from swarmcast_pipelines.tracking.tracker import Tracker

LONGEST_TEXT = 2000
"""Of a tag or a parameter, well within what MLflow takes."""
CANDIDATE_FILE = "candidate.json"
"""The artifact from which `swarmcast promote` can train a candidate again."""


class SearchLog:
    """Its study must be locked, because it ends whatever runs of that study it finds running."""

    def __init__(self, tracker: Tracker, *, study: str, identity: str, sampler: str, data_hash: str) -> None:
        self._tracker, self._sampler = tracker, sampler
        self._tags = {"study": study, "study_id": identity, "sampler": sampler, "data_hash": data_hash}
        self._of_study = f"tags.study_id = '{identity}'"

    @contextmanager
    def running(self) -> Iterator[None]:
        """A resumed search goes on in the run that it had."""
        tracker, settings = self._tracker, self._tracker.project.settings
        tracker.end_abandoned_runs()
        self._end_interrupted_runs()
        earlier = tracker.find_runs(f"{self._of_study} and tags.kind = 'search'")
        self._resumed = bool(earlier)
        if earlier:
            self._run_id: str = earlier[0].info.run_id
            tracker.reopen_run(self._run_id)
        else:
            parameters = {"sampler": self._sampler, "population": settings.search.population, "seed": settings.seed}
            self._run_id = tracker.start_run(f"search@{self._sampler}", parameters, {**self._tags, "kind": "search"})
        with ending_run(self._end):
            yield

    def start_candidate(self, trial: int, place: Place, candidate: Candidate) -> str:
        parameters = with_candidate({"sampler": self._sampler, **place._asdict()}, candidate)
        tags = {**self._tags, "kind": "candidate", "trial": str(trial), "mlflow.parentRunId": self._run_id}
        # A tag and not the run's note, which MLflow would read as Markdown, with the covariates' names in it.
        tags["choices"] = in_plain_words(candidate, self._tracker.project.settings.training)[:LONGEST_TEXT]
        return self._tracker.start_run(f"{self._sampler}-{place.generation}-{place.member}", parameters, tags)

    def finish_candidate(self, result: CandidateResult, outcome: Outcome | None) -> None:
        """A network that is carried on is finished twice. In its curves, the full training follows the short one."""
        judged = {
            "fitness": result.fitness,
            f"ensemble_{result.objective}": result.ensemble_error,
            f"short_{result.objective}": result.short_error,
        }
        points, first = [(name, value, 0) for name, value in judged.items() if value is not None], 0
        if result.state == "complete" and result.short_error is not None:
            short = self._tracker.client.get_metric_history(result.run_id, "training_loss")
            points, first = [], 1 + max((each.step for each in short), default=-1)
        if outcome:
            scores = outcome.scores.named("validation_") | {f"validation_{result.objective}": outcome.error}
            if outcome.curve:
                del scores["validation_mae"]
            last = first + (outcome.curve[-1].step if outcome.curve else 0)
            points += [(name, value, last) for name, value in scores.items()]
            for step, loss, mae in outcome.curve:
                points += [("training_loss", loss, first + step), ("validation_mae", mae, first + step)]
        tags = {"state": result.state, **({"reason": result.reason[:LONGEST_TEXT]} if result.reason else {})}
        if outcome and self._tracker.project.settings.training.starts > 1:
            tags["start"] = str(outcome.start)
        self._tracker.log_metrics(result.run_id, points, tags)
        self._tracker.client.log_text(result.run_id, result.candidate.model_dump_json(), CANDIDATE_FILE)
        self._tracker.client.set_terminated(result.run_id, "FAILED" if result.state == "failed" else "FINISHED")

    def summarise(self, search_result: SearchResult) -> None:
        """Each stage of a pool calls it for all its searches, so only the generations that the run lacks are logged."""
        fitness, default = search_result.fitness_by_generation(), search_result.default_fitness
        curves: dict[str, Mapping[int, float | None]] = {
            f"best_validation_{self._tracker.project.settings.search.objective}": search_result.best_by_generation(),
            "default_fitness": dict.fromkeys(fitness, default),
            "best_fitness": {generation: each.best for generation, each in fitness.items()},
            "mean_fitness": {generation: each.mean for generation, each in fitness.items()},
        }
        points = []
        for name, curve in curves.items():
            logged = {each.step for each in self._tracker.client.get_metric_history(self._run_id, name)}
            points += [(name, value, step) for step, value in curve.items() if value is not None and step not in logged]
        self._tracker.log_metrics(self._run_id, points)
        if self._resumed:
            self._mark_superseded(search_result)

    def record_time(self, timing: Timing) -> Timing | None:
        """A stage that trained nothing gives the earlier timing, so that its result does not change."""
        if not timing.workers:
            earlier = self._tracker.client.get_run(self._run_id).data.metrics
            return Timing(**{name: earlier[name] for name in Timing.model_fields}) if "workers" in earlier else None
        self._tracker.log_metrics(self._run_id, [(name, value, 0) for name, value in timing])
        return timing

    def _end(self, status: str) -> None:
        self._tracker.client.set_terminated(self._run_id, status)
        self._end_interrupted_runs()

    def _end_interrupted_runs(self) -> None:
        for run in self._tracker.find_runs(f"{self._of_study} and attributes.status = 'RUNNING'"):
            self._tracker.mark_interrupted(run)

    def _mark_superseded(self, search_result: SearchResult) -> None:
        """A candidate that was logged, but killed before its study stored the result, has been trained again."""
        counted = {result.name: result.run_id for result in search_result.candidates}
        for run in self._tracker.find_runs(f"{self._of_study} and tags.state != 'interrupted'"):
            if counted.get(run.info.run_name, run.info.run_id) != run.info.run_id:
                self._tracker.mark_interrupted(run)


def with_candidate(parameters: Mapping[str, object], candidate: Candidate) -> dict[str, object]:
    """Add all that makes the candidate. A name that clashes is prefixed with its network's, or with its kind."""
    network = {"network": candidate.network} if candidate.network else {}
    taken = {**parameters, "member_kind": candidate.kind, **network, "seed": candidate.seed}
    choices = candidate.choices.model_dump(exclude={"kind"})
    choices["ignores"] = ", ".join(candidate.choices.ignores)[:LONGEST_TEXT]
    for prefix, own in ((candidate.network, candidate.parameters), (candidate.kind, choices)):
        taken |= {f"{prefix}.{name}" if name in taken else name: value for name, value in own.items()}
    return taken
