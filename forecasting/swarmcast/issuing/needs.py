"""What a forecaster must be given."""

from typing import Self

from pydantic import Field

from swarmcast.clock import DAY
from swarmcast.data.panel import UNNAMED
from swarmcast.formats import format_of
from swarmcast.formats.v2.named_days.steps import REFERENCE_DAYS
from swarmcast.frozen import Frozen
from swarmcast.manifest import Manifest


class Needs(Frozen):
    resolution: str
    timezone: str | None
    """The zone of the local day, and of times that state no offset. Empty for a fixed clock."""
    series: tuple[str, ...]
    """The series that it knows. Empty if it was trained without a series column."""
    groups: tuple[str, ...] = Field(default=(), exclude_if=lambda groups: not groups)
    """The series that it adds up from those, such as `(total)`. They need no rows."""
    history_columns: tuple[str, ...]
    """Empty if it estimates the load from `future` alone."""
    future_columns: tuple[str, ...]
    """Empty if it needs no `future`."""
    min_history_steps: int
    """How many steps before the first forecast step the history must start."""
    full_history_steps: int
    """With this many, the history is cleaned exactly as in the backtest. Older rows are ignored."""

    @classmethod
    def of(cls, manifest: Manifest, lookback: int, context_steps: int = 0) -> Self:
        """`context_steps` is how much history some member can use, though it makes do with less."""
        preparation, task = manifest.preparation, manifest.task
        clock, covariates = preparation.clock, preparation.covariates
        groups = preparation.hierarchy.members if preparation.hierarchy else {}
        series = tuple(name for name in preparation.scaling.series if name != UNNAMED and name not in groups)
        keys = ("time", "series") if series else ("time",)
        reach = manifest.layout.reach(lookback)
        # The day before is replayed, with as long a context.
        used = max(reach, context_steps and context_steps + manifest.layout.gap_steps + manifest.layout.horizon)
        if preparation.calendar.named_days:
            used += clock.steps_in(REFERENCE_DAYS * DAY)
        return cls(
            resolution=str(clock.resolution),
            timezone=clock.timezone,
            series=series,
            groups=tuple(groups),
            history_columns=(*keys, "load", *covariates.names) if task.reads_past else (),
            future_columns=(*keys, *covariates.known) if covariates.known or not task.reads_past else (),
            min_history_steps=reach,
            full_history_steps=used + clock.steps_in(format_of(preparation).cleaning_reach) if task.reads_past else 0,
        )
