"""Puts each weather run on the load's steps, for files and for requests alike."""

from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.clock import Clock, Duration
from swarmcast.errors import TooLargeError
from swarmcast.reading.columns.units import quantity_by_unit
from swarmcast.reading.runs import ISSUED, WeatherRuns
from swarmcast.reading.stamps import as_moments
from swarmcast.reading.steps.resampling import step_ends
from swarmcast.reading.steps.rows import LENGTH, length_of, series_numbers, step_of, value_columns
from swarmcast.reading.time_formats.fields import DAY, HOUR
from swarmcast.reading.times.lengths import usual_step
from swarmcast.zones import microseconds, to_wall

LEAST_COVERAGE = 0.8
"""Of a step, by one run. The mean of a run's last morning must not pass for that of the day."""
LONGEST_MODEL_STEP = 12 * HOUR


class _Spread(NamedTuple):
    rows: Integers
    """For each value, a row of its run."""
    steps: Integers
    values: Floats


def with_lengths(frame: pd.DataFrame, clock: Clock) -> pd.DataFrame:
    """In order of series, run and time, with the LENGTH for which each row holds. Runs often thin out further ahead."""
    order = np.lexsort((microseconds(frame["time"]), microseconds(frame[ISSUED]), series_numbers(frame)))
    frame = frame.iloc[order].reset_index(drop=True)
    times = microseconds(frame["time"])
    distinct = np.unique(times)
    usual = usual_step(np.diff(distinct)) if len(distinct) > 1 else length_of(clock.resolution)
    after = np.r_[np.where(_opens_run(frame)[1:], np.nan, np.diff(times)), np.nan]
    before, after_next = np.roll(after, 1), np.roll(after, -1)
    # A gap that does not recur is a missing row.
    lengths = np.where(after == after_next, after, np.fmin(before, after))
    # An archive of what was forecast one, two and three days before each hour has a day between a run's rows.
    lengths = np.where(np.isnan(lengths) | (lengths > max(usual + HOUR, LONGEST_MODEL_STEP)), usual, lengths)
    return frame.assign(**{LENGTH: _by_the_calendar(times, lengths.astype(np.int64), clock.timezone)})


def _by_the_calendar(times: Integers, lengths: Integers, zone: str | None) -> Integers:
    """Rows for whole local days or months get the length of their own."""
    days = np.where(lengths >= DAY - HOUR, np.round(lengths / DAY), 0)
    for count in np.unique(days[days > 0]):
        rows = np.flatnonzero(days == count)
        rows = rows[microseconds(to_wall(as_moments(times[rows]), zone)) % DAY == 0]
        clock = Clock(resolution=Duration.between_readings(timedelta(days=count)), timezone=zone)
        lengths[rows] = step_ends(as_moments(times[rows]), clock) - times[rows]
    return lengths


def runs_on_steps(frames: list[pd.DataFrame], clock: Clock, anchor: pd.Timestamp, most_rows: int) -> WeatherRuns:
    """`frames` are as `with_lengths` gives them, and `anchor` is the start of any step.

    As with observed weather, a step has the mean of the values that start in it, or else the one that still holds.
    """
    span = _common_span(frames, clock, anchor)
    if span > length_of(clock.resolution):
        anchor = frames[0]["time"].iloc[0]
    grid = Clock(resolution=step_of(span), timezone=clock.timezone) if span else clock
    if sum(frame[LENGTH].to_numpy(float).sum() for frame in frames) / length_of(grid.resolution) > most_rows:
        raise TooLargeError(
            f"The weather runs have more than {most_rows:,} steps of {grid.resolution}. Give fewer or shorter runs."
        )
    tables = [_on_grid(frame, grid, anchor, clock) for frame in frames]
    return WeatherRuns.from_table(tables[0] if len(tables) == 1 else pd.concat(tables, ignore_index=True), span or 1)


def _common_span(frames: list[pd.DataFrame], clock: Clock, anchor: pd.Timestamp) -> int:
    """The longest stretch of whole steps on which every run is constant. 0 for steps that follow the calendar."""
    if not clock.within_day:
        return 0
    step, first = length_of(clock.resolution), microseconds(frames[0]["time"])[0]
    lengths = [np.gcd.reduce(np.r_[frame[LENGTH], microseconds(frame["time"]) - first]) for frame in frames]
    span = int(np.gcd.reduce([*lengths, LONGEST_MODEL_STEP]))
    return step if span % step or (first - microseconds(pd.DatetimeIndex([anchor]))[0]) % step else span


def _on_grid(frame: pd.DataFrame, grid: Clock, anchor: pd.Timestamp, clock: Clock) -> pd.DataFrame:
    names, times, lengths = value_columns(frame), microseconds(frame["time"]), frame[LENGTH].to_numpy()
    first, last = (grid.steps_in(end - anchor) for end in as_moments(np.array([times.min(), (times + lengths).max()])))
    edges = microseconds(grid.grid(anchor, first - 2, last - first + 5))
    steps: Integers = np.searchsorted(edges, times, side="right") - 1
    is_summed = np.array([quantity_by_unit(name) == "energy" for name in names])
    rates = frame[names].to_numpy(dtype=float, copy=True)
    rates[:, is_summed] /= lengths[:, None]

    opens_run = _opens_run(frame)
    taken_from = np.r_[np.where(opens_run[1:], len(edges), steps[1:]), len(edges)]
    ends = np.minimum(np.searchsorted(edges, times + lengths), taken_from)
    parts = [_means(rates, lengths, steps, opens_run, np.diff(edges)), _held(rates, steps, ends)]
    rows, steps, values = parts[0] if not len(parts[1].rows) else map(np.concatenate, zip(*parts, strict=True))
    values[:, is_summed] *= length_of(clock.resolution) if clock.within_day else np.diff(edges)[steps, None]
    keys = {name: frame[name].array[rows] for name in ("series", ISSUED) if name in frame}
    return pd.DataFrame(
        {**keys, "time": as_moments(edges[steps]), **dict(zip(names, values.T, strict=True))}, copy=False
    )


def _means(rates: Floats, lengths: Integers, steps: Integers, opens_run: Flags, step_lengths: Integers) -> _Spread:
    firsts = np.flatnonzero(opens_run | (np.diff(steps, prepend=-1) != 0))
    needed = LEAST_COVERAGE * step_lengths[steps[firsts]]
    means = np.empty((len(firsts), rates.shape[1]))
    is_alone = np.diff(firsts, append=len(steps)) == 1
    for mean, column in zip(means.T, rates.T, strict=True):
        weights = np.where(np.isfinite(column), lengths, 0)
        covered = np.add.reduceat(weights, firsts)
        mean[:] = np.add.reduceat(np.nan_to_num(column) * weights, firsts) / np.maximum(covered, 1)
        # Weighting must not change the last digit of a value that stands alone.
        mean[is_alone] = column[firsts[is_alone]]
        mean[covered < needed] = np.nan
    return _Spread(firsts, steps[firsts], means)


def _held(rates: Floats, steps: Integers, ends: Integers) -> _Spread:
    """The steps after each row's own, up to `ends`."""
    counts = np.maximum(ends - steps - 1, 0)
    rows = np.repeat(np.arange(len(steps)), counts)
    return _Spread(rows, steps[rows] + 1 + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows], rates[rows])


def _opens_run(frame: pd.DataFrame) -> Flags:
    return np.asarray(np.r_[True, (np.diff(microseconds(frame[ISSUED])) != 0) | (np.diff(series_numbers(frame)) != 0)])
