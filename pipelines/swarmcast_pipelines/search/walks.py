"""Walks forecasters through the test period."""

from collections.abc import Sequence
from itertools import combinations

from swarmcast.errors import SwarmcastError
from swarmcast.forecaster import Forecaster
from swarmcast.members.member import Member
from swarmcast_models.members import UPDATERS
from swarmcast_models.walk_forward import WalkForward
from swarmcast_pipelines.search.finalist_jobs import WalkThroughTest
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.workers import JobFailure, Workers

LONGEST_SHARE = 0.75
"""Two jobs both update the members that they share, which pays only if neither has more than this share of all."""


def walk_through_test(forecasters: Sequence[Forecaster], settings: Settings, workers: Workers) -> list[WalkForward]:
    """In the order of `forecasters`. A forecaster's walk does not depend on which others share its job."""
    jobs = [
        (group, WalkThroughTest(tuple(forecasters[at] for at in group), settings.update.every, settings.training))
        for group in split_into_jobs([each.ensemble.members for each in forecasters])
    ]
    walked: dict[int, WalkForward] = {}
    for group, result in workers.run(jobs):
        if isinstance(result, JobFailure):
            raise SwarmcastError(f"The backtest failed: {result.reason.rstrip('.')}.")
        walked.update(zip(group, result, strict=True))
    return [walked[at] for at in range(len(forecasters))]


def split_into_jobs(members: Sequence[Sequence[Member]]) -> list[tuple[int, ...]]:
    """The positions of each job's forecasters, given the members of each. Updates take most of a walk's time."""
    updated = [{member for member in own if member.kind in UPDATERS} for own in members]
    everyone = tuple(range(len(members)))

    def updates_by_job(groups: list[tuple[int, ...]]) -> list[int]:
        """The longest first."""
        return sorted((len({member for at in group for member in updated[at]}) for group in groups), reverse=True)

    splits = [
        [tuple(at for at in everyone if at not in apart), apart]
        for count in range(1, len(everyone) // 2 + 1)
        for apart in combinations(everyone, count)
    ]
    best = min(splits, key=updates_by_job, default=[everyone])
    return best if 0 < updates_by_job(best)[0] <= LONGEST_SHARE * updates_by_job([everyone])[0] else [everyone]
