"""What was understood of a file, and what cleaning finds in it."""

import shutil
import sys
import textwrap
from datetime import datetime
from typing import Self

import numpy as np

from swarmcast.clock import Clock
from swarmcast.errors import DataError, SettingsError, listed
from swarmcast.frozen import Frozen
from swarmcast.preparing.cleaning import Cleaning, clean, habits_before
from swarmcast.preparing.panel import Panel, Status
from swarmcast.preparing.splits import Split, periods_of
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.readings import Readings
from swarmcast.zones import local_time
from swarmcast_pipelines.cli.sketch import sketch
from swarmcast_pipelines.wording import number

LABEL_WIDTH = 15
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
    other_columns: tuple[str, ...]
    first: str
    last: str
    readings: int
    lowest: float
    highest: float
    stretches: dict[str, Stretches]
    filled: int
    notes: tuple[str, ...]

    @classmethod
    def of(cls, readings: Readings, cleaning: Cleaning, split: Split) -> Self:
        """Cleaned as a project would clean them: by the habits of the training period."""
        read, clock = readings.table.filter(["time", "series", "load"]).dropna(), readings.source.clock
        raw = Panel.from_table(read, clock, [])
        try:
            training_end = periods_of(raw, split).train.end
        except (DataError, SettingsError):
            training_end = None  # A file that is too short for a project can still be inspected.
        panel = clean(raw, cleaning, habits_before(raw, training_end))
        first, last = (local_time(time, clock.timezone).isoformat() for time in (raw.times[0], read["time"].max()))
        return cls(
            options=readings.source.options,
            series=raw.series if raw.is_named else (),
            other_columns=tuple(readings.other_columns),
            first=first,
            last=last,
            readings=len(read),
            lowest=read["load"].min(),
            highest=read["load"].max(),
            stretches={status.name.lower(): Stretches.of(panel, status) for status in (Status.MISSING, *_FAULTS)},
            filled=panel.filled_count(),
            notes=readings.source.notes,
        )

    def in_words(self, readings: Readings) -> str:
        options, clock = self.options, readings.source.clock
        found = {name: self.stretches[status.name.lower()] for status, name in _FAULTS.items()}
        untrusted = sum(each.steps for each in self.stretches.values())
        load = listed(options.targets, most=5) + (f", {options.quantity}" if options.quantity else "")
        stamps = f", at the {options.stamps} of each interval" if options.stamps else ""
        lines = {
            "load": f"{load}, from {number(self.lowest)} to {number(self.highest)}",
            "time": (listed(options.time) or "differently named")
            + stamps
            + (f", {options.dates}" if options.dates else ""),
            "series": self.series and f"{len(self.series):,}: {listed(self.series, most=5)}",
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
        plot = sketch(readings, width, ascii_only=not (sys.stdout.encoding or "").lower().startswith("utf"))
        return "\n\n".join(filter(None, ["\n".join(facts), plot, "\n".join(self.notes)]))
