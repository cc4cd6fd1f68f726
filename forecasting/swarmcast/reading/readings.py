"""The reader's result: readings as they were measured, parsed but not cleaned."""

import json
from collections.abc import Collection, Hashable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from pydantic import Field

from swarmcast.clock import DAY, Clock
from swarmcast.errors import listed
from swarmcast.frozen import Frozen
from swarmcast.reading.options import RESERVED_COLUMNS, ReadingOptions
from swarmcast.reading.runs import ISSUED, SHARED, IssueTimes, WeatherRuns
from swarmcast.reading.stated_units import StatedUnits
from swarmcast.units import LoadUnit
from swarmcast.zones import microseconds, to_local, to_utc, to_wall

Groups: TypeAlias = dict[str, dict[str, str]]
NO_GROUP = "(none)"
TOTAL_SERIES = "(total)"


def group_series(column: str, value: str) -> str:
    """The name of the series that is a group's sum."""
    return f"{column}={value}"


class Source(Frozen):
    """How the data was read."""

    options: ReadingOptions
    """The options with every guess filled in."""
    clock: Clock
    notes: tuple[str, ...] = ()
    """What the reader left out, changed or had to assume."""
    units: StatedUnits = StatedUnits()
    groups: Groups = Field(default={}, exclude_if=lambda groups: not groups)
    """For each column of the option `group`, the value of each series."""


@dataclass(frozen=True)
class Readings:
    table: pd.DataFrame
    """`time` (interval start in UTC), `series` if any, `load` and the other numeric columns, by series and time."""
    source: Source
    runs: WeatherRuns | None = None
    """Their values are not in `table`, since they depend on the issue time. `known_at` puts them there."""

    @property
    def unit(self) -> LoadUnit:
        """As the files state it."""
        return self.source.units.load_unit(self.source.options.quantity)

    @property
    def other_columns(self) -> list[str]:
        names = dict.fromkeys([*self.table.columns, *(self.runs.names if self.runs else ())])
        return [name for name in names if name not in RESERVED_COLUMNS]

    def known_at(self, issue_times: IssueTimes) -> Self:
        """With the runs' covariates in the table, each step's from the latest run that was out at its issue time."""
        runs, table = self.runs, self.table
        if runs is None:
            return self
        step_of_row, distinct = pd.factorize(table["time"])
        steps = pd.DatetimeIndex(distinct)
        times, issued = (microseconds(each)[step_of_row] for each in (steps, issue_times(steps)))
        rows_of = table.groupby("series").indices if "series" in table else {SHARED: np.arange(len(table))}
        series = [str(name) for name in rows_of]
        values = table.reindex(columns=list(runs.names)).to_numpy(dtype=float, copy=True)
        for name, rows, starts in zip(series, rows_of.values(), runs.starts(series, issue_times), strict=True):
            latest = runs.latest([name], times[rows], issued[rows])[0]
            values[rows] = np.where((times[rows, None] >= starts) | np.isfinite(latest), latest, values[rows])
        return replace(self, table=table.assign(**dict(zip(runs.names, values.T, strict=True))))

    def known_by(self, moment: pd.Timestamp, usual: IssueTimes) -> Self:
        """As `known_at`, for one forecast: the steps ahead have the latest run, and the earlier ones their usual."""

        def issue_times(steps: pd.DatetimeIndex) -> pd.DatetimeIndex:
            return usual(steps).where(steps < moment, moment)

        return self.known_at(issue_times)

    def arrived_by(self, moment: pd.Timestamp, measured: Collection[str] = ()) -> Self:
        """Without the load, and these other columns, of the steps that had not ended by then."""
        is_later = self.table["time"] > self.source.clock.shift(moment, -1)
        if not is_later.any():
            return self
        emptied = {name: self.table[name].mask(is_later) for name in ("load", *measured) if name in self.table}
        return replace(self, table=self.table.assign(**emptied))

    def known_a_day_ahead(self) -> Self:
        """For a table that is shown without a task: its values were out before any issue time of the day before."""
        if self.runs is None:
            return self
        note = (
            f"This table takes {listed(self.runs.names)} from the latest run that was out when the day before "
            "began, if any was. To train or forecast, give the runs themselves."
        )
        known = self.known_at(partial(_start_of_day_before, zone=self.source.clock.timezone))
        return replace(known, source=self.source.model_copy(update={"notes": (*self.source.notes, note)}))

    def local_table(self) -> pd.DataFrame:
        """With local times, and the group columns as text after `series`."""
        table = self.table.assign(time=to_local(pd.DatetimeIndex(self.table["time"]), self.source.clock.timezone))
        for position, (column, values) in enumerate(self.source.groups.items(), 1):
            table.insert(list(table.columns).index("series") + position, column, table["series"].map(values))
        return table

    def save(self, path: Path) -> None:
        table = self.table.copy(deep=False)
        stored: dict[Hashable | None, str] = {"source": self.source.model_dump_json()}
        if self.runs:
            # Below the readings, so that they stay one file.
            runs = self.runs.table()
            stored["runs"] = json.dumps({"span": self.runs.span, "columns": [[*table.columns], [*runs.columns]]})
            table = pd.concat([table, runs], ignore_index=True)
        table.attrs = stored
        table.to_parquet(path, index=False)

    @classmethod
    def load(cls, path: Path) -> Self:
        table = pd.read_parquet(path)
        source = Source.model_validate_json(table.attrs.pop("source"))
        if "runs" not in table.attrs:
            return cls(table, source)
        stored, is_run = json.loads(table.attrs.pop("runs")), table[ISSUED].notna()
        of_readings, of_runs = stored["columns"]
        runs = WeatherRuns.from_table(table.loc[is_run, of_runs], stored["span"])
        return cls(table.loc[~is_run, of_readings].reset_index(drop=True), source, runs)


def _start_of_day_before(steps: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    return to_utc(to_wall(steps, zone).normalize() - DAY, zone)


def key_columns(table: pd.DataFrame) -> list[str]:
    """The columns that tell one reading from another."""
    return [name for name in ("series", "time") if name in table]
