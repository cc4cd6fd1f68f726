"""Which inputs a stored forecaster relies on: each is made wrong in turn, and the error is measured again.

Only the panel is changed, so whatever the windows derive from an input goes wrong with it. The wrong values are the
input's own from some weeks before, which are as smooth and as seasonal as the right ones.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.calendars import Calendar
from swarmcast.clock import DAY
from swarmcast.data.panel import Panel
from swarmcast.data.splits import Period
from swarmcast.evaluation.metrics import InputImportance, InputKind
from swarmcast.forecaster import Forecaster
from swarmcast.formats import cut_windows
from swarmcast.windows.windows import Windows

MAX_SERIES = 20
MAX_WINDOWS = 400
STALE_WEEKS = 3
MOVED_DAYS = 3


def input_importance(forecaster: Forecaster, panel: Panel, period: Period) -> tuple[InputImportance, ...]:
    """The most important first, from a fixed sample of the period's forecasts. Empty if these have no error."""
    stale_steps = STALE_WEEKS * forecaster.manifest.layout.long_season
    windows = forecaster.windows(_sample(panel, period, forecaster.needs.full_history_steps + stale_steps))
    origins = windows.scorable_origins(period, overlapping=False)
    origins = origins[(origins[:, 1] >= _calendar_move(windows) + windows.layout.span(windows.lookback))]
    origins = np.random.default_rng(0).permutation(origins)[:MAX_WINDOWS]
    if not len(origins):
        return ()
    actual = windows.actual(origins)

    def mae(inputs: Windows, at: Integers) -> float:
        return float(np.nanmean(np.abs(forecaster.medians(inputs, at) - actual)))

    if not (usual := mae(windows, origins)):
        return ()
    found = [
        InputImportance(name=name, kind=kind, error_increase=mae(wrong, origins - np.array([0, earlier])) / usual - 1)
        for name, kind, wrong, earlier in _with_one_input_wrong(forecaster, windows)
    ]
    return tuple(sorted(found, key=lambda each: -each.error_increase))


def _with_one_input_wrong(forecaster: Forecaster, windows: Windows) -> Iterator[tuple[str, InputKind, Windows, int]]:
    """Each with the number of slots by which its readings now lie earlier."""
    panel, preparation = windows.panel, forecaster.manifest.preparation
    age = windows.layout.long_season * (STALE_WEEKS if panel.clock.resolution.length <= DAY else 1)
    if windows.task.reads_past:
        yield "load", "load", forecaster.windows(replace(panel, load=_stale(panel.load, age))), 0

    for position, name in enumerate(preparation.covariates.names):
        covariates = panel.covariates.copy()
        covariates[..., position] = _stale(covariates[..., position], age)
        kind: InputKind = "known covariate" if name in preparation.covariates.known else "past covariate"
        yield name, kind, forecaster.windows(replace(panel, covariates=covariates)), 0

    move = _calendar_move(windows)
    moved = {field: np.roll(getattr(panel, field), -move, axis=1) for field in ("load", "status", "covariates")}
    yield "calendar", "calendar", forecaster.windows(replace(panel, **moved)), move

    calendar = preparation.calendar
    if panel.clock.resolution.length <= DAY and (calendar.country or calendar.plain_days):
        without = preparation.model_copy(update={"calendar": Calendar(), "own_calendar": None})
        yield "holidays", "holidays", cut_windows(panel, without, windows.task, windows.lookback), 0


def _calendar_move(windows: Windows) -> int:
    """Steps that put each reading on another weekday or, if steps are longer than a day, in the opposite season."""
    clock = windows.panel.clock
    return clock.steps_in(MOVED_DAYS * DAY) if clock.resolution.length <= DAY else windows.layout.long_season // 2


def _stale(values: Floats, age: int) -> Floats:
    """Gaps stay where they are, so that only the values differ."""
    earlier = np.roll(values, age, axis=1)
    return np.where(np.isnan(values) | np.isnan(earlier), values, earlier)


def _sample(panel: Panel, period: Period, history_steps: int) -> Panel:
    """A few of the series that are measured in the period, over it and the history that it needs."""
    start = int(panel.times.searchsorted(period.start))
    steps = slice(max(start - history_steps, 0), None)
    measured = np.flatnonzero(np.isfinite(panel.load[:, start:]).any(axis=1))
    chosen = np.sort(np.random.default_rng(0).permutation(measured)[:MAX_SERIES])
    return panel.only(chosen, steps)
