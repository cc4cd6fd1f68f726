"""Changes which state of the champion answers, one command at a time."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from functools import cache

from filelock import FileLock, Timeout

from swarmcast.errors import ForecasterError, SettingsError
from swarmcast.evaluation.comparison import panel_for
from swarmcast.forecaster import Forecaster
from swarmcast.reading.reader import read_readings
from swarmcast_models.updating import require_learning
from swarmcast_pipelines.champions.calendars import about_outdated_calendar, give_calendar
from swarmcast_pipelines.champions.kept import KeptStates
from swarmcast_pipelines.databases import lock_file
from swarmcast_pipelines.failures.explaining import explain
from swarmcast_pipelines.failures.secrets import without_secrets
from swarmcast_pipelines.operations.updating.learning import Learner, Learnt
from swarmcast_pipelines.operations.updating.outcome import Outcome, member_scores
from swarmcast_pipelines.project import Project, ProjectError
from swarmcast_pipelines.tracking.registry import Registry, identify
from swarmcast_pipelines.tracking.state_log import STATES_KEPT, StateLog, StatesChangedError, trim_other_versions
from swarmcast_pipelines.tracking.states import local_learnt_until


def update_champion(registry: Registry) -> Outcome:
    """It reads data/raw/ itself, so that new files count before any `dvc repro`."""
    with _alone(registry.tracker.project):
        with suppress(StatesChangedError):
            return _update(registry)
        # Another machine was quicker, and has most likely left nothing to learn.
        return _update(registry)


def go_back(registry: Registry, day: date) -> Outcome:
    """To the latest kept state that has learnt nothing after this day. Later ones are dropped."""
    with _alone(registry.tracker.project):
        kept = KeptStates(registry, registry.require_champion())
        position = kept.latest_before(min(day, date.max - timedelta(days=1)) + timedelta(days=1))
        if position is None:
            raise ProjectError(
                f"Version {kept.version.version} has no state of {day} or before: it was registered having learnt "
                f"up to {kept.last_days[0]}. Give that day or a later one, or run `swarmcast rollback`."
            )
        note = (
            f"It went back from {kept.last_days[-1]}. The next `swarmcast update` learns the later days again, from "
            "data/raw/ as it is then, so correct or delete wrong readings first."
            if position < kept.latest
            else "That is its latest state, so nothing has changed."
        )
        snapshot = kept.open(position)
        notes = (note, *about_outdated_calendar(snapshot.forecaster, registry.tracker.project))
        return _record(registry, kept, Learnt(position, snapshot, notes=notes))


def list_states(registry: Registry) -> Outcome:
    kept = KeptStates(registry, registry.require_champion())
    position, snapshot = kept.open_or_earlier(kept.latest)
    return _outcome(kept, Learnt(position, snapshot, notes=_about_damage(kept, position)), kept.last_days)


def _update(registry: Registry) -> Outcome:
    project, kept = registry.tracker.project, KeptStates(registry, registry.require_champion())
    readings = cache(lambda: read_readings(project.raw, project.settings.data))
    if about_calendar := give_calendar(registry, kept, project.settings.calendar, readings):
        kept = KeptStates(registry, registry.require_champion())
    position, present = kept.open_or_earlier(kept.latest)
    try:
        _require_learning(present.forecaster, str(kept.version.version), project)
    except (ForecasterError, SettingsError) as error:
        if not about_calendar:
            raise
        return _outcome(kept, Learnt(position, present, notes=(*about_calendar, str(error))), kept.last_days)
    raw = panel_for(present.forecaster, readings())
    learnt = Learner(kept, raw, project.settings.training.own_sources).learn(position, present)
    if not (learnt.days or learnt.notes or learnt.refusal):
        learnt = learnt.after_noting("There is no whole new day in data/raw/.")
    if other_unit := present.forecaster.manifest.about_other_unit(readings().source.units):
        learnt = learnt.after_noting(other_unit)
    return _record(registry, kept, learnt.after_noting(*about_calendar, *_about_damage(kept, position)))


def _record(registry: Registry, kept: KeptStates, learnt: Learnt) -> Outcome:
    """The charts come first, since writing them twice does no harm. A failure in tidying up costs only a note."""
    log, earlier, last_days = StateLog(registry, kept.version), kept.updates[: learnt.start], kept.last_days
    learnt_until, later_days = local_learnt_until(learnt.snapshot.forecaster), last_days[1 : learnt.start + 1]
    is_new = learnt.days > 0
    if is_new:
        later_days = (*later_days, learnt.snapshot.last_day)[-STATES_KEPT:]
        with registry.tracker.project.scratch() as scratch:
            learnt.snapshot.save(scratch)
            log.log_members(learnt.members, last_days[0])
            log.add(earlier, scratch, learnt_until)
    elif earlier != kept.updates:
        log.keep_only(earlier)
    outcome = _outcome(kept, learnt, (last_days[0], *later_days))
    if not (is_new or earlier != kept.updates or learnt.refusal):
        return outcome
    try:
        log.remove_unused_files()
        trim_other_versions(registry, kept.version)
    except Exception as error:  # Each kind of artifact store raises its own library's errors.
        cause = explain(error) or without_secrets(str(error))
        outcome = outcome.model_copy(update={"notes": (*outcome.notes, f"Old states were not removed. {cause}")})
    text = "\n\n".join(filter(None, (outcome.refusal, outcome.in_words())))
    log.log_outcome(text, learnt_until, refused=bool(outcome.refusal))
    return outcome


def _outcome(kept: KeptStates, learnt: Learnt, states: tuple[date, ...]) -> Outcome:
    return Outcome(
        **identify(kept.version).identity,
        learnt_until=local_learnt_until(learnt.snapshot.forecaster).isoformat(),
        days=learnt.days,
        notes=learnt.notes,
        refusal=learnt.refusal,
        members=member_scores(learnt.snapshot.members),
        unit=learnt.snapshot.forecaster.unit.symbol,
        states=states,
    )


def _about_damage(kept: KeptStates, position: int) -> tuple[str, ...]:
    if position == kept.latest:
        return ()
    return (f"Its states after {kept.last_days[position]} cannot be loaded. An update learns those days again.",)


def _require_learning(forecaster: Forecaster, version: str, project: Project) -> None:
    is_off = project.settings.update.every == "never"
    if forecaster.manifest.format_version == 1:
        setting = "add the line `update: {every: 1d}` to params.yaml, then " * is_off
        raise ForecasterError(
            f"Version {version} has format 1, which cannot learn. It goes on serving. For a champion that learns, "
            f"{setting}retrain with `dvc repro`. If its winner is not promoted, run `swarmcast promote VERSION`."
        )
    require_learning(forecaster)
    if is_off:
        raise SettingsError(f"update.every is `never` in {project.params.name}. To update the champion, set it to 1d.")


@contextmanager
def _alone(project: Project) -> Iterator[None]:
    lock = FileLock(lock_file(project, "update"))
    try:
        lock.acquire(blocking=False)
    except Timeout:
        print("Waiting for another `swarmcast update` to finish.", file=sys.stderr, flush=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
