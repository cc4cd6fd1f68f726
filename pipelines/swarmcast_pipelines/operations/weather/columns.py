"""Fits the fetched columns to a project's own readings."""

from collections.abc import Iterator

from swarmcast.errors import SettingsError, listed
from swarmcast.reading.columns.names import folded
from swarmcast.reading.readings import Readings
from swarmcast.zones import local_time
from swarmcast_pipelines.operations.weather.open_meteo import VARIABLES
from swarmcast_pipelines.settings.weather import CLEAR_SKY, HOUR, Location, WeatherRecord, show_location

PREFIX = "open_meteo_"
MOST_HOURS_FROM_SUN = 3.5
"""No country's clock is further from solar time than that of western China, at about three hours."""


def fetched_columns(prefix: str) -> tuple[str, ...]:
    return tuple(prefix + name for name in (*VARIABLES, CLEAR_SKY))


def taken_columns(own: Readings, prefix: str) -> list[str]:
    """The user's columns that fetched ones would be merged with, whatever their unit and source."""
    fetched = set(map(folded, fetched_columns(prefix)))
    return [name for name in own.other_columns if folded(name) in fetched]


def empty_record(own: Readings, location: Location, prefix: str) -> WeatherRecord:
    """The record of a folder of weather that can be joined to these readings."""
    options, clock = own.source.options, own.source.clock
    if clock.timezone is None:
        raise SettingsError(
            "The readings' times have no zone, so fetched weather cannot be joined to them. Name it with --timezone "
            "(data.timezone in a project), such as Europe/Berlin, or UTC+01:00 for a clock without daylight saving."
        )
    if taken := taken_columns(own, prefix):
        raise SettingsError(
            f"Your own files have {listed(taken)}, which the fetched weather would be mixed with. Rename yours, or set "
            f"weather.prefix to {PREFIX} and put that before the fetched names under covariates.known."
        )
    # The reader takes a weather file's times for ends if their column is named like the load's and those are ends.
    is_ambiguous = options.stamps == "end" and tuple(map(folded, options.time)) == ("time",)
    return WeatherRecord(
        location=location,
        time_column="start_time" if is_ambiguous else "time",
        # Where each file is a series, each file of weather would otherwise be a station of its own.
        station_column=options.series if options.series in ("file", "sheet") else None,
        columns=fetched_columns(prefix),
        clock=clock,
    )


def location_warnings(own: Readings, location: Location) -> Iterator[str]:
    """A lost minus sign or a swapped pair gives plausible weather of another place."""
    zone = own.source.clock.timezone
    offset = local_time(own.table["time"].max(), zone).utcoffset()
    if zone == "UTC" or offset is None:
        return
    apart = abs((offset / HOUR - location[1] / 15 + 12) % 24 - 12)
    if apart > MOST_HOURS_FROM_SUN:
        yield (
            f"At {show_location(location)} the sun is {apart:.0f} hours from the clock of {zone}. Check that the "
            "latitude comes first, and that south and west are negative."
        )
