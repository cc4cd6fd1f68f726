"""How long the files that pile up are kept."""

from datetime import datetime, timedelta
from typing import Annotated

from pydantic import Field

from swarmcast.frozen import Frozen

Days = Annotated[int | None, Field(ge=1, le=36500)]


class Retention(Frozen):
    """For how many days [`swarmcast prune`](retention.md) keeps what is no longer in use. Empty: for ever."""

    dvc_cache_days: Days = 14
    """The outputs of earlier runs of the pipeline, in DVC's cache."""
    versions_days: Days = 30
    """The files of versions that have no alias and that `rollback` cannot reach, and former champions' older states."""
    record_days: Days = 90
    """The record of issued forecasts."""
    reports_days: Days = 30
    """The workbooks and pages in forecasts/, and in MLflow the monitor's files and the logs of updates."""


def days_before(time: datetime, days: int | None) -> datetime:
    """The time before which things are old. With no limit, it is before everything."""
    return datetime(1, 1, 2, tzinfo=time.tzinfo) if days is None else time - timedelta(days)
