"""Chooses finalists among the candidates, and makes a forecaster of each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from swarmcast.arrays import Floats
from swarmcast.calibration import Calibration
from swarmcast.errors import SwarmcastError
from swarmcast.evaluation.baselines import naive_forecasts
from swarmcast.evaluation.metrics import Scores, score, score_quantiles
from swarmcast.preparing.prepared import Prepared
from swarmcast.stored import ExportedNetwork, write_forecaster
from swarmcast.tasks import Task
from swarmcast.windows.windows import Windows
from swarmcast_models.candidate import Outcome
from swarmcast_models.validation import Objective, objective_error, validation_origins
from swarmcast_pipelines.results import Finalist, SearchResult, Tried
from swarmcast_pipelines.search.jobs import Refit, TryOut
from swarmcast_pipelines.search.settings import SamplerName
from swarmcast_pipelines.settings import Finalists, Settings
from swarmcast_pipelines.workers import Failure, Job, Workers


@dataclass(frozen=True)
class Member:
    tried: Tried
    validation: Floats
    """Its forecasts of the validation period, made before the refit."""
    refitted: ExportedNetwork


def choose(searches: Mapping[SamplerName, SearchResult], ensemble_size: int) -> dict[str, list[Tried]]:
    """The members of each finalist: the best of each search, and an ensemble of the best of all."""
    chosen: dict[str, list[Tried]] = {sampler: result.ranked()[:1] for sampler, result in searches.items()}
    everyone = SearchResult(candidates=tuple(tried for result in searches.values() for tried in result.candidates))
    best = everyone.ranked()[:ensemble_size]
    return chosen | ({"ensemble": best} if len(best) > 1 else {})


def train_members(
    candidates: Mapping[str, Tried], settings: Settings, workers: Workers, kept: Mapping[str, Floats] | None = None
) -> dict[str, Member]:
    """`kept` has validation forecasts by name. A candidate without them gets them back, exactly, from its seed."""
    task, training, search = settings.task, settings.training, settings.search
    validation = {name: forecasts for name, forecasts in (kept or {}).items() if name in candidates}
    jobs: list[tuple[str, Job[Outcome | ExportedNetwork]]] = [
        (name, Refit(task, training, tried.candidate)) for name, tried in candidates.items()
    ]
    jobs += [
        (name, TryOut(task, training, tried.candidate, objective=search.objective, folds=search.folds))
        for name, tried in candidates.items()
        if name not in validation
    ]
    refitted: dict[str, ExportedNetwork] = {}
    for name, result in workers.run(jobs):
        if isinstance(result, Failure):
            raise SwarmcastError(f"Refitting {name} failed: {result.reason}. Run `dvc repro` again, or change `seed`.")
        if isinstance(result, Outcome):
            validation[name] = result.forecasts
        else:
            refitted[name] = result
            print(f"{len(refitted)}/{len(candidates)}  {name} refitted", flush=True)
    return {name: Member(tried, validation[name], refitted[name]) for name, tried in candidates.items()}


class Judge:
    """Calibrates and scores on the validation period. It never looks at the test period."""

    def __init__(self, prepared: Prepared, task: Task, finalists: Finalists) -> None:
        self._prepared, self._task = prepared, task
        self._band_days = finalists.band_days if task.kind == "day_ahead" else 0
        self._windows = Windows(prepared.panel, prepared.preparation, task)
        self._origins = validation_origins(self._windows, prepared.periods)
        self._actual = self._windows.actual(self._origins)
        learnt, refitted = (
            len(self._windows.to_learn_from(period, overlapping=True))
            for period in (prepared.periods.train, prepared.periods.before_test)
        )
        self._growth = refitted / learnt

    def naive_scores(self) -> dict[str, Scores]:
        forecasts = naive_forecasts(self._windows, self._origins)
        return {name: score(self._actual, forecast) for name, forecast in forecasts.items()}

    def error(self, members: Sequence[Member], objective: Objective) -> float:
        return objective_error(self._actual, _mean_forecast(members)[..., self._task.median], objective)

    def store(self, members: Sequence[Member], folder: Path) -> Finalist:
        forecasts, scale = _mean_forecast(members), self._windows.scale(self._origins)
        calibration = Calibration.fit(self._actual, forecasts, scale, self._task)
        write_forecaster(
            folder,
            [member.refitted for member in members],
            task=self._task,
            preparation=self._prepared.preparation,
            fitted_on=self._prepared.periods.before_test,
            calibration=calibration.for_refit(self._growth, len(self._origins), self._band_days),
        )
        scores = score_quantiles(self._actual, calibration.apply(forecasts, scale, self._task), self._task)
        return Finalist(name=folder.name, members=tuple(member.tried for member in members), validation=scores)


def _mean_forecast(members: Sequence[Member]) -> Floats:
    mean: Floats = np.mean([member.validation for member in members], axis=0)
    return mean
