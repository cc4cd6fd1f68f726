"""Keeps a search from starting again when the calendar changes.

Which hyperparameters are good hardly depends on a few days. So a study is named without its calendar, and keeps the one
that it began with, under which all its candidates stay comparable.
"""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from optuna.storages import BaseStorage

from swarmcast.calendars import Calendar
from swarmcast.data.panel import Status
from swarmcast.data.prepared import Prepared
from swarmcast.preparing import prepare
from swarmcast.reading.readings import Readings
from swarmcast.zones import local_time
from swarmcast_pipelines.fingerprints import content_hash
from swarmcast_pipelines.project import Project

ATTRIBUTE = "calendar"


def digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def hash_without_calendar(project: Project, prepared: Prepared) -> str:
    """Of all else that the prepared data was made from."""
    settings = prepared.preparation.model_dump(mode="json", include={"covariates", "cleaning", "filter", "leaks"})
    return digest(content_hash(project.readings), settings, prepared.periods.model_dump(mode="json"))


def past_of(calendar: Calendar, prepared: Prepared) -> Calendar:
    """The part that can reach training."""
    panel = prepared.panel
    last = panel.times[np.flatnonzero((panel.status != Status.MISSING).any(axis=0))[-1]]
    return calendar.until(local_time(last, panel.clock.timezone).date())


def calendar_of_studies(storage: BaseStorage, key: str, present: Calendar) -> Calendar:
    """That of the first study with this key, or else the present one."""
    kept = (study.user_attrs.get(ATTRIBUTE, {}) for study in storage.get_all_studies())
    return next((Calendar.model_validate(each[key]) for each in kept if key in each), present)


def keep_calendar(storage: BaseStorage, study: str, key: str, calendar: Calendar) -> None:
    number = storage.get_study_id_from_name(study)
    storage.set_study_user_attr(number, ATTRIBUTE, {key: calendar.model_dump(mode="json")})


@contextmanager
def prepared_under(calendar: Calendar, project: Project, prepared: Prepared) -> Iterator[Path]:
    """The folder of the data as this calendar prepares it. That is the project's own, unless past days differ."""
    if past_of(calendar, prepared) == past_of(prepared.preparation.calendar, prepared):
        yield project.prepared
        return
    sections = project.settings.model_copy(update={"calendar": calendar}).for_preparing()
    with project.scratch() as scratch:
        prepare(Readings.load(project.readings), **sections).save(scratch / "prepared")
        yield scratch / "prepared"
