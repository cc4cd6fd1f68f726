"""Readings as the sample stores them: with the data set's names and stamps, so that the same options read both."""

from datetime import datetime

import pandas as pd

from swarmcast.clock import Clock
from swarmcast.reading.options import ReadingOptions


def as_stored(table: pd.DataFrame, options: ReadingOptions, clock: Clock, zone: str | None) -> pd.DataFrame:
    """`options` are the sample's. `zone` is the one that the data set states, which weather without one takes too."""
    times = (table["time"] + _shift(options, clock)).dt.tz_convert(clock.timezone and (zone or clock.timezone))
    names = {"time": options.time[0], "series": options.series, "load": options.targets[0]}
    return table.assign(time=times).rename(columns=names)


def is_before(stored: pd.DataFrame, moment: datetime, options: ReadingOptions, clock: Clock) -> "pd.Series[bool]":
    return pd.to_datetime(stored[options.time[0]], utc=True) - _shift(options, clock) < moment


def _shift(options: ReadingOptions, clock: Clock) -> pd.Timedelta:
    return pd.Timedelta(clock.resolution.length if options.stamps == "end" else 0)
