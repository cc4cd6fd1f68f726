"""Lays out a chart over time, for a template to draw as SVG.

Lines lie in a box that stretches to any width. Labels are placed in per cent outside it, so they keep their size on a
phone, and no script is needed.
"""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.clock import Clock
from swarmcast.rounding import aligned_number
from swarmcast.zones import to_wall
from swarmcast_serving.dashboard.times import name_steps

BOX = 2000
MOST_POINTS = 1500
"""More steps than these are drawn as the means of several."""
MOST_DOTS = 16
WIDE_TICKS, NARROW_TICKS = 14, 4
HOURS_BETWEEN_TICKS = (1, 3, 6, 12)


class Line(NamedTuple):
    kind: str
    """Its class in the style sheet."""
    label: str
    values: Floats
    high: Floats | None = None
    """For a band, of which `values` is the lower edge."""


class Shape(NamedTuple):
    kind: str
    label: str
    path: str
    dots: str


class Tick(NamedTuple):
    percent: float
    label: str
    starts_period: bool = False
    """Whether the label names the time after it, as a day's does."""


@dataclass(frozen=True)
class Chart:
    axis: str
    shapes: tuple[Shape, ...]
    levels: tuple[Tick, ...]
    wide_ticks: tuple[Tick, ...]
    narrow_ticks: tuple[Tick, ...]
    steps_a_point: int
    times: list[str]
    readouts: dict[str, list[str]]
    """By label: the values as text, with "" for none."""

    @classmethod
    def of(cls, times: pd.DatetimeIndex, clock: Clock, lines: Sequence[Line], axis: str) -> Self | None:
        """`times` are consecutive steps in UTC. The first line is drawn on top. None if no line has a value."""
        if not (lines := [line for line in lines if np.isfinite(line.values).any()]):
            return None
        every = math.ceil(len(times) / MOST_POINTS)
        if every > 1:
            times, lines = times[::every], [_averaged(line, every) for line in lines]
        values = np.concatenate([edge for line in lines for edge in (line.values, line.high) if edge is not None])
        levels = _round_levels(float(np.nanmin(values)), float(np.nanmax(values)))
        x = np.linspace(0, BOX, len(times)) if len(times) > 1 else np.array([BOX / 2])
        size = float(np.nanmax(np.abs(values)))
        wall = to_wall(times, clock.timezone)
        return cls(
            axis=axis,
            shapes=tuple(_shape(line, x, levels[0], levels[-1]) for line in lines),
            levels=_level_ticks(levels),
            wide_ticks=_time_ticks(wall, 100 * x / BOX, clock, WIDE_TICKS),
            narrow_ticks=_time_ticks(wall, 100 * x / BOX, clock, NARROW_TICKS),
            steps_a_point=every,
            times=name_steps(times, clock),
            readouts={line.label: _readout(line, size) for line in lines},
        )

    @property
    def margin(self) -> int:
        """The room that the labels of the levels need, as one of the style sheet's sizes."""
        return min(max((max(len(level.label) for level in self.levels) + 1) // 2, 2), 6)

    @property
    def points(self) -> str:
        """What the script shows at the pointer."""
        return json.dumps([self.times, *self.readouts.values()], separators=(",", ":"), ensure_ascii=False)


def _averaged(line: Line, every: int) -> Line:
    def means(values: Floats) -> Floats:
        return pd.Series(values).groupby(np.arange(len(values)) // every).mean().to_numpy()

    return line._replace(values=means(line.values), high=None if line.high is None else means(line.high))


def _round_levels(lowest: float, highest: float) -> Floats:
    """A few round values that span the range."""
    if highest - lowest <= 1e-6 * abs(highest):
        room = abs(highest) / 10 or 1
        lowest, highest = lowest - room * bool(lowest), highest + room
    rough = (highest - lowest) / 6
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    levels: Floats = np.arange(math.floor(lowest / step), math.ceil(highest / step) + 1) * float(step)
    return levels


def _level_ticks(levels: Floats) -> tuple[Tick, ...]:
    decimals = max(-math.floor(math.log10(levels[1] - levels[0]) + 1e-9), 0)
    heights = np.linspace(100, 0, len(levels))
    return tuple(Tick(round(at, 2), f"{level:z,.{decimals}f}") for at, level in zip(heights, levels, strict=True))


def _runs(values: Floats) -> Iterator[Integers]:
    """The positions of each unbroken stretch, so that a gap stays a gap."""
    present = np.flatnonzero(np.isfinite(values))
    yield from filter(len, np.split(present, np.flatnonzero(np.diff(present) > 1) + 1))


def _shape(line: Line, x: Floats, bottom: float, top: float) -> Shape:
    def points(across: Floats, values: Floats) -> str:
        heights = BOX * (top - values.astype(float)) / (top - bottom)
        return " ".join(f"{at:.1f},{height:.0f}" for at, height in zip(across, heights, strict=True))

    parts, dots = [], []
    for run in _runs(line.values if line.high is None else line.values + line.high):
        across, low = x[run], line.values[run]
        if line.high is None:
            parts.append(f"M{points(across, low)}")
            if len(run) == 1 or len(x) <= MOST_DOTS:
                dots += [f"M{point}h0" for point in points(across, low).split()]
            continue
        high = line.high[run]
        if len(run) == 1:
            across, low, high = across + np.array([-BOX, BOX]) / max(100, 2 * len(x)), low.repeat(2), high.repeat(2)
        parts.append(f"M{points(across, low)} {points(across[::-1], high[::-1])}z")
    return Shape(line.kind, line.label, "".join(parts), "".join(dots))


def _readout(line: Line, size: float) -> list[str]:
    edges = [line.values] if line.high is None else [line.values, line.high]
    return [
        "" if math.isnan(sum(values)) else " to ".join(aligned_number(value, size) for value in values)
        for values in zip(*(edge.tolist() for edge in edges), strict=True)
    ]


def _time_ticks(wall: pd.DatetimeIndex, percents: Floats, clock: Clock, most: int) -> tuple[Tick, ...]:
    """At the finest round times of which there are no more than `most`."""

    def starts(length: str) -> Integers:
        periods = wall.floor(length)
        return np.flatnonzero(np.r_[periods[0] == wall[0], periods[1:] != periods[:-1]])

    if not clock.within_day or wall[-1] - wall[0] < pd.Timedelta(hours=2):
        form = "%H:%M" if clock.within_day else "%b %Y" if clock.resolution.unit == "mo" else "%-d %b"
        spaced = range(0, len(wall), math.ceil(len(wall) / min(most, 8)))
        return tuple(Tick(round(percents[at], 2), wall[at].strftime(form)) for at in spaced)
    days = starts("1D")
    for hours in HOURS_BETWEEN_TICKS:
        if len(found := starts(f"{hours}h")) <= min(most, 9):
            named = days if wall[-1].date() != wall[0].date() else ()
            forms = ["%a %-d" if at in named else "%H:%M" for at in found]
            return tuple(
                Tick(round(percents[at], 2), wall[at].strftime(form)) for at, form in zip(found, forms, strict=True)
            )
    every = math.ceil(len(days) / most)
    form = "%a %-d" if every == 1 else "%-d %b"
    return tuple(Tick(round(percents[at], 2), wall[at].strftime(form), starts_period=True) for at in days[::every])
