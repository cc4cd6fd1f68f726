"""Turns the forecast of an ordinary day into that of a named one."""

import math
from dataclasses import replace
from datetime import date, timedelta
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats, Integers
from swarmcast.clock import DAY
from swarmcast.data.panel import Panel
from swarmcast.data.prepared import Preparation
from swarmcast.errors import listed, quoted
from swarmcast.formats.v2.named_days.effects import Effect, latest_effect
from swarmcast.formats.v2.named_days.readings import as_ordinary
from swarmcast.formats.v2.named_days.steps import DAY_OF_REST, CalendarSteps, NamedDay
from swarmcast.tasks import Task
from swarmcast.windows.windows import Windows
from swarmcast.zones import to_wall


class WithEffects(NamedTuple):
    quantiles: Floats
    warnings: tuple[str, ...]
    """One for each kind that had no earlier day to learn from."""


class Targets(NamedTuple):
    """What each of some forecasts is of."""

    rows: Integers
    """Of the panel."""
    wall: pd.DatetimeIndex
    lead_days: Integers
    """1 is tomorrow, and stands for all of the next steps too."""


def on_named_days(windows: Windows, origins: Integers, quantiles: Floats, lead_day: int = 1) -> Floats:
    """`quantiles` is window by step by quantile, or has only the median."""
    if not windows.preparation.calendar.named_days:
        return quantiles
    rows, slots = (each.ravel() for each in np.broadcast_arrays(*windows.ahead(origins)))
    # What lies beyond the slots is never scored.
    wall = windows.slots.wall[np.minimum(slots, len(windows.slots.wall) - 1)]
    flat, targets = quantiles.reshape(len(rows), -1), Targets(rows, wall, np.full(len(rows), lead_day))
    changed = with_effects(flat, targets, windows.panel, windows.preparation, windows.task)
    return changed.quantiles.reshape(quantiles.shape)


def with_effects(
    quantiles: Floats, targets: Targets, panel: Panel, preparation: Preparation, task: Task
) -> WithEffects:
    """`quantiles` is forecast by quantile, and `panel` is cleaned."""
    rows, wall, lead_days = targets
    steps, changed, unlearnt = CalendarSteps(wall, preparation), quantiles.astype(float), dict[str, str]()
    levels = task.quantiles if quantiles.shape[1] > 1 else (0.5,)
    normal = np.array([NormalDist().inv_cdf(level) for level in levels])
    for named in steps.named_days():
        unread = named.day - _unread_days(task, preparation, int(lead_days[named.steps].max()))
        known = latest_effect(preparation.kind_effects, named, before=unread)
        effect = Effect.of(known, panel.series, steps.point_count)
        places = rows[named.steps], steps.points[named.steps]
        if len(lacking := np.unique(places[0][np.isnan(effect.factor[places])])):
            panel = as_ordinary(panel, preparation)
            effect = effect.otherwise(_as_day_off(named, panel, preparation, unread))
            unlearnt.setdefault(named.kind, _about_unlearnt(named, [panel.series[row] for row in lacking]))
        factor = np.nan_to_num(effect.factor[places], nan=1)[:, None]
        shift, deviation = (np.nan_to_num(each[places])[:, None] for each in (effect.shift, effect.deviation))
        ordinary = quantiles[named.steps]
        median = ordinary[:, [levels.index(0.5)]]
        own = factor * median + shift + np.sign(normal) * np.hypot(factor * (ordinary - median), normal * deviation)
        lowest = np.array([getattr(preparation.scaling.series.get(name), "lowest", 0) for name in panel.series])
        may_be_negative = (lowest[places[0], None] < 0) | (ordinary[:, :1] < 0)
        changed[named.steps] = np.where(may_be_negative, own, np.maximum(own, 0))
    return WithEffects(changed, tuple(unlearnt.values()))


def _unread_days(task: Task, preparation: Preparation, lead_day: int) -> timedelta:
    """How many days before a forecast day may not have been read in full at its issue time."""
    lead = task.gap + task.delay + max(lead_day - 1, 0) * DAY + (task.steps - 1) * preparation.clock.resolution.length
    return math.ceil(lead / DAY) * DAY


def _as_day_off(named: NamedDay, panel: Panel, preparation: Preparation, unread: date) -> Effect:
    """For a kind that is new. The day may as well turn out ordinary, so its interval reaches that far."""
    steps = CalendarSteps(to_wall(panel.times, panel.clock.timezone), preparation)
    usual = steps.usual_days(panel.trusted_load(), before=unread)
    ordinary = usual[:, named.day_type]
    effect = Effect.between(ordinary, ordinary if named.is_off else usual[:, DAY_OF_REST], np.zeros((len(usual), 1)))
    return replace(effect, deviation=np.abs(effect.change))


def _about_unlearnt(named: NamedDay, series: list[str]) -> str:
    whose = f" for {listed(series, 5)}" if any(series) else ""
    return (
        f"calendar: {named.day} is of the kind {quoted(named.kind)}, of which no "
        f"{'day off' if named.is_off else 'working day'} has been learnt{whose}. It is forecast like a usual day off, "
        "which may be far from its load. List earlier days of that kind, and update."
    )
