"""Local times in words."""

from collections.abc import Iterator
from datetime import datetime

import pandas as pd

from swarmcast.clock import DAY, Clock
from swarmcast.zones import local_time, to_local, to_utc, to_wall


def name_steps(times: pd.DatetimeIndex, clock: Clock) -> list[str]:
    """`times` are in UTC."""
    local = to_local(times, clock.timezone).to_pydatetime()
    if clock.within_day:
        return [f"{time:%a %-d %b} {time_of_day(time)}" for time in local]
    return [f"{time:%B %Y}" if clock.resolution.unit == "mo" else f"{time:%a %-d %b %Y}" for time in local]


def time_of_day(local: datetime) -> str:
    """With the zone's abbreviation in the hour that occurs twice."""
    is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return f"{local:%H:%M %Z}" if is_repeated else f"{local:%H:%M}"


def on_the_clock(time: datetime, clock: Clock) -> datetime:
    """A time without an offset is local already."""
    return local_time(time, clock.timezone).to_pydatetime() if time.tzinfo else time


def name_moment(time: datetime, clock: Clock) -> str:
    local = on_the_clock(time, clock)
    return f"{local:%a %-d %b %Y}, {time_of_day(local)}"


def about_clock_changes(times: pd.DatetimeIndex, clock: Clock) -> Iterator[str]:
    days = to_wall(times, clock.timezone).normalize().unique()
    lengths = to_utc(days + DAY, clock.timezone) - to_utc(days, clock.timezone)
    for day, length in zip(days, lengths, strict=True):
        if length != DAY and clock.resolution.length <= DAY:
            way = "back" if length > DAY else "forward"
            yield f"The clocks go {way} on {day:%A %-d %B}, which has {length.total_seconds() / 3600:g} hours."
