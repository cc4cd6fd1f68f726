"""Scores the variants on the workers, and logs each as an MLflow run."""

import json
from collections.abc import Iterator
from functools import partial

import pandas as pd

from swarmcast.errors import SwarmcastError
from swarmcast.evaluation.metrics import Scores, score
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.fingerprints import content_hash
from swarmcast_pipelines.params_file import variant_settings
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.settings import Settings
from swarmcast_pipelines.stages.preprocess import prepared_as_set
from swarmcast_pipelines.tracking.patience import ending_run
from swarmcast_pipelines.tracking.tracker import Tracker
from swarmcast_pipelines.variants.jobs import Compare
from swarmcast_pipelines.variants.results import Compared, Comparison
from swarmcast_pipelines.variants.settings import PREPARING
from swarmcast_pipelines.wording import number
from swarmcast_pipelines.workers import Failure, Workers


def run_variants(project: Project) -> Comparison:
    variants, tracker = project.settings.variants, Tracker(project)
    settings = {name: variant_settings(project.settings, name, project.root) for name in variants}
    compared: dict[str, Compared] = {}
    with Workers.of(project, most=len(variants)) as workers:
        for (name, model), table in workers.run(_jobs(project, settings)):
            if isinstance(table, Failure):
                raise _failed(name, table.reason)
            compared[name] = result = Compared(
                model=model,
                changes=variants[name].set,
                leaks=settings[name].split.leaks,
                test=_score(table),
                by_series=_by_series(table),
            )
            _log(tracker, name, result)
            print(f"{len(compared)}/{len(variants)}  {name}  test MAE {number(result.test.mae)}", flush=True)
    return Comparison(variants={name: compared[name] for name in variants})


def _jobs(project: Project, settings: dict[str, Settings]) -> Iterator[tuple[tuple[str, str], Compare]]:
    for name, own in settings.items():
        prepared = None
        if any(getattr(own, section) != getattr(project.settings, section) for section in PREPARING):
            try:
                prepared = prepared_as_set(Readings.load(project.readings), own)
            except SwarmcastError as error:
                raise _failed(name, str(error)) from None
        job = Compare(project.settings.variants[name], own.task, own.training, own.seed, prepared)
        yield (name, job.model), job


def _failed(name: str, reason: str) -> SwarmcastError:
    return SwarmcastError(f"The variant {name} failed: {reason.rstrip('.')}. Mend or remove variants.{name}.")


def _score(table: pd.DataFrame) -> Scores:
    return score(table["actual"].to_numpy(), table["forecast"].to_numpy())


def _by_series(table: pd.DataFrame) -> dict[str, Scores]:
    if "series" not in table:
        return {}
    return {str(name): _score(rows) for name, rows in table.dropna(subset="actual").groupby("series")}


def _log(tracker: Tracker, name: str, result: Compared) -> None:
    parameters = {"model": result.model} | {
        key: json.dumps(value, default=str) for key, value in result.changes.items()
    }
    tags = {"kind": "variant", "data_hash": content_hash(tracker.project.prepared)}
    run_id = tracker.start_run(name, parameters, tags | ({"leaks": ", ".join(result.leaks)} if result.leaks else {}))
    with ending_run(partial(tracker.client.set_terminated, run_id)):
        tracker.log_metrics(run_id, [(metric, value, 0) for metric, value in result.test.named("test_").items()])
