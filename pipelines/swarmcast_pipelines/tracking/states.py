"""The states of a version: what its updates have made of the forecaster that was registered.

The version's tag `states` lists those that are kept, and the last of them answers. Their files are artifacts of a run,
and are whole before the tag names them. So an update is one write, and a service learns of it along with the alias.
"""

import secrets
import time
from datetime import date, datetime, timedelta
from typing import Self

from mlflow.entities.model_registry import ModelVersion
from pydantic import Field, TypeAdapter, ValidationError

from swarmcast.forecaster import Forecaster
from swarmcast.frozen import Frozen
from swarmcast.zones import local_time
from swarmcast_serving.folder import STATE_NAME

STATES_TAG = "states"
STATES_FOLDER = "states"


class State(Frozen):
    name: str = Field(pattern=STATE_NAME)
    """The last day learnt, and in hexadecimal the time of writing and a random part. No name is ever used again."""
    run_id: str = Field(pattern=r"^[\w-]+$")
    learnt_until: datetime
    """On the local clock, with its offset if the zone is known."""

    @classmethod
    def new(cls, run_id: str, learnt_until: datetime) -> Self:
        name = f"{last_day(learnt_until):%Y%m%d}-{int(time.time()):08x}{secrets.token_hex(2)}"
        return cls(name=name, run_id=run_id, learnt_until=learnt_until)

    @property
    def path(self) -> str:
        """Among the run's artifacts."""
        return f"{STATES_FOLDER}/{self.name}"


_STATES = TypeAdapter(tuple[State, ...])


def states_of(version: ModelVersion) -> tuple[State, ...]:
    """The oldest first, without the registered one. Anyone can edit the tag, and a spoilt one lists none."""
    try:
        return _STATES.validate_json(version.tags.get(STATES_TAG, "[]"))
    except ValidationError:
        return ()


def has_spoilt_tag(version: ModelVersion) -> bool:
    return not states_of(version) and version.tags.get(STATES_TAG, "[]") != "[]"


def as_tag(states: tuple[State, ...]) -> str:
    return _STATES.dump_json(states).decode()


def seconds_since_written(name: str) -> float:
    return time.time() - int(name.partition("-")[2][:8], 16)


def local_learnt_until(forecaster: Forecaster) -> datetime:
    return local_time(forecaster.learnt_until, forecaster.manifest.preparation.clock.timezone).to_pydatetime()


def last_day(learnt_until: datetime) -> date:
    """The last day learnt from, on the clock of `learnt_until`."""
    return (learnt_until - timedelta(seconds=1)).date()
