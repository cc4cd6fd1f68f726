"""The readings of named days: how they are cleaned, and how the members are shown them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from swarmcast.data.cleaning import Cleaning, SeriesProfile
from swarmcast.data.panel import Panel, Status
from swarmcast.data.prepared import Preparation
from swarmcast.formats.v2.named_days.effects import Effect, latest_effect
from swarmcast.formats.v2.named_days.steps import CalendarSteps, NamedDay
from swarmcast.zones import to_wall

Clean = Callable[[Panel, Cleaning, Mapping[str, SeriesProfile]], Panel]

LARGEST_LOAD = 5.0
"""In a series' mean absolute loads. No kind of day explains an outlier beyond it."""


def cleaned(raw: Panel, preparation: Preparation, profiles: Mapping[str, SeriesProfile], clean: Clean) -> Panel:
    """The usual rules would take a shutdown for a fault, and after a long one the return to work too.

    So they are given the load without the kinds' effects. Where that cannot be had, the readings are hidden from them,
    and trusted.
    """
    plain = clean(raw, preparation.cleaning, profiles)
    days = list(_with_effects(raw, preparation, _steps_of(raw, preparation)))
    if not days:
        return plain
    load = raw.load.copy()
    for named, effect in days:
        load[:, named.steps] = effect.taken_from(load[:, named.steps])
    is_hidden = np.isnan(load) & np.isfinite(raw.load)
    ordinary = clean(
        replace(raw, load=load, status=np.where(is_hidden, np.int8(Status.MISSING), raw.status)),
        preparation.cleaning,
        profiles,
    )

    load, status = ordinary.load.copy(), ordinary.status.copy()
    for named, effect in days:
        load[:, named.steps] = effect.added_to(load[:, named.steps])
    largest = [[LARGEST_LOAD * (profiles.get(name, SeriesProfile()).magnitude or np.inf)] for name in raw.series]
    status[is_hidden] = Status.MEASURED
    # Taking out an effect that varies over the day makes a stuck meter move.
    is_stuck = ~is_hidden & (plain.status == Status.STUCK) & (status == Status.MEASURED)
    is_faulty = is_stuck | (is_hidden & (plain.status == Status.OUTLIER) & (np.abs(raw.load) > largest))
    status[is_faulty], load[is_faulty] = plain.status[is_faulty], plain.load[is_faulty]
    return replace(ordinary, load=np.where(status == Status.MEASURED, raw.load, load), status=status)


def as_ordinary(panel: Panel, preparation: Preparation) -> Panel:
    """A cleaned panel with the load that named days would have had as ordinary ones.

    Where the effect cannot be undone, that is the load which the weeks before them lead to expect.
    """
    if panel.is_restated or not preparation.calendar.named_days:
        return panel
    steps, load = _steps_of(panel, preparation), panel.load.copy()
    days = list(_with_effects(panel, preparation, steps))
    for named, effect in days:
        load[:, named.steps] = effect.taken_from(load[:, named.steps])
    reference = np.where(panel.status == Status.MEASURED, load, np.nan)
    for named, effect in days:
        read, restated = panel.load[:, named.steps], load[:, named.steps]
        if (is_lacking := np.isnan(restated) & np.isfinite(read)).any():
            expected = steps.expected(reference, panel.covariates, named).load
            expected = np.where(np.isnan(expected), read - np.nan_to_num(effect.change), expected)
            load[:, named.steps] = np.where(is_lacking, expected, restated)
    # A negative reading would lift the floor of zero from the forecasts.
    lowest = [getattr(preparation.scaling.series.get(name), "lowest", 0) for name in panel.series]
    load[(load < 0) & (panel.load >= 0) & (np.array(lowest)[:, None] >= 0)] = 0
    return replace(panel, load=load, is_restated=True)


def _steps_of(panel: Panel, preparation: Preparation) -> CalendarSteps:
    return CalendarSteps(to_wall(panel.times, panel.clock.timezone), preparation)


def _with_effects(panel: Panel, preparation: Preparation, steps: CalendarSteps) -> Iterator[tuple[NamedDay, Effect]]:
    for named in steps.named_days():
        known = latest_effect(preparation.kind_effects, named, before=named.day)
        yield named, Effect.of(known, panel.series, steps.point_count).at(steps.points[named.steps])
