"""Assembles the tables into one frame of readings, with a note of every change."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from swarmcast.clock import Clock, Duration
from swarmcast.errors import ColumnError, DataError, listed
from swarmcast.reading.columns import names
from swarmcast.reading.columns.memory import release_memory
from swarmcast.reading.files.containers import name_order
from swarmcast.reading.options import Edge, Limits, ReadingOptions
from swarmcast.reading.runs import ISSUED, WeatherRuns
from swarmcast.reading.sheets import Part
from swarmcast.reading.steps import quantities, regular, run_files, run_tables, running_totals, series_sum, weather
from swarmcast.reading.steps.repeats import without_repeats
from swarmcast.reading.steps.resampling import steps_holding
from swarmcast.reading.steps.rows import LENGTH, PART, TimeConvention, length_of, rows_in_time, stacked, value_columns
from swarmcast.reading.steps.run_steps import with_lengths
from swarmcast.reading.tables import selection
from swarmcast.reading.tables.table import Table, rows_of
from swarmcast.zones import microseconds


class Assembled(NamedTuple):
    frame: pd.DataFrame
    clock: Clock
    runs: WeatherRuns | None


@dataclass
class Assembly:
    options: ReadingOptions
    """The options, with each guess filled in as it is made."""
    limits: Limits
    notes: list[str]
    as_written: bool

    def run(self, loads: list[Table], others: list[Table]) -> Assembled:
        """The tables in `loads` are left without their rows, which would otherwise be held twice."""
        if not loads:
            return self._weather_alone(others)
        frame, clock = self._load(loads)
        beside = [self._weather(table, loads[0].zone)[0] for table in others]
        plain = [(table, rows) for table, rows in zip(others, beside, strict=True) if ISSUED not in rows]
        for table, rows in plain:
            self._refuse_if_unrelated(table, rows, frame, clock)
        if beside and not self.as_written:
            frame = weather.with_steps_ahead(frame, beside, clock)
        for table, rows in plain:
            frame = weather.joined(frame, rows, clock, by_series=_is_by_series(rows, frame))
            self.notes.append(f"Joined by time from {table.sheet.name}: {listed(value_columns(rows))}.")
        runs = self._runs(others, beside, frame, clock)
        return Assembled(self._with_total(frame, loads[0].sheet.name), clock, runs)

    def _runs(
        self, tables: list[Table], beside: list[pd.DataFrame], frame: pd.DataFrame, clock: Clock
    ) -> WeatherRuns | None:
        of_runs = [(table, rows) for table, rows in zip(tables, beside, strict=True) if ISSUED in rows]
        if not of_runs:
            return None
        for table, rows in of_runs:
            regular.refuse_oversized_grid(rows, table.sheet.parts, clock, self.limits)
            self.notes.append(run_tables.summary(rows, table.sheet.name, clock))
        runs = run_tables.archive_of([rows for _, rows in of_runs], frame, clock, self.options.total, self.limits.steps)
        self.notes += run_tables.about_observed(runs, frame, clock)
        return runs

    def _record_guesses(self, **guesses: object) -> None:
        self.options = self.options.model_copy(update=guesses)

    def _load(self, tables: list[Table]) -> tuple[pd.DataFrame, Clock]:
        quantities.refuse_mixed_units(tables)
        frame, parts, edges = self._rows_of_load(tables)
        release_memory(len(frame))
        name, place, options = next(iter(tables[0].loads)), tables[0].sheet.name, self.options
        if frame["load"].isna().all():
            marks = "".join(f" {note}" for note in self.notes if note.endswith("count as missing."))
            raise DataError(f"{place}: there are no readings in {name!r}. Pass --target to name another column.{marks}")
        is_total = options.quantity == "running-total"
        own_step = running_totals.step_of_log if is_total else regular.common_step
        clock = Clock(resolution=options.resolution or own_step(frame), timezone=options.timezone)
        regular.refuse_oversized_grid(frame, parts, clock, self.limits)
        if options.quantity is None:
            running_totals.refuse_running_total(frame, place, name)
        frame = self._keep_notes(series_sum.with_idle_registers_filled(frame, options))
        if is_total:
            is_end = np.array([edge == "end" for edge in edges])[frame[PART]]
            frame = self._keep_notes(running_totals.energy_on_steps(frame, is_end, clock, options.min_coverage, place))
        else:
            frame = self._on_steps(tables, frame, clock)
        self.notes += quantities.thousandfold_jumps(frame, clock)
        self._record_guesses(resolution=clock.resolution, stamps=edges[0] if len(set(edges)) == 1 else options.stamps)
        return frame, clock

    def _on_steps(self, tables: list[Table], frame: pd.DataFrame, clock: Clock) -> pd.DataFrame:
        quantity, warning = quantities.power_or_energy(tables, frame, self.options.quantity)
        self._record_guesses(quantity=quantity)
        if self.as_written:
            return frame
        steps = self._keep_notes(regular.on_steps(frame, clock, self.options, tables[0].sheet.name))
        if warning and frame[LENGTH].min() < length_of(clock.resolution):
            self.notes.append(warning)
        return steps

    def _keep_notes(self, result: tuple[pd.DataFrame, list[str]]) -> pd.DataFrame:
        self.notes += result[1]
        return result[0]

    def _rows_of_load(self, tables: list[Table]) -> tuple[pd.DataFrame, list[Part], list[Edge]]:
        """The load's rows; the files or sheets that PART indexes; and whether each one's times are starts or ends."""
        options, frames = self.options, []
        edges: list[Edge] = []
        parts: list[Part] = []
        spellings: dict[str, str] = {}
        for position, table in enumerate(tables):
            if bool(table.series) != bool(tables[0].series):
                named, unnamed = (table, tables[0]) if table.series else (tables[0], table)
                raise ColumnError(
                    f"{unnamed.sheet.name}: there is no column {named.series!r} to name the series, as there is in "
                    f"{named.sheet.name}. Add it."
                )
            zone = options.file_timezone or table.zone or options.timezone
            convention = TimeConvention(
                zone, options.timezone, options.stamps, options.resolution, options.quantity == "running-total"
            )
            frame, edge, notes = rows_in_time(table, convention, len(parts), self.limits)
            respelt = {name: spellings.setdefault(names.folded(name), name) for name in value_columns(frame)}
            frames.append(frame.rename(columns={old: new for old, new in respelt.items() if new not in frame}))
            parts += table.sheet.parts
            edges += [edge] * len(table.sheet.parts)
            self.notes += notes
            tables[position] = rows_of(table, np.zeros(len(table.sheet), dtype=bool))
        del table
        frame = frames[0] if len(frames) == 1 else _in_order_of_files(stacked(frames), parts)
        del frames
        release_memory(len(frame))
        has_blocks = any(table.has_several_headers for table in tables)
        distinct = without_repeats(frame, parts, options.repeats, options.timezone, has_blocks=has_blocks)
        return self._keep_notes(distinct), parts, edges

    def _weather(self, table: Table, zone_of_load: str | None) -> tuple[pd.DataFrame, list[Part]]:
        """A weather table's rows. With the load's time columns and times of day, it takes the load's `stamps` too."""
        options = self.options
        zone = options.weather_timezone or table.zone or options.file_timezone or zone_of_load or options.timezone
        has_offsets = any(np.isfinite(each.offsets).any() for each in (table.written, table.issued) if each)
        if options.timezone is None and (zone or has_offsets):
            raise DataError(
                f"{table.sheet.name}: its times have a zone and those of the load have none, so they cannot be joined. "
                "Pass --timezone with the zone of the load."
            )
        if not table.others:
            raise DataError(f"{table.sheet.name}: it holds neither {options.target!r} nor other numbers. Leave it out.")
        is_alike = list(map(names.folded, table.time)) == list(map(names.folded, options.time))
        edge = options.stamps if is_alike and table.written.clock.any() else None
        if options.weather_timezone is None and (table.written.offsets == 0).all():
            # For issue times that state no zone.
            zone = "UTC"
        convention = TimeConvention(zone, options.timezone, edge, options.resolution)
        frame, _, notes = rows_in_time(table, convention, 0, self.limits)
        frame, more_notes = self._distinct_weather(frame, list(table.sheet.parts), zone)
        self.notes += [f"{table.sheet.name}: {note}" for note in notes + more_notes]
        return frame, list(table.sheet.parts)

    def _distinct_weather(
        self, frame: pd.DataFrame, parts: list[Part], zone: str | None
    ) -> tuple[pd.DataFrame, list[str]]:
        """A row for each series and time, and each run if the rows have issue times or their files are runs."""
        options, notes = self.options, list[str]()
        if ISSUED not in frame:
            frame, notes = run_files.as_runs(frame, parts, options, zone) or (frame, notes)
        if ISSUED in frame:
            frame, resent = run_tables.without_resent_rows(frame, parts, options.repeats, options.timezone)
            clock = Clock(resolution=options.resolution or Duration.parse("1h"), timezone=options.timezone)
            return with_lengths(frame, clock), notes + resent
        choice = options.repeats
        if choice is None and run_files.revise_each_other(frame, parts):
            frame, choice = _in_order_of_files(frame, parts), "last"
        elif choice and len(parts) > 1 and run_files.disagreement(frame) >= run_files.LEAST_OVERLAP:
            notes.append("If the files are weather runs, pass --run-time file, so that none is used before it was out.")
        frame, repeats = without_repeats(frame, parts, choice, options.timezone)
        return frame, repeats + notes

    def _refuse_if_unrelated(self, table: Table, rows: pd.DataFrame, frame: pd.DataFrame, clock: Clock) -> None:
        """A later file of load in which the column has been renamed must not pass for weather."""
        times, loaded = microseconds(rows["time"]), microseconds(frame["time"][frame["load"].notna()])
        is_within = (times + rows[LENGTH].to_numpy() > loaded.min()) & (times <= loaded.max())
        new = [name for name in table.others if names.folded(name) not in map(names.folded, frame.columns)]
        unlike_weather = [name for name in new if not names.is_not_load(name)]
        follows = 0 < times.min() - loaded.max() <= max(weather.LONGEST_FORECAST, 2 * length_of(clock.resolution))
        overlap = max(is_within.mean(), np.mean((loaded >= times.min()) & (loaded <= times.max())))
        if (unlike_weather and overlap < 0.5) or not (is_within.any() or follows):
            raise ColumnError(
                f"{table.sheet.name}: there is no column {self.options.target!r}, only {listed(table.others)}, and its "
                "times are not those of the load. Give the load one name in all files, or leave this one out."
            )

    def _weather_alone(self, tables: list[Table]) -> Assembled:
        beside = [self._weather(table, None) for table in tables]
        frames = [rows for rows, _ in beside]
        clock = Clock(
            resolution=self.options.resolution or regular.common_step(frames[0]), timezone=self.options.timezone
        )
        for rows, parts in beside:
            regular.refuse_oversized_grid(rows, parts, clock, self.limits)
        first = pd.DatetimeIndex([min(rows["time"].min() for rows in frames)])
        keeps_phase = not clock.within_day and frames[0][LENGTH].iloc[0] == length_of(clock.resolution)
        start = microseconds(first)[0] if keeps_phase else steps_holding(first, clock)[0][0]
        frame = weather.steps_covering(frames, clock, int(start))
        if "series" in frames[0] and self.options.series:
            frame = frames[0][["series"]].drop_duplicates().merge(frame, how="cross")
        for rows in (rows for rows in frames if ISSUED not in rows):
            frame = weather.joined(frame, rows, clock, by_series=_is_by_series(rows, frame))
        runs = self._runs(tables, frames, frame, clock)
        lacks_total = "series" in frame and not (frame["series"] == self.options.total).any()
        return Assembled(self._with_total(frame, tables[0].sheet.name) if lacks_total else frame, clock, runs)

    def _with_total(self, frame: pd.DataFrame, place: str) -> pd.DataFrame:
        total = self.options.total
        if total is None:
            return frame
        frame = self._keep_notes(series_sum.with_total(frame, total, self.options, place))
        for values in (values for values in selection.conditions(self.options.keep).values() if total in values):
            if absent := [value for value in values if not (frame["series"] == value).any()]:
                raise DataError(
                    f"{place}: there is no series {absent[0]!r}. Keep some of {listed(frame['series'].unique())}."
                )
            frame = frame[frame["series"].isin(values)].reset_index(drop=True)
        return frame


def _in_order_of_files(frame: pd.DataFrame, parts: list[Part]) -> pd.DataFrame:
    """Files were grouped by their headers, but `--repeats` goes by their names."""
    ranks = np.argsort(sorted(range(len(parts)), key=lambda at: name_order(parts[at].file)))
    return frame.iloc[np.argsort(ranks[frame[PART]], kind="stable")]


def _is_by_series(rows: pd.DataFrame, frame: pd.DataFrame) -> bool:
    return "series" in rows and "series" in frame and bool(rows["series"].isin(frame["series"].unique()).any())
