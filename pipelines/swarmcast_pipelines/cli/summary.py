"""What was understood of a file, and what cleaning finds in it."""

import shutil
import sys
import textwrap
from datetime import datetime
from typing import Self

import numpy as np
from pydantic import Field

from swarmcast.clock import Clock
from swarmcast.data.panel import Panel, Status
from swarmcast.data.splits import periods_of
from swarmcast.errors import DataError, SettingsError, listed
from swarmcast.frozen import Frozen
from swarmcast.preparing import clean_anew
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.readings import Readings
from swarmcast.rounding import number
from swarmcast.units import LoadUnit
from swarmcast.zones import local_time, microseconds
from swarmcast_pipelines.settings.params import Settings

LABEL_WIDTH = 15
UNIT_WIDTH = 6
PLOT_HEIGHT = 8
_FAULTS = {
    Status.OUTLIER: "outliers",
    Status.STUCK: "stuck meter",
    Status.CLOCK_CHANGE: "clock changes",
}


class Stretches(Frozen):
    """The runs of steps that have one status."""

    count: int = 0
    steps: int = 0
    longest_steps: int = 0
    longest_start: datetime | None = None

    @classmethod
    def of(cls, panel: Panel, status: Status) -> Self:
        _, edges = np.nonzero(np.diff((panel.status == status) & panel.in_service(), prepend=False, append=False))
        starts, lengths = edges[::2], edges[1::2] - edges[::2]
        if not len(starts):
            return cls()
        start = panel.times[starts[np.argmax(lengths)]]
        return cls(count=len(starts), steps=lengths.sum(), longest_steps=lengths.max(), longest_start=start)

    def in_words(self, clock: Clock) -> str:
        if self.longest_start is None:
            return "none"
        steps, start = f"{self.steps:,} step{'s' * (self.steps > 1)}", clock.show(self.longest_start)
        if self.count == 1:
            return f"{steps} from {start}"
        return f"{steps} in {self.count:,} stretches; the longest is {self.longest_steps:,} from {start}"


class Summary(Frozen):
    options: ReadingOptions
    series: tuple[str, ...]
    groups: dict[str, tuple[str, ...]] = Field(exclude_if=lambda groups: not groups)
    """The values of each group column."""
    other_columns: tuple[str, ...]
    first: str
    last: str
    readings: int
    lowest: float
    highest: float
    unit: str | None
    stretches: dict[str, Stretches]
    filled: int
    notes: tuple[str, ...]

    @classmethod
    def of(cls, readings: Readings, settings: Settings) -> Self:
        """The readings are cleaned as a project would clean them, with series profiles from the training period."""
        read, clock = readings.table.filter(["time", "series", "load"]).dropna(), readings.source.clock
        raw = Panel.from_table(read, clock, [])
        try:
            training_end = periods_of(raw, settings.split).train.end
        except (DataError, SettingsError):
            training_end = None  # A file that is too short for a project can still be inspected.
        panel, _ = clean_anew(raw, settings.cleaning, training_end)
        first, last = (local_time(time, clock.timezone).isoformat() for time in (raw.times[0], read["time"].max()))
        return cls(
            options=readings.source.options,
            series=raw.series if raw.is_named else (),
            groups={name: tuple(sorted(set(values.values()))) for name, values in readings.source.groups.items()},
            other_columns=tuple(readings.other_columns),
            first=first,
            last=last,
            readings=len(read),
            lowest=read["load"].min(),
            highest=read["load"].max(),
            unit=settings.data.unit_of(readings).symbol,
            stretches={status.name.lower(): Stretches.of(panel, status) for status in (Status.MISSING, *_FAULTS)},
            filled=panel.filled_count(),
            notes=(*readings.source.notes, *settings.data.notes_on_unit(readings)),
        )

    def in_words(self, readings: Readings) -> str:
        options, clock = self.options, readings.source.clock
        found = {name: self.stretches[status.name.lower()] for status, name in _FAULTS.items()}
        untrusted = sum(each.steps for each in self.stretches.values())
        load = listed(options.targets, most=5) + (f", {options.quantity}" if options.quantity else "")
        stamps = f", at the {options.stamps} of each interval" if options.stamps else ""
        lines = {
            "load": f"{load}, from {number(self.lowest)} to {LoadUnit(symbol=self.unit).show(self.highest)}",
            "time": (listed(options.time) or "differently named")
            + stamps
            + (f", {options.dates}" if options.dates else ""),
            "series": self.series and f"{len(self.series):,}: {listed(self.series, most=5)}",
            "groups": "; ".join(
                f"{len(values):,} by {name!r}: {listed(values, most=5)}" for name, values in self.groups.items()
            ),
            "other columns": listed(self.other_columns),
            "zone": clock.timezone or "none, so a fixed clock without daylight saving",
            "resolution": str(clock.resolution),
            "span": " to ".join(time[:16].replace("T", " ") for time in (self.first, self.last)),
            "readings": f"{self.readings:,}",
            "gaps": self.stretches["missing"].in_words(clock),
            **{name: stretches.in_words(clock) for name, stretches in found.items() if clock.within_day},
            "cleaning": untrusted
            and f"fills in {self.filled:,} steps and masks {untrusted - self.filled:,}; none is scored",
        }
        width = min(max(shutil.get_terminal_size((100, 24)).columns, 50), 120)
        facts = (
            textwrap.fill(
                str(text), width, initial_indent=f"{name:<{LABEL_WIDTH}}", subsequent_indent=" " * LABEL_WIDTH
            )
            for name, text in lines.items()
            if text
        )
        plot = text_plot(
            readings, width, self.unit, ascii_only=not (sys.stdout.encoding or "").lower().startswith("utf")
        )
        return "\n\n".join(filter(None, ["\n".join(facts), plot, "\n".join(self.notes)]))


def text_plot(readings: Readings, width: int, unit: str | None = None, *, ascii_only: bool) -> str:
    """Each column shows the lowest to the highest load of its time and, darker, the mean. Spikes and gaps stand out."""
    read = readings.table[["time", "load"]].dropna()
    lowest, highest = read["load"].min(), read["load"].max()
    labels = [
        number(highest),
        unit if unit and len(unit) <= UNIT_WIDTH else "",
        *[""] * (PLOT_HEIGHT - 3),
        number(lowest),
    ]
    margin = max(map(len, labels))
    times = microseconds(read["time"])
    span = int(np.ptp(times))
    steps = span // readings.source.clock.resolution.length.total_seconds() // 10**6 + 1
    columns = int(min(width - margin - 2, steps))
    heights = (read["load"] / 2 - lowest / 2) / (highest / 2 - lowest / 2 or 1) * (PLOT_HEIGHT - 1)
    positions = np.round((times - times.min()) / max(span, 1) * (columns - 1)).astype(int)
    low, mean, high = (
        heights.groupby(positions).agg(["min", "mean", "max"]).reindex(range(columns)).round().to_numpy().T
    )

    axis, light, dark = "|:#" if ascii_only else "│░█"
    lines = []
    for level, label in zip(reversed(range(PLOT_HEIGHT)), labels, strict=True):
        marks = np.where(mean == level, dark, np.where((low <= level) & (level <= high), light, " "))
        lines.append(f"{label:>{margin}} {axis}{''.join(marks)}".rstrip())
    first, last = (readings.source.clock.show(time)[:10] for time in (read["time"].min(), read["time"].max()))
    return "\n".join([*lines, f"{'':{margin + 2}}{first} {last:>{max(columns - 11, 0)}}"])
