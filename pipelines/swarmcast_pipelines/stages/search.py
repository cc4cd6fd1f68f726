"""One sampler's search for good candidates."""

import hashlib
import json
import time

from swarmcast.data.prepared import Prepared
from swarmcast.errors import SwarmcastError
from swarmcast_pipelines.fingerprints import content_hash
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.search.forecasts import ForecastCache, forecasts_file
from swarmcast_pipelines.search.runner import run_search, why_all_failed
from swarmcast_pipelines.search.storage import identity_of, storage_for
from swarmcast_pipelines.search.study import Study
from swarmcast_pipelines.search.suitability import require_suitable
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import Timing
from swarmcast_pipelines.stages.fingerprint import stage_fingerprint
from swarmcast_pipelines.tracking.search_log import SearchLog
from swarmcast_pipelines.tracking.tracker import Tracker
from swarmcast_pipelines.workers import Usage, Workers


def search(project: Project, sampler: str, started: float | None = None) -> None:
    """Train the candidates that the sampler proposes, and log each to MLflow. Time counts from `started`."""
    started = started or time.monotonic()
    settings, data_hash = project.settings, content_hash(project.prepared)
    require_suitable(Prepared.load(project.prepared), settings)
    name = study_name(sampler, settings, data_hash)
    cache = ForecastCache(project.root / ".swarmcast/forecasts", name)
    with (
        storage_for(project, name) as storage,
        Workers.of(settings, project.prepared, max_workers=settings.search.population) as workers,
    ):
        study, identity = Study(name, storage, sampler, settings), identity_of(storage, name)
        log = SearchLog(Tracker(project), study=name, identity=identity, sampler=sampler, data_hash=data_hash)
        with log.running():
            result = run_search(sampler, settings, study, workers, cache, log=log)
            log.summarise(result)
            if not result.ranked():
                # Otherwise the next run would resume this study and try nothing, even with the cause put right.
                study.delete()
                raise SwarmcastError(f"{why_all_failed(sampler, result)} See `swarmcast ui`.")
            timing = log.record_time(_timing(time.monotonic() - started, workers.usage()))
    with project.writing(forecasts_file(project.search(sampler))) as path:
        cache.write(result, path)
    with project.writing(project.search(sampler)) as path:
        result.model_copy(update={"timing": timing}).write_json(path)


def study_name(sampler: str, settings: Settings, data_hash: str) -> str:
    """The same data, code and settings resume a study. Only how long it runs may differ."""
    key = stage_fingerprint("search", settings)
    key |= {"data": data_hash, "project": settings.name}
    key["settings"]["search"] = settings.search.defining_settings(sampler)
    return f"{sampler}-{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:12]}"


def _timing(stage_seconds: float, usage: Usage) -> Timing:
    return Timing(
        stage_seconds=round(stage_seconds, 2),
        training_seconds=round(usage.wall_seconds, 2),
        worker_seconds=round(usage.worker_seconds, 2),
        workers=usage.workers,
    )
