"""The walk-forward backtest: forecasts of a past period, with the updates that would have run between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from swarmcast.arrays import Floats
from swarmcast.clock import Duration
from swarmcast.data.panel import Panel
from swarmcast.data.splits import Period
from swarmcast.evaluation.as_issued import alike, issued_columns
from swarmcast.evaluation.backtest import origins_to_backtest
from swarmcast.evaluation.record import RECORD_FOLDER, BacktestRecord
from swarmcast.forecaster import Forecaster
from swarmcast.intervals.daily_errors import FACTORS
from swarmcast.members.member import Member
from swarmcast_models.members import UPDATERS
from swarmcast_models.updating import NO_SOURCES, MemberUpdates, Progress, Teacher

Every = Duration | Literal["never"]

MOST_BYTES_AHEAD = 100_000_000
"""Of one member's updates. The walk makes the rest as it goes."""


@dataclass(frozen=True)
class WalkForward:
    forecaster: Forecaster
    """It has learnt up to the last reading, unless it is never updated."""
    record: BacktestRecord

    def save(self, folder: Path) -> None:
        self.forecaster.save(folder)
        self.record.save(folder / RECORD_FOLDER)


def walk_forward(
    forecaster: Forecaster, panel: Panel, period: Period, *, every: Every, own_sources: Mapping[str, str] = NO_SOURCES
) -> WalkForward:
    """`panel` is cleaned as the forecaster was trained. `every` is the time between two updates."""
    return walk_together([forecaster], panel, period, every=every, own_sources=own_sources)[0]


def slow_to_update(forecasters: Sequence[Forecaster], every: Every) -> dict[Member, Forecaster]:
    """The members whose updates take most of a walk's time, each with a forecaster that has it."""
    return {
        member: forecaster
        for forecaster in forecasters
        for member in forecaster.ensemble.members
        if every != "never" and forecaster.can_learn and member.kind in UPDATERS
        if not UPDATERS[member.kind].is_incremental
    }


def update_ahead(member: Member, forecaster: Forecaster, panel: Panel, own_sources: Mapping[str, str]) -> MemberUpdates:
    """The updates that a walk would make of one of its members."""
    assert forecaster.manifest.learning is not None
    teacher = Teacher(forecaster, panel, own_sources)
    return teacher.updates_of(member, forecaster.manifest.learning, most_bytes=MOST_BYTES_AHEAD)


def walk_together(
    forecasters: Sequence[Forecaster],
    panel: Panel,
    period: Period,
    *,
    every: Every,
    own_sources: Mapping[str, str] = NO_SOURCES,
    made_ahead: MemberUpdates | None = None,
) -> list[WalkForward]:
    """For forecasters that were fitted together. A member that several have is run and updated once."""
    if every == "never" or not forecasters[0].can_learn:
        return [_without_updates(forecaster, panel, period) for forecaster in forecasters]
    teacher = Teacher(forecasters[0], panel, own_sources, max(each.ensemble.lookback for each in forecasters))
    teacher.made_ahead = made_ahead or {}
    windows, rounds = teacher.windows, teacher.rounds
    rounds_between = max(panel.clock.steps_in(every.length) // rounds.length, 1)
    origins = origins_to_backtest(windows, period)
    arrived = np.maximum((windows.schedule.arrived_before(origins[:, 1]) - rounds.first) // rounds.length, 0)
    learnt_by_issue = arrived - arrived % rounds_between

    learners = [Progress(forecaster) for forecaster in forecasters]
    shape = (len(learners), len(origins), windows.task.days * windows.layout.horizon, len(issued_columns(windows)))
    issued: Floats = np.empty(shape)
    daily_factors = np.empty((len(learners), len(origins), len(FACTORS)))
    for rows in alike(learnt_by_issue):
        teacher.catch_up(learners, int(learnt_by_issue[rows[0]]))
        for own, factors, progress in zip(issued, daily_factors, learners, strict=True):
            own[rows] = teacher.forecast(progress, origins[rows])
            factors[rows] = progress.ensemble.daily_factors(windows, origins[rows])
    teacher.catch_up(learners, rounds.count)
    walked = []
    for own, factors, progress in zip(issued, daily_factors, learners, strict=True):
        notes = tuple(filter(None, (*teacher.notes(progress), teacher.refusal(progress))))
        walked.append(
            WalkForward(progress.forecaster, BacktestRecord.of(windows, origins, own, factors, progress.members, notes))
        )
    return walked


def _without_updates(forecaster: Forecaster, panel: Panel, period: Period) -> WalkForward:
    windows = forecaster.windows(panel)
    record = BacktestRecord.without_updates(forecaster, windows, origins_to_backtest(windows, period))
    return WalkForward(forecaster, record)
