"""Where the weather is fetched for, and the record of what has been fetched."""

from datetime import UTC, date, datetime, time, timedelta
from math import ceil
from typing import Annotated, Self

import pandas as pd
from pydantic import BeforeValidator, Field

from swarmcast.clock import DAY, Clock
from swarmcast.errors import SettingsError
from swarmcast.frozen import Frozen
from swarmcast.schedule import Schedule
from swarmcast.tasks import MOST_DAYS, Task

CREDIT = "Weather data by Open-Meteo.com (https://open-meteo.com/), under CC BY 4.0, averaged over each hour."
CLEAR_SKY = "clear_sky_irradiance"
"""The fetched files' column for the position of the sun."""
HOUR = timedelta(hours=1)
FIRST_PAST_FORECASTS = date(2024, 1, 1)
"""Open-Meteo began to keep earlier forecasts in that month."""
MOST_PREVIOUS_DAYS = 7
PUBLICATION_LAG = timedelta(hours=12)
"""From the start of a weather model's run until it is surely out. The slowest models take 8 hours, and a value that is
interpolated between a model's steps may draw on the run after."""


def _coordinates(location: object) -> object:
    parts = location.split(",") if isinstance(location, str) else location
    try:
        latitude, longitude = map(float, parts if isinstance(parts, list | tuple) else ())
    except (TypeError, ValueError):
        raise ValueError(
            f"{location!r} is not a latitude and a longitude. Write them in degrees, with south and west negative, "
            "such as -33.87,151.21"
        ) from None
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise ValueError(
            f"{latitude:g},{longitude:g} is not on Earth. Give the latitude first, from -90 to 90, and then the "
            "longitude, from -180 to 180"
        )
    return latitude, longitude


Location = Annotated[tuple[float, float], BeforeValidator(_coordinates)]


def show_location(location: Location) -> str:
    return f"{location[0]},{location[1]}"


class Weather(Frozen):
    """What `swarmcast weather` fetches from Open-Meteo."""

    location: Location | None = None
    """The latitude and the longitude in degrees, with south and west negative. Empty: no weather is fetched."""
    prefix: str = Field(default="", pattern=r"^[A-Za-z0-9_.-]{0,40}$")
    """Put before the name of each fetched column, to keep it apart from a column of your own."""


class RunPlan(Frozen):
    """Past forecasts are kept as one weather run a day."""

    hour: int
    """In UTC, at which each run is issued."""
    days: int
    """How many days a run covers. They start `PUBLICATION_LAG` before it is issued."""

    @classmethod
    def of(cls, task: Task, clock: Clock, hour: int | None = None) -> Self:
        """The shortest runs that serve the task. Unless `hour` is given, they come out just before its issue time."""
        if not Schedule.of(task, clock).is_daily:
            length = task.steps * clock.resolution.length
            if length > MOST_DAYS * DAY:
                raise SettingsError(
                    f"task.steps reaches {length / DAY:.0f} days ahead, and fetched weather at most {MOST_DAYS}. "
                    "Lower task.steps, or do without a location."
                )
            return cls(hour=hour or 0, days=ceil((PUBLICATION_LAG + DAY + length) / DAY))
        months = pd.date_range(FIRST_PAST_FORECASTS, periods=120, freq="MS", tz="UTC").tz_convert(clock.timezone)
        in_utc = [DAY - task.gap - (month.utcoffset() or timedelta(0)) for month in months]
        earliest, latest = min(in_utc), max(in_utc)
        hour = earliest // HOUR % 24 if hour is None else hour
        # Counted to the end of a day of winter time, which also covers the day of 25 hours.
        age = (earliest - hour * HOUR) % DAY + latest - earliest
        return cls(hour=hour, days=ceil((PUBLICATION_LAG + age + task.gap + task.days * DAY) / DAY))

    def latest_run(self, moment: datetime) -> datetime:
        """When the last run at or before this moment in UTC is issued."""
        return datetime.combine((moment - self.hour * HOUR).date(), time(self.hour), UTC)

    @property
    def caveat(self) -> str | None:
        if self.days <= MOST_PREVIOUS_DAYS:
            return None
        return (
            f"Open-Meteo's past forecasts reach {(MOST_PREVIOUS_DAYS * DAY - PUBLICATION_LAG) / DAY:g} days ahead. "
            "Beyond that, each run repeats its last days' mean for the hour, so training and backtest have poorer "
            "weather there than a real forecast gives."
        )


class FetchedFile(Frozen):
    first: date
    last: date
    """The UTC days that need not be asked for again."""
    plan: RunPlan | None = None
    """Empty for observed weather."""
    rows: int
    """Without any, there is no file."""
    gaps: int
    """The hours for which Open-Meteo lacked a value."""


class WeatherRecord(Frozen):
    """It lies among the fetched files, so that DVC versions them together."""

    location: Location
    time_column: str
    station_column: str | None = None
    """A column that names one station in every row."""
    columns: tuple[str, ...]
    clock: Clock
    """Of the readings."""
    plan: RunPlan | None = None
    """That of the last fetch that finished. Empty until one has."""
    runs_start: date | None = None
    """The UTC day of the first run of past forecasts that lacks no value."""
    files: dict[str, FetchedFile] = Field(default={})

    def why_unfit(self, weather: Weather, task: Task) -> str | None:
        """What keeps these files from being trained on with such settings."""
        if weather.location and weather.location != self.location:
            return f"is for {show_location(self.location)}, and weather.location is {show_location(weather.location)}"
        if self.plan is None:
            return "is not complete"
        if self.runs_start and RunPlan.of(task, self.clock, self.plan.hour).days > self.plan.days:
            return "does not reach as far ahead as the task does"
        return None
