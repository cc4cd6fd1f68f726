"""Learns the effect of each kind of day, by comparing its days with the ordinary ones before them."""

from collections.abc import Sequence

import numpy as np

from swarmcast.arrays import Floats, mean_of_present
from swarmcast.data.kind_effects import KindEffect, SeriesEffect
from swarmcast.data.panel import Panel
from swarmcast.data.prepared import Preparation
from swarmcast.formats.v2.named_days.effects import Effect, latest_effect
from swarmcast.formats.v2.named_days.steps import CalendarSteps, Expected, NamedDay
from swarmcast.zones import to_wall

DECAY = 0.98
"""For each day of the kind."""
KEPT_GROWTH, KEPT_DAYS = 1.25, 10
"""An effect is kept when its days have grown by this factor or by so many, which bounds a forecaster's size."""
FIRST_ERROR = 0.15
"""As a share of an effect that was seen once."""
WHOLE_DAY = 0.9
DEAD_METER = 0.1
"""A day that has under this share of the load that a kind's mild effect leaves is a fault, and teaches nothing."""
DIGITS = 5


def measure_kind_effects(
    panel: Panel, preparation: Preparation, earlier: Sequence[KindEffect] = ()
) -> tuple[KindEffect, ...]:
    """From a cleaned panel. It goes on from the `earlier` effects, with the days after each."""
    steps, trusted = CalendarSteps(to_wall(panel.times, panel.clock.timezone), preparation), panel.trusted_load()
    last_read = panel.times[np.flatnonzero(np.isfinite(trusted).any(axis=0))[-1:]]
    ends = [to_wall(panel.clock.grid(time, 1, 1), panel.clock.timezone)[0].date() for time in last_read]
    kept, ordinary = list(earlier), trusted.copy()
    running = {(each.kind.casefold(), each.on_days_off): each for each in earlier}
    is_of_kind = {each.kind: steps.is_of_kind(each.kind) for each in preparation.calendar.named_days}
    for named in steps.named_days():
        if not ends or named.day >= ends[0]:
            break
        key, load = (named.kind.casefold(), named.is_off), trusted[:, named.steps]
        known = latest_effect(kept, named, before=named.day)
        effect = Effect.of(known, panel.series, steps.point_count).at(steps.points[named.steps])
        ordinary[:, named.steps] = effect.taken_from(load)
        if named.is_holiday or (key in running and named.day <= running[key].until):
            continue
        # Days of other kinds count, as a shutdown in the summer may have only school holidays before it.
        expected = steps.expected(np.where(is_of_kind[named.kind], np.nan, ordinary), panel.covariates, named)
        is_dead = np.abs(ordinary[:, named.steps]).mean(axis=1) < DEAD_METER * np.abs(expected.load).mean(axis=1)
        load = np.where(is_dead[:, None], np.nan, load)
        if learnt := _taught(running.get(key), named, panel.series, steps, load, expected):
            running[key] = learnt
            if known is None or learnt.days >= min(KEPT_GROWTH * known.days, known.days + KEPT_DAYS):
                kept.append(learnt)
    return tuple(kept)


def _taught(
    before: KindEffect | None,
    named: NamedDay,
    series: Sequence[str],
    steps: CalendarSteps,
    load: Floats,
    expected: Expected,
) -> KindEffect | None:
    """After one more day, whose `load` is series by step. None if no series has enough of it."""
    is_there = np.isfinite(load + expected.load)
    loads, ordinary = (steps.by_point(np.where(is_there, each, np.nan), named.steps) for each in (load, expected.load))
    rows = np.flatnonzero(np.isfinite(loads).mean(axis=1) >= WHOLE_DAY)
    if not len(rows):
        return None
    effect = Effect.of(before, series, steps.point_count)
    # A forecast's interval already holds the noise of an ordinary day.
    errors = mean_of_present((loads - effect.added_to(ordinary)) ** 2 - effect.factor**2 * expected.variance[:, None])
    errors = np.where(np.isnan(errors), FIRST_ERROR**2 * mean_of_present((loads - ordinary) ** 2), errors)

    by_series = dict(before.series) if before else {}
    for row in rows.tolist():
        now = np.array([_filled(loads[row]), _filled(ordinary[row])])
        variance, weight = errors[row], 1.0
        if old := by_series.get(series[row]):
            weight += DECAY * old.weight
            now = now / weight + np.array([old.load, old.ordinary]) * (1 - 1 / weight)
            variance = variance / weight + old.variance * (1 - 1 / weight)
        by_series[series[row]] = SeriesEffect(
            load=tuple(map(_rounded, now[0])),
            ordinary=tuple(map(_rounded, now[1])),
            variance=_rounded(variance),
            weight=_rounded(weight),
        )
    days = 1 + (before.days if before else 0)
    return KindEffect(kind=named.kind, on_days_off=named.is_off, until=named.day, days=days, series=by_series)


def _filled(by_point: Floats) -> Floats:
    there = np.flatnonzero(np.isfinite(by_point))
    filled: Floats = np.interp(np.arange(len(by_point)), there, by_point[there])
    return filled


def _rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")
