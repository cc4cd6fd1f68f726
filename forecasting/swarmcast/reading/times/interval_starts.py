"""From times as they are written to the start of each interval in UTC."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.clock import Duration
from swarmcast.errors import DataError
from swarmcast.reading.options import Edge
from swarmcast.reading.stamps import Place, Stamps, as_moments, as_times
from swarmcast.reading.time_formats.fields import DAY, HOUR
from swarmcast.reading.times.lengths import commonest, time_gaps
from swarmcast.reading.times.wall_clock import WallClock
from swarmcast.zones import microseconds, to_utc, to_wall


@dataclass(frozen=True)
class Timeline:
    """A sheet's times, and what is needed to tell apart the hours of a clock change."""

    stamps: Stamps
    zone: str | None
    """The zone of the times that state no offset."""
    runs: Integers
    """A number for each series of each file: the rows whose order means something."""
    values: Floats

    def in_utc(self, shift: Integers | None = None) -> pd.DatetimeIndex:
        stamps = self.stamps if shift is None else replace(self.stamps, wall=self.stamps.wall + _as_lengths(shift))
        return stamps.in_utc(self.zone, self.runs, self.values)


def starts_from_ends(timeline: Timeline, lengths: Integers) -> pd.DatetimeIndex:
    """The start of each interval whose end is given.

    At a clock change some publishers stamp the end in the old time and some in the new. For each such night, the
    convention that leaves fewer skipped or repeated times is used.
    """
    by_wall, by_moment = timeline.in_utc(-lengths), timeline.in_utc() - _as_lengths(lengths)
    differ = microseconds(by_wall) != microseconds(by_moment)
    if not differ.any():
        return by_wall
    days = (microseconds(timeline.stamps.wall) - lengths) // DAY
    rows = np.flatnonzero(np.isin(days, days[differ]))

    def misfits(times: pd.DatetimeIndex) -> Integers:
        night = pd.DataFrame({"run": timeline.runs[rows], "day": days[rows], "time": times[rows]})
        is_misfit = (night["time"].isna() | night.duplicated(keep=False)) & np.isfinite(timeline.values[rows])
        return is_misfit.groupby([night["run"], night["day"]]).transform("sum").to_numpy()

    keeps_wall = np.ones(len(days), dtype=bool)
    keeps_wall[rows] = misfits(by_wall) <= misfits(by_moment)
    return pd.DatetimeIndex(by_wall.where(keeps_wall, by_moment))


def with_starts_in_old_time(timeline: Timeline, starts: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, int]:
    """Corrects starts at a clock change that are stamped in the old time, as in "02:00 to 01:15".

    Such a row is moved to the moment of the change if its own time is skipped or repeated, and no row is there yet.
    Also returns how many were moved.
    """
    wall, zone = timeline.stamps.wall, timeline.zone
    if zone is None or timeline.stamps.offsets is not None:
        return starts, 0
    rows = np.flatnonzero((microseconds(wall) % (HOUR // 2) == 0) & np.isfinite(timeline.values))
    tick = pd.Timedelta(microseconds=1)
    old = (wall[rows] - tick).tz_localize(zone, ambiguous=np.ones(len(rows), dtype=bool), nonexistent="NaT") + tick
    at_change = old.notna() & (old.tz_localize(None) != wall[rows])
    if not at_change.any():
        return starts, 0
    rows, moments = rows[at_change], microseconds(starts).copy()
    night = pd.DataFrame(
        {"run": timeline.runs[rows], "old": microseconds(old[at_change].tz_convert("UTC"))}, index=rows
    )
    night = night[::-1] if np.median(np.diff(microseconds(wall))) < 0 else night
    near = np.isin(moments, night["old"])
    is_free = ~pd.MultiIndex.from_frame(night).isin(list(zip(timeline.runs[near], moments[near], strict=True)))
    is_twice = night.duplicated(keep=False).to_numpy()
    is_skipped = (starts.isna() & (timeline.values != 0))[night.index]
    moved = night[is_free & (is_skipped | is_twice) & ~night.duplicated().to_numpy()]
    moments[moved.index] = moved["old"]
    return as_moments(moments), len(moved)


def starts_of_periods(timeline: Timeline, written: WallClock, place: Place) -> pd.DatetimeIndex:
    """The start of each numbered period.

    On the day of a clock change, periods are either counted from midnight (1 to 23, 1 to 25) or follow the clock.
    """
    ends, period = written.clock.astype(np.int64), written.period
    starts = starts_from_ends(timeline, np.full(len(ends), period))
    which, days = pd.factorize(written.days.astype(np.int64))
    midnight, next_midnight = (microseconds(to_utc(as_times((days + ahead) * DAY), timeline.zone)) for ahead in (0, 1))
    day_length = (next_midnight - midnight)[which]
    is_counted = np.zeros(len(ends), dtype=bool)
    if len(rows := np.flatnonzero(day_length != DAY)) and timeline.stamps.offsets is None:
        is_counted[rows] = _is_counted_from_midnight(timeline, written, rows, day_length[rows])
    starts = starts.where(~is_counted, as_times(midnight[which] + ends - period).tz_localize("UTC"))

    is_beyond = ends > np.where(is_counted, day_length, DAY)
    if (is_wrong := is_beyond & (np.nan_to_num(timeline.values) != 0)).any():
        row = int(np.argmax(is_wrong))
        raise DataError(
            f"{place(row)}: {as_times(days[which[[row]]] * DAY)[0]:%Y-%m-%d} has more than 24 hours, but "
            f"{f'the clocks of {timeline.zone} do not change then' if timeline.zone else 'no zone is known'}. "
            "Pass --timezone with the zone of the data, for example --timezone Europe/London."
        )
    return pd.DatetimeIndex(starts.where(~is_beyond))


def _is_counted_from_midnight(timeline: Timeline, written: WallClock, rows: Integers, day_length: Integers) -> Flags:
    ends = np.where(np.isfinite(timeline.values[rows]), written.clock[rows], np.nan)
    table = pd.DataFrame({"run": timeline.runs[rows], "day": written.days[rows], "end": ends})
    table["early"] = table["end"].where(ends <= 4 * HOUR)
    days = table.groupby(["run", "day"])
    last = days["end"].transform("max")
    skips_an_hour = (days["early"].transform("nunique") * written.period == 3 * HOUR) & (last > 3 * HOUR)
    repeats_an_hour = days["early"].transform("count") > days["early"].transform("nunique")
    short_day, long_day = (last <= day_length) & ~skips_an_hour, (last > DAY) | ((last < DAY) & ~repeats_an_hour)
    return np.where(day_length < DAY, short_day, long_day)


def local_days(timeline: Timeline, local: str | None, edge: Edge) -> Integers:
    """For steps of a day or more: the day that each stamp names, or ends. A stamp need not be at midnight."""
    wall = microseconds(timeline.stamps.wall)
    is_elsewhere = timeline.stamps.offsets is not None or timeline.zone != local
    if is_elsewhere and (wall % DAY).any():
        moments = timeline.in_utc()
        wall = np.where(moments.isna(), wall, microseconds(to_wall(moments, local)))
        return (wall + DAY // 2 - 1) // DAY
    return (wall + DAY // 2 - 1) // DAY if edge == "end" else wall // DAY


def calendar_step(series: Integers, days: Integers, name: str) -> Duration:
    gaps = time_gaps(series, days)
    step = commonest(gaps)
    is_other = np.abs(np.log(gaps / step)) > 0.4
    if len(gaps) >= 8 and np.lib.stride_tricks.sliding_window_view(is_other, 8).all(axis=1).any():
        raise DataError(
            f"{name}: most readings are {step} days apart, but a stretch of them are {commonest(gaps[is_other])}. "
            "Steps of a day or more must keep one length. Leave one stretch out."
        )
    is_in_weeks = step % 7 == 0 and len(gaps) > 1 and not (gaps % 7).any()
    return Duration.of(timedelta(step)) if is_in_weeks else Duration.between_readings(timedelta(step))


def first_days(days: Integers, step: Duration, edge: Edge, *, has_clock: bool) -> pd.DatetimeIndex:
    """The first day of each step. A month's last day names that month, and a week that ends on a date includes it."""
    dates = days.astype("datetime64[D]")
    if step.unit != "mo":
        back = step.length.days - (step.length.days > 1 and not has_clock) if edge == "end" else 0
        return pd.DatetimeIndex(dates - np.timedelta64(back, "D")).as_unit("us")
    months = dates.astype("datetime64[M]")
    is_last = (dates + np.timedelta64(1, "D")).astype("datetime64[M]") != months
    back_by = np.where(dates == months, step.count, step.count - 1) if edge == "end" else is_last * (step.count - 1)
    return pd.DatetimeIndex(months - back_by.astype("timedelta64[M]")).as_unit("us")


def _as_lengths(lengths: Integers) -> pd.TimedeltaIndex:
    return pd.TimedeltaIndex(lengths.astype(np.int64, copy=False).view("timedelta64[us]"), copy=False)
