"""A person's choice of champion, from the command line."""

import re

from mlflow.entities import Run
from mlflow.entities.model_registry import ModelVersion

from swarmcast.errors import ForecasterError
from swarmcast_pipelines.champions.corrections import log_checksums
from swarmcast_pipelines.champions.history import ChampionHistory, ChampionList
from swarmcast_pipelines.project import ProjectError
from swarmcast_pipelines.tracking.overview import Overview
from swarmcast_pipelines.tracking.registry import Registry, identify


def promote(registry: Registry, choice: str, *, held: bool) -> ModelVersion:
    """`choice` is a version, or the run id of a finalist or of a candidate."""
    version = _resolve(registry, choice.strip().lower())
    registry.load(identify(version))
    history, new = ChampionHistory(registry), str(version.version)
    tenure = history.reconcile()
    command = f"swarmcast promote{'' if held else ' --replaceable'}"
    history.set_champion(tenure.champions.followed_by(new, held=held), "chosen", f"A person ran `{command}`.")
    if tenure.champion and tenure.champion != new:
        history.record(tenure.champion, "replaced", f"A person chose version {new} with `{command}`.")
    Overview(registry).refresh()
    return version


def rollback(registry: Registry) -> ModelVersion:
    """Restore the previous champion. Versions that were deleted since are skipped."""
    history = ChampionHistory(registry)
    tenure = history.reconcile()
    for position, number in reversed(list(enumerate(tenure.earlier))):
        version = None if number == tenure.champion else registry.version(number)
        if version is None:
            continue
        try:
            registry.load(identify(version))
        except ForecasterError as error:
            raise ForecasterError(
                f"{error} Nothing was changed. The champions so far are {', '.join(tenure.champions.versions)}; "
                "choose one with `swarmcast promote VERSION`."
            ) from None
        champions = ChampionList(tenure.earlier[: position + 1], held=True)
        history.set_champion(champions, "restored", "A person ran `swarmcast rollback`.")
        if tenure.champion:
            history.record(tenure.champion, "rolled back", f"A person restored version {number}.")
        Overview(registry).refresh()
        return version
    raise ProjectError(f"The model {registry.name!r} has no earlier champion. Choose one: `swarmcast promote VERSION`.")


def _resolve(registry: Registry, choice: str) -> ModelVersion:
    if re.fullmatch(r"[0-9a-f]{32}", choice):
        return registry.find({"run_id": choice}) or _register_candidate(registry, _candidate_run(registry, choice))
    number = re.fullmatch(r"v?0*([0-9]{1,9})", choice)
    if number is None:
        raise ProjectError(
            f"{choice!r} is neither a version, such as 3, nor a run id of 32 characters. `swarmcast ui` shows both."
        )
    version = registry.version(number[1])
    if version is None:
        raise ProjectError(f"The model {registry.name!r} has no version {number[1]}. `swarmcast ui` lists them.")
    return version


def _candidate_run(registry: Registry, run_id: str) -> Run:
    found = registry.tracker.find_runs(f"attributes.run_id = '{run_id}'")
    if not found:
        raise ProjectError(f"The experiment {registry.name!r} has no run {run_id}. Copy the id from `swarmcast ui`.")
    if leaks := found[0].data.tags.get("leaks"):
        raise ProjectError(f"The run {run_id} used a protocol that leaks ({leaks}), and cannot become champion.")
    if found[0].data.tags.get("kind") != "candidate":
        raise ProjectError(
            f"The run {run_id}, {found[0].info.run_name!r}, is not a candidate and has no version. "
            "Give the id of a run that is nested under a search."
        )
    return found[0]


def _register_candidate(registry: Registry, run: Run) -> ModelVersion:
    # Promoting a version needs none of the training code.
    from swarmcast_pipelines.operations.refitting import register_candidate

    version = register_candidate(registry, run)
    log_checksums(registry, [version])
    return version
