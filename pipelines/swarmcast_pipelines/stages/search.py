"""One sampler's search for good candidates."""

import hashlib
import json
import time
from contextlib import ExitStack

from swarmcast.data.prepared import Prepared
from swarmcast.errors import SwarmcastError
from swarmcast_pipelines.fingerprints import content_hash
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.search.calendars import (
    calendar_of_studies,
    digest,
    hash_without_calendar,
    keep_calendar,
    prepared_under,
)
from swarmcast_pipelines.search.forecasts import ForecastCache, forecasts_file
from swarmcast_pipelines.search.runner import run_searches, why_all_failed
from swarmcast_pipelines.search.space import SearchSpace
from swarmcast_pipelines.search.storage import identity_of, storage_for
from swarmcast_pipelines.search.study import Study
from swarmcast_pipelines.search.suitability import require_suitable
from swarmcast_pipelines.search.warm_start import WarmStart
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.results import Timing
from swarmcast_pipelines.stages.fingerprint import stage_fingerprint
from swarmcast_pipelines.tracking.search_log import SearchLog
from swarmcast_pipelines.tracking.tracker import Tracker
from swarmcast_pipelines.workers import Usage, Workers


def search(project: Project, sampler: str, started: float | None = None) -> None:
    """Train the candidates that the sampler proposes, and log each to MLflow. Time counts from `started`.

    Samplers that share their results run together, so the first of their stages does the work of all.
    """
    started = started or time.monotonic()
    settings, prepared = project.settings, Prepared.load(project.prepared)
    data_key = hash_without_calendar(project, prepared)
    require_suitable(prepared, settings)
    space = SearchSpace.of(settings, prepared.preparation)
    names = {each: study_name(each, settings, data_key) for each in settings.search.pool_of(sampler)}
    first = next(iter(names.values()))
    cache = ForecastCache(project.root / ".swarmcast/forecasts", first)
    with storage_for(project, first) as storage, ExitStack() as runs:
        shared_key = _key_of_all_samplers(settings, data_key)
        calendar = calendar_of_studies(storage, shared_key, prepared.preparation.calendar)
        if calendar != prepared.preparation.calendar:
            print("The calendar has changed since this search began. It keeps its candidates.", flush=True)
        folder = runs.enter_context(prepared_under(calendar, project, prepared))
        data_hash, most_workers = content_hash(folder), len(names) * settings.search.population
        workers = runs.enter_context(Workers.of(settings, folder, max_workers=most_workers))
        warm_start = WarmStart(storage, settings, data_key, prepared.periods.validation.end)
        studies = [Study(name, storage, each, space, warm_start.parameters(each)) for each, name in names.items()]
        for name in names.values():
            keep_calendar(storage, name, shared_key, calendar)
        tracker = Tracker(project)
        logs = {
            each: SearchLog(tracker, study=name, identity=identity_of(storage, name), sampler=each, data_hash=data_hash)
            for each, name in names.items()
        }
        for log in logs.values():
            runs.enter_context(log.running())
        results = run_searches(studies, space, workers, cache, logs=logs)
        for each, log in logs.items():
            log.summarise(results[each])
        if failure := why_all_failed(results):
            # Otherwise the next run would resume these studies and try nothing, even with the cause put right.
            for study in studies:
                study.delete()
            raise SwarmcastError(f"{failure} See `swarmcast ui`.")
        for study in studies:
            warm_start.keep(study, results[study.sampler])
        timing = logs[sampler].record_time(_timing(time.monotonic() - started, workers.usage()))
    with project.writing(forecasts_file(project.search(sampler))) as path:
        cache.write(results[sampler], path)
    with project.writing(project.search(sampler)) as path:
        results[sampler].model_copy(update={"timing": timing, "calendar": calendar}).write_json(path)


def study_name(sampler: str, settings: Settings, data_hash: str) -> str:
    """The same data, code and settings resume a study. Only how long it runs may differ."""
    key = stage_fingerprint("search", settings)
    key |= {"data": data_hash, "project": settings.name}
    key["settings"]["search"] = settings.search.defining_settings(sampler)
    del key["settings"]["pool"]
    return f"{sampler}-{hashlib.sha256(json.dumps(key).encode()).hexdigest()[:12]}"


def _key_of_all_samplers(settings: Settings, data_key: str) -> str:
    """Searches whose candidates meet as finalists must have one calendar, also if a sampler is added later."""
    shared = settings.model_dump(mode="json", include={"name", "seed", "task", "training"})
    return digest(stage_fingerprint("search", settings)["code"], shared, data_key)


def _timing(stage_seconds: float, usage: Usage) -> Timing:
    return Timing(
        stage_seconds=round(stage_seconds, 2),
        training_seconds=round(usage.wall_seconds, 2),
        worker_seconds=round(usage.worker_seconds, 2),
        workers=usage.workers,
    )
