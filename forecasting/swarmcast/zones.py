"""Between UTC, in which times are kept, and the wall clock. A zone of None is a fixed clock, kept as if it were UTC."""

import re
import zoneinfo
from datetime import date, datetime
from typing import Annotated

import numpy as np
import numpy.typing as npt
import pandas as pd
from pydantic import AfterValidator

from swarmcast.arrays import Integers
from swarmcast.errors import nearest
from swarmcast.zone_rules import prefer_tzdata

# Here, because every process that handles a time imports this module: commands, workers and the service.
prefer_tzdata()

FIXED_OFFSET = re.compile(r"UTC[+-](0\d|1[0-4]):[0-5]\d")
UTC_TIMES = pd.DatetimeTZDtype("us", "UTC")


def _known_zone(name: str) -> str:
    if FIXED_OFFSET.fullmatch(f"UTC{name}"):
        return f"UTC{name}"
    if not FIXED_OFFSET.fullmatch(name):
        try:
            zoneinfo.ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            closest = nearest(name, sorted(zoneinfo.available_timezones()))
            raise ValueError(f"{name!r} is not a time zone. The nearest is {closest!r}") from None
    return name


ZoneName = Annotated[str, AfterValidator(_known_zone)]


def in_utc(moments: npt.NDArray[np.datetime64]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(moments.astype("datetime64[us]").view(np.int64), dtype=UTC_TIMES)


def microseconds(times: "pd.DatetimeIndex | pd.Series[pd.Timestamp]") -> Integers:
    return times.to_numpy(dtype="datetime64[us]").view(np.int64)


def to_local(times: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    """Times as users see them: with their offset when the zone is known."""
    return times.tz_convert(zone)


def to_wall(times: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    local = to_local(times, zone)
    return local.tz_localize(None) if zone else local


def to_utc(wall: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    """The first moment at which the clock shows each time, or has jumped past it."""
    first_of_two = np.ones(len(wall), dtype=bool)
    return wall.tz_localize(zone or "UTC", ambiguous=first_of_two, nonexistent="shift_forward").tz_convert("UTC")


def moment_in_utc(wall: date, zone: str | None) -> pd.Timestamp:
    """As `to_utc`, and far quicker for one time."""
    local = pd.Timestamp(wall).as_unit("us").tz_localize(zone or "UTC", ambiguous=True, nonexistent="shift_forward")
    return local.tz_convert("UTC")


def local_time(time: datetime, zone: str | None) -> pd.Timestamp:
    return pd.Timestamp(time).tz_convert(zone)


def as_text(local_times: "pd.Series[pd.Timestamp]") -> list[str]:
    """ISO 8601, with the offset if the times have a zone."""
    return [time.isoformat() for time in pd.DatetimeIndex(local_times).to_pydatetime()]
