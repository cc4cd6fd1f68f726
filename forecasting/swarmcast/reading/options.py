"""The reading options that a user can set, and the limits on the size of the data."""

import codecs
from dataclasses import dataclass
from numbers import Integral
from typing import Annotated, Literal

import pandas as pd
from pydantic import AfterValidator, Field, ValidationInfo

from swarmcast.clock import Duration
from swarmcast.frozen import Frozen, Names
from swarmcast.zones import ZoneName

DateOrder = Literal["day-first", "month-first", "year-first"]
Decimal = Literal["point", "comma"]
Edge = Literal["start", "end"]
Quantity = Literal["power", "energy", "running-total"]
RESERVED_COLUMNS = ("time", "series", "load")


def _conditions(conditions: tuple[str, ...]) -> tuple[str, ...]:
    for condition in conditions:
        if not condition.partition("=")[0].strip() or "=" not in condition:
            raise ValueError(f"{condition!r} is not a condition. Write it as COLUMN=VALUE, such as state=CA")
    return conditions


def _group_columns(columns: tuple[str, ...], others: ValidationInfo) -> tuple[str, ...]:
    if columns and others.data.get("total"):
        raise ValueError("groups come with a total of their own, named (total). Leave out --total")
    for name in columns:
        if not name.strip():
            raise ValueError("a column's name is empty. Name one that several series share, such as their region")
        if name.strip().casefold() in RESERVED_COLUMNS:
            raise ValueError(
                f"a column named {name!r} cannot make groups, since the readings have their own of that name. Name "
                "one that several series share, such as their region, or rename it in the files"
            )
    return columns


def _one_or_several(names: str | tuple[str, ...] | None) -> str | tuple[str, ...] | None:
    return names[0] if isinstance(names, tuple) and len(names) == 1 else names or None


def _known_encoding(name: str) -> str:
    try:
        if "a..b,\n".encode(name) == b"a..b,\n":
            return codecs.lookup(name).name
    except (LookupError, ValueError):
        pass
    raise ValueError(f"{name!r} is not a code page. Name one such as cp1252 or shift_jis; Unicode needs no option")


class ReadingOptions(Frozen):
    """How to read the files. What is left empty is guessed where they leave no doubt."""

    target: Annotated[str | tuple[str, ...] | None, AfterValidator(_one_or_several)] = None
    """The column that holds the load. With a list of columns, or a pattern such as `MT_*`, each is a series."""
    time: Names = ()
    """The columns that hold the time: one, a date and a time or hour, or a year, month and so on."""
    series: str | None = None
    """The column that names the meter, zone or region; or `file` or `sheet`, if each of those is a series."""
    total: str | None = Field(default=None, min_length=1)
    """The name of one more series, the sum of all others."""
    group: Annotated[Names, AfterValidator(_group_columns)] = Field(default=(), exclude_if=lambda names: not names)
    """The columns that say which group each series belongs to, such as its region. They may be nested or crossed."""
    keep: Annotated[Names, AfterValidator(_conditions)] = ()
    """Which rows to read, as in `[state=CA, state=TX, sector=homes]`: those with a listed value in each column."""
    timezone: ZoneName | None = None
    """The local zone. Without one, times that state no offset are a fixed clock without daylight saving."""
    file_timezone: ZoneName | None = None
    """The zone that the load's times are written in, if it is not the local one and the times state no offset."""
    weather_timezone: ZoneName | None = None
    """The same for files that hold no load. Empty: the zone that they state, or else that of the load's times."""
    run_time: str | None = Field(default=None, min_length=1, exclude_if=lambda name: name is None)
    """The column with the issue times of weather runs; or `file`, if those are in the files' names."""
    stamps: Edge | None = None
    """Whether a time is the start or the end of its interval."""
    dates: DateOrder | None = None
    """How to read a date such as 01/02/2024."""
    decimal: Decimal | None = None
    """The decimal mark, for files whose numbers all look like 1.234 or 1,234."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """The code page of files that are not Unicode, such as cp1252."""
    sheet: str | None = None
    """The sheet to read of a workbook. Empty: every sheet that holds readings."""
    table: int | None = Field(default=None, ge=1)
    """Which table to read, counted from 1, of a file or sheet that holds several."""
    repeats: Literal["first", "last"] | None = None
    """Which row counts where two give different values for one time. Empty: that is an error."""
    quantity: Quantity | None = None
    """What the load measures. Resampling averages power and sums energy; a running total is differenced."""
    resolution: Duration | None = None
    """The step to resample to, such as 1h, 1d, 1w or 1mo. Empty: that of the files, the coarsest if it changes."""
    min_coverage: float = Field(default=0.95, gt=0, le=1)
    """The share of a resampled step that readings must cover. A step with less is missing."""

    @property
    def targets(self) -> tuple[str, ...]:
        return (self.target,) if isinstance(self.target, str) else self.target or ()

    @property
    def is_wide(self) -> bool:
        """Whether columns are series."""
        return len(self.targets) > 1 or any("*" in name for name in self.targets)

    @property
    def moves_times(self) -> bool:
        """Whether the times as written may differ from the local starts of the steps."""
        return self.stamps == "end" or bool(self.file_timezone)


@dataclass(frozen=True)
class Limits:
    """Data beyond these sizes is refused before memory is allocated for it."""

    unpacked_bytes: int = 2 * 2**30
    """Of all files together."""
    files: int = 100_000
    columns: int = 20_000
    steps: int = 200_000_000
    """Of the grid from the first reading to the last, over all series."""
    json_bytes: int = 128 * 2**20
    """Of one JSON file, which takes about ten times its size once it is parsed."""
    json_values: int = 10_000_000
    json_depth: int = 32


LIMITS = Limits()


def as_column_names(labels: object) -> object:
    """A DataFrame's columns may be labelled by integers, which the reader knows by their text."""
    if isinstance(labels, list | tuple | pd.Index):
        return [as_column_names(label) for label in labels]
    return str(labels) if isinstance(labels, Integral) else labels
