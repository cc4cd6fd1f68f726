"""Runs the members, and averages those of one kind. One that fails is left out, with a warning."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers, mean_of_present
from swarmcast.errors import ForecasterError
from swarmcast.members import MEMBER_KINDS
from swarmcast.members.member import Inputs, Member
from swarmcast.tasks import Task
from swarmcast.windows.batch import Batch, Scaled
from swarmcast.windows.layout import SHORT_LAGS
from swarmcast.windows.windows import Windows

STEPS_AT_ONCE = 3000
"""ONNX Runtime keeps the memory of its largest batch, for each network."""
PLAIN_DEVIATION = 0.1
"""In the batch's scale: that of the interval before calibration, where no member gives one."""
LACKING_INPUTS = "Its inputs are missing or implausible."


@dataclass(frozen=True)
class MemberForecasts(Scaled):
    """By window, in the batch's scale."""

    kinds: tuple[str, ...]
    quantiles: Floats
    """By step, quantile and kind. A kind without an interval repeats its median. NaN where a kind gave no forecast."""
    naive: Floats
    """By step: the last measured day, last week, and the mean of the last weeks."""
    centre: Floats
    scale: Floats
    task: Task
    warnings: tuple[str, ...] = ()

    @property
    def medians(self) -> Floats:
        return self.quantiles[:, :, self.task.median]

    def take(self, rows: Integers, *, with_slow: Flags | None = None) -> Self:
        """`with_slow` marks those of the rows that keep the forecasts of slow members."""
        quantiles, is_slow = self.quantiles[rows], np.array([MEMBER_KINDS[kind].is_slow for kind in self.kinds])
        if with_slow is not None and not is_slow.all():
            quantiles = np.where(is_slow & ~with_slow[:, None, None, None], np.nan, quantiles)
        return replace(
            self, quantiles=quantiles, naive=self.naive[rows], centre=self.centre[rows], scale=self.scale[rows]
        )

    def interval(self, weights: Floats) -> Floats:
        """By step and quantile: the distance from the median, as a weighted mean over the kinds that give one."""
        weights = np.nan_to_num(weights) * [MEMBER_KINDS[kind].has_interval for kind in self.kinds]
        total = weights.sum(axis=1)[:, None, None]
        distances = (np.nan_to_num(self.quantiles - self.medians[:, :, None]) * weights[:, None, None]).sum(axis=-1)
        plain = [NormalDist(sigma=PLAIN_DEVIATION).inv_cdf(level) for level in self.task.quantiles]
        return np.where(total > 0, distances / np.where(total > 0, total, 1), plain)


class _Run(NamedTuple):
    quantiles: Floats
    failure: str | None = None


class SharedRuns:
    """Lets ensembles that forecast the same windows in turn run a member that they share only once.

    Only whole blocks are matched, as a runtime's last digits may depend on what else is in its batch.
    """

    def __init__(self) -> None:
        self._runs: dict[tuple[Hashable, Member], _Run] = {}
        self._latest: tuple[Hashable, Inputs] | None = None
        """Inputs are large, so those of earlier blocks are not kept."""

    def run(
        self, members: Sequence[Member], windows: Windows, origins: Integers, replayed: Flags, with_slow: Flags
    ) -> tuple[Inputs, list[_Run]]:
        block = (windows, origins.tobytes(), replayed.tobytes(), with_slow.tobytes())
        if self._latest is None or self._latest[0] != block:
            self._latest = block, Inputs.gather(windows, origins, replayed)
        inputs = self._latest[1]
        for member in members:
            if (block, member) not in self._runs:
                self._runs[block, member] = _run(member, inputs, with_slow)
        return inputs, [self._runs[block, member] for member in members]


def kinds_of(members: Sequence[Member]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(member.kind for member in members))


def block_size(windows: Windows) -> int:
    """How many windows the members are given at once."""
    return min(max(STEPS_AT_ONCE // windows.layout.horizon, 1), windows.block_size)


def forecast_members(
    members: Sequence[Member],
    windows: Windows,
    origins: Integers,
    *,
    replayed: Flags | None = None,
    with_slow: Flags | None = None,
    shared: SharedRuns | None = None,
) -> MemberForecasts:
    """`with_slow` marks the windows that slow members forecast too. Raises ForecasterError if every member fails."""
    kinds, size, failures = kinds_of(members), block_size(windows), dict[str, str]()
    with_slow = np.ones(len(origins), dtype=bool) if with_slow is None else with_slow
    if all(member.is_slow for member in members):
        with_slow = np.ones(len(origins), dtype=bool)
    replayed, blocks = np.zeros(len(origins), dtype=bool) if replayed is None else replayed, []
    for at in range(0, len(origins), size):
        block = slice(at, at + size)
        inputs, runs = (shared or SharedRuns()).run(members, windows, origins[block], replayed[block], with_slow[block])
        by_kind: dict[str, list[Floats]] = {kind: [] for kind in kinds}
        for member, run in zip(members, runs, strict=True):
            by_kind[member.kind].append(run.quantiles)
            if run.failure and failures.get(member.kind, LACKING_INPUTS) == LACKING_INPUTS:
                failures[member.kind] = run.failure
        quantiles = np.stack([mean_of_present(np.array(each), axis=0) for each in by_kind.values()], axis=-1)
        blocks.append(
            (quantiles, naive_inputs(inputs.scaled.batch, windows), inputs.scaled.centre, inputs.scaled.scale)
        )
    quantiles, naive, centre, scale = map(np.concatenate, zip(*blocks, strict=True))
    if failures and np.isnan(quantiles).all():
        raise ForecasterError(f"No member can forecast. {' '.join(failures.values())}")
    warnings = (f"The member {kind} is left out of this forecast. {cause}" for kind, cause in failures.items())
    return MemberForecasts(kinds, quantiles, naive, centre, scale, windows.task, tuple(warnings))


def naive_inputs(batch: Batch[Floats], windows: Windows) -> Floats:
    weeks = batch.future[..., SHORT_LAGS : SHORT_LAGS + windows.layout.long_lags]
    return np.dstack([batch.future[..., 0], weeks[..., 0], weeks.mean(axis=-1)])


def _run(member: Member, inputs: Inputs, with_slow: Flags) -> _Run:
    shape = (len(inputs.origins), inputs.windows.layout.horizon, len(inputs.windows.task.quantiles))
    quantiles, rows = np.full(shape, np.nan), np.flatnonzero(with_slow | (not member.is_slow))
    if not len(rows):
        return _Run(quantiles)
    try:
        quantiles[rows] = member.forecast(inputs if len(rows) == len(quantiles) else inputs.take(rows))
    except Exception as error:  # The members' runtimes raise errors with no base class of their own.
        return _Run(quantiles, f"{' '.join(str(error).split()).rstrip('.') or type(error).__name__}.")
    is_lacking = ~np.isfinite(quantiles).all(axis=(1, 2))
    quantiles[is_lacking] = np.nan
    return _Run(quantiles, LACKING_INPUTS if (is_lacking & ~inputs.replayed)[rows].any() else None)
