"""The sun's position, as the irradiance under a clear sky, and whether a load follows it."""

from contextlib import suppress

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats
from swarmcast.data.splits import Period, Split, divide
from swarmcast.errors import DataError, SettingsError
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.settings.weather import CLEAR_SKY, Location

J2000 = pd.Timestamp("2000-01-01 12:00", tz="UTC")
MOMENTS_AN_HOUR = 6
HIGH_SUN = 0.85
"""The quantile of the clear-sky irradiance above which the sun counts as high."""
LOW_LOAD = 0.1
"""The quantile of the load that stands for its troughs."""


def clear_sky(hours: pd.DatetimeIndex, location: Location) -> Floats:
    """In W/m² on level ground, averaged over the hour from each time, by Haurwitz's model."""
    moments = (np.arange(MOMENTS_AN_HOUR) + 0.5) / MOMENTS_AN_HOUR / 24
    days = ((hours - J2000) / pd.Timedelta(days=1)).to_numpy()[:, None] + moments
    height = np.maximum(_sine_of_elevation(days, location), 1e-3)
    return np.asarray(np.mean(1098 * height * np.exp(-0.057 / height), axis=1).round(1))


def _sine_of_elevation(days: Floats, location: Location) -> Floats:
    """By the Astronomical Almanac's short formulas, from the days since J2000."""
    latitude, longitude = np.radians(location)
    anomaly, tilt = np.radians(357.529 + 0.98560028 * days), np.radians(23.439)
    ecliptic = np.radians(280.459 + 0.98564736 * days + 1.915 * np.sin(anomaly) + 0.02 * np.sin(2 * anomaly))
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    hour_angle = np.radians(280.46062 + 360.98564737 * days) + longitude - ascension
    return np.asarray(
        np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    )


def with_clear_sky(weather: pd.DataFrame, location: Location) -> pd.DataFrame:
    return weather.assign(**{CLEAR_SKY: clear_sky(pd.DatetimeIndex(weather.index.get_level_values("time")), location)})


def looks_solar(readings: Readings, location: Location, split: Split) -> bool:
    """Whether, before the test period, the load falls lower under a high sun than at night. Other loads seldom do."""
    clock, load = readings.source.clock, readings.table.groupby("time")["load"].mean().dropna()
    if not clock.within_day:
        return False
    # Readings that are too few to split have no test period yet.
    with suppress(DataError, SettingsError):
        whole = Period(start=load.index[0], end=clock.shift(load.index[-1], 1))
        load = load[load.index < divide(whole, clock, split).test.start]
    sun = clear_sky(pd.DatetimeIndex(load.index), location)
    return bool(load[sun > np.quantile(sun, HIGH_SUN)].quantile(LOW_LOAD) < load[sun == 0].quantile(LOW_LOAD))
