"""Writes a fingerprint of each stage's installed code and settings, so that DVC reruns it when they change."""

import json
from typing import Any

from swarmcast.reading.options import ReadingOptions
from swarmcast_pipelines.fingerprints import code_fingerprint, syntax_digest
from swarmcast_pipelines.project import Project, ProjectError
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.settings.search import Search

SEARCH_KEYS = set(Search.model_fields) - {"samplers", "workers", "ray_address"}
SETTINGS_OF: dict[str, dict[str, Any]] = {
    "ingest": {"data": set(ReadingOptions.model_fields)},
    "validate": {"covariates": True, "incumbent": True, "checks": True, "task": True},
    "preprocess": {"covariates": True, "calendar": True, "cleaning": True, "filter": True, "split": True, "task": True},
    "search": {"seed": True, "task": True, "training": True, "search": SEARCH_KEYS},
    "train": {
        "task": True,
        "training": True,
        "search": {"samplers", "objective"},
        "finalists": True,
        "seed": True,
        "ensemble": True,
        "update": True,
        "incumbent": True,
    },
    "compare": {"variants": True, "seed": True, "task": True, "training": True},
    "evaluate": {"name": True, "data": {"unit"}, "incumbent": True, "ensemble": True, "update": True},
    "package": {"data": {"unit"}},
}
"""What each stage's result depends on. Unlike `params` in dvc.yaml, this covers settings left at their defaults."""


def fingerprint(project: Project) -> None:
    """Check the settings, and write down each stage's code and settings for it to depend on."""
    _require_fetched_weather(project)
    fingerprints = {stage: stage_fingerprint(stage, project.settings) for stage in SETTINGS_OF}
    with project.writing(project.fingerprints) as folder:
        folder.mkdir()
        for stage, content in fingerprints.items():
            (folder / f"{stage}.json").write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8")


def _require_fetched_weather(project: Project) -> None:
    """No stage fetches, and a part of the weather would train without complaint. This stage runs every time."""
    weather = project.settings.weather
    if weather.location is None or not project.raw.exists():
        return
    record = project.read_weather_record()
    if problem := record.why_unfit(weather, project.settings.task) if record else "is missing":
        raise ProjectError(
            f"The weather in data/raw/{project.fetched_weather.name}/ {problem}. Run `swarmcast weather`."
        )


def stage_fingerprint(stage: str, settings: Settings) -> dict[str, Any]:
    own_networks = settings.training.own_sources if "training" in SETTINGS_OF[stage] else {}
    # The Bento holds a copy of the source, whose docstrings describe its HTTP API.
    code = code_fingerprint(f"swarmcast_pipelines.stages.{stage}", verbatim=stage == "package")
    values = settings.model_dump(mode="json", include=SETTINGS_OF[stage])
    if stage == "search":
        # Not the whole lists, so that adding chronos2 or a random search leaves the searches as they are.
        pools = {settings.search.pool_of(sampler) for sampler in settings.search.samplers}
        values |= {"kinds": settings.searchable_kinds, "pool": [each for each in pools if len(each) > 1]}
    if stage == "preprocess" and settings.data.group:
        # Groups add up this covariate, and average the others.
        values["incumbent"] = settings.incumbent
    return {
        "settings": values,
        "code": code | {f"networks/{name}.py": syntax_digest(text).hex()[:16] for name, text in own_networks.items()},
    }
