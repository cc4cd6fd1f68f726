"""Draws the sample that a project trains on, and keeps it up to date. It is read a few weeks at a time."""

import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import pandas as pd
from pydantic import AwareDatetime

from swarmcast.clock import DAY, WEEK, Clock
from swarmcast.errors import DataError, SettingsError, SwarmcastError
from swarmcast.frozen import Frozen
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.readings import Readings
from swarmcast_pipelines.portfolio.chunks import Chunk, Splitter
from swarmcast_pipelines.portfolio.dataset import DataSet, Period, Piece
from swarmcast_pipelines.portfolio.first_look import Extent, extent_of, newest, stated_zone
from swarmcast_pipelines.portfolio.meters import apart_where_failing, cell_values, for_reader, for_reading, read_meters
from swarmcast_pipelines.portfolio.others import SILENCE, added, others_table, partial_sums, with_groups
from swarmcast_pipelines.portfolio.places import Place
from swarmcast_pipelines.portfolio.stored_form import as_stored, is_before
from swarmcast_pipelines.portfolio.strata import NO_LOAD, SIZE_FACTOR, Key, Strata
from swarmcast_pipelines.settings.data import Data
from swarmcast_pipelines.settings.dataset import OwnReading
from swarmcast_pipelines.settings.params import Settings
from swarmcast_pipelines.workers.tasks import Tasks

FILE_SPAN, FIRST_FILE = timedelta(weeks=8), pd.Timestamp("2000-01-03", tz="UTC")
"""The sample has a file for each such span, so that a refresh leaves the older ones as DVC has them."""
SURVEYED = timedelta(weeks=4)
AHEAD = timedelta(days=16)
"""How far rows of known covariates may reach past the readings."""
CORRECTED = timedelta(days=14)
"""A refresh reads so much again, for readings that came late or were corrected."""
SPARE = 3
"""So many times the sample is looked at, since a meter with too many gaps cannot be trained on."""


class StratumRecord(Frozen):
    groups: dict[str, str]
    load_from: float
    load_to: float
    """The bounds of a meter's mean absolute load."""
    meters: int
    sampled: tuple[str, ...]


class SampleRecord(Frozen):
    """What was drawn, and from what."""

    drawn_with: dict[str, Any]
    """The settings that another sample would follow from."""
    step: AwareDatetime
    """The start of one step, which places all others."""
    until: AwareDatetime
    strata: tuple[StratumRecord, ...]

    @property
    def sampled(self) -> tuple[str, ...]:
        return tuple(sorted(name for stratum in self.strata for name in stratum.sampled))

    @property
    def meters(self) -> int:
        return sum(stratum.meters for stratum in self.strata)


def drawn_with(settings: Settings) -> dict[str, Any]:
    reading = settings.dataset.reading.over(settings.data).model_dump(mode="json", exclude_defaults=True)
    about_load = {name: value for name, value in reading.items() if name not in ("run_time", "weather_timezone")}
    return {"sample": settings.dataset.sample, **about_load}


@dataclass(frozen=True)
class Sampler:
    dataset: DataSet
    settings: Settings
    work: Place
    """A folder that every worker sees."""
    tasks: Tasks
    say: Callable[[str], None]

    @cached_property
    def pieces(self) -> list[Piece]:
        return self.dataset.pieces()

    @cached_property
    def extent(self) -> Extent:
        return extent_of(self.dataset, self.pieces, self.tasks)

    def first_readings(self, data: Data) -> Readings:
        """The latest of some meters, from which the reader settles the options that are left open."""
        with self._split(Period.around(self.extent.end - SURVEYED, self.extent.end)) as chunks:
            rows = for_reading(chunks[0].rows(), self.dataset, {})
        data = data.model_copy(update=dict(for_reader(self.dataset.options)))
        errors = []
        for own, result in apart_where_failing(rows, self.dataset.series, partial(data.first_reading, beside=[])):
            if isinstance(result, SwarmcastError):
                errors.append(result)
            elif 20 * len(own) >= len(rows):
                return result
            if len(errors) > 50:
                break
        raise DataError(f"{self.dataset.place}: {str(errors[0]).removeprefix('the table: ')}")

    def reading(self, dataset: DataSet, settings: Settings) -> Self:
        """With settled options, and without listing and counting again."""
        other = replace(self, dataset=dataset, settings=settings)
        vars(other).update(pieces=self.pieces, extent=self.extent)
        return other

    def draw(self, folder: Path, clock: Clock, step: pd.Timestamp) -> SampleRecord:
        """Writes the sample into a new folder. `step` is the start of any one step."""
        size = self.settings.dataset.sample
        if clock.resolution.length > DAY:
            raise SettingsError(f"A data set's step is at most a day, not {clock.resolution}. Pass --resolution 1d.")
        if self.extent.unplaced:
            self.say(f"Warning: {self.extent.unplaced:,} rows have no meter or no readable time, and are left out.")
        grid = _grid(clock, step, self.extent.end - SURVEYED, self.extent.end)
        strata = Strata(SPARE * size)
        with self._split(Period.around(grid[0], grid[-1])) as chunks:
            for part in self.tasks.map(partial(_survey, self.dataset, grid, self.settings.seed, strata.most), chunks):
                strata.add(part)
        candidates = tuple(name for names in strata.draw(SPARE * size).values() for name in names)
        drawn = strata.draw(size, self._fit_to_train_on(candidates, clock, step))
        if not any(drawn.values()):
            raise DataError(
                f"{self.dataset.place}: no meter that was drawn has sound readings, with at most "
                f"{self.settings.checks.max_missing:.0%} missing. Check the options, or raise checks.max_missing."
            )
        record = SampleRecord(
            drawn_with=drawn_with(self.settings),
            step=step,
            until=self.extent.end,
            strata=tuple(self._stated(key, strata.by_key[key].meters, names) for key, names in drawn.items()),
        )
        self._write(folder, record, clock, self.extent.start - DAY)
        return record

    def refresh(self, folder: Path, record: SampleRecord, clock: Clock) -> SampleRecord:
        """Reads the new days of the same meters into the sample in this folder."""
        end = extent_of(self.dataset, newest(self.pieces), self.tasks).end
        since = min(pd.Timestamp(record.until).tz_convert("UTC"), end) - CORRECTED
        record = record.model_copy(update={"until": end})
        self._write(folder, record, clock, since)
        return record

    def _stated(self, key: Key, meters: int, names: Sequence[str]) -> StratumRecord:
        low, high = (0.0, 0.0) if key[1] == NO_LOAD else (SIZE_FACTOR ** key[1], SIZE_FACTOR ** (key[1] + 1))
        groups = dict(zip(self.dataset.options.group, cell_values(key[0]), strict=True))
        return StratumRecord(groups=groups, load_from=low, load_to=high, meters=meters, sampled=tuple(sorted(names)))

    def _fit_to_train_on(self, names: tuple[str, ...], clock: Clock, step: pd.Timestamp) -> set[str]:
        """Those that will pass validation, and whose readings have not ended."""
        parts = list[pd.DataFrame]()
        for _, start, end in _spans(self.extent.start - DAY, self.extent.end + DAY) if names else ():
            grid = _grid(clock, step, start, end)
            with self._split(Period.around(start, end), names) as chunks:
                parts += self.tasks.map(partial(_coverage, self.dataset, grid), chunks)
        if not parts:
            return set()
        whole = pd.concat(parts).groupby(level=0).agg({"min": "min", "max": "max", "count": "sum"})
        steps = (pd.to_timedelta(whole["max"] - whole["min"]) / clock.resolution.length).round() + 1
        is_full = 1 - whole["count"] / steps <= self.settings.checks.max_missing
        return set(whole.index[is_full & (whole["max"] > self.extent.end - WEEK) & (steps >= clock.steps_in(2 * WEEK))])

    def _write(self, folder: Path, record: SampleRecord, clock: Clock, since: pd.Timestamp) -> None:
        options = OwnReading.split_from(self.dataset.options)[1]
        zone, until = stated_zone(self.dataset, self.pieces), pd.Timestamp(record.until).tz_convert("UTC")
        for name, start, end in _spans(since, until + AHEAD):
            if (table := self._read(record, clock, start, end)) is None:
                continue
            stored, file = as_stored(table, options, clock, zone), Place.of(folder / f"{name}.parquet")
            if file.exists():
                earlier = file.read_table()
                stored = pd.concat([earlier[is_before(earlier, start, options, clock)], stored])
            file.write_table(stored.sort_values([self.dataset.series, options.time[0]]))
            self.say(f"Read the sample up to {min(end, until):%Y-%m-%d}.")

    def _read(self, record: SampleRecord, clock: Clock, start: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame | None:
        """The sampled meters, and with groups the sums of the others."""
        groups, sampled = self.dataset.options.group, record.sampled
        grid = _grid(clock, pd.Timestamp(record.step).tz_convert("UTC"), start - SILENCE - DAY, end)
        tables, sums = [], None
        with self._split(Period.around(grid[0], end), None if groups else sampled) as chunks:
            for own, part in self.tasks.map(partial(_sample_and_sums, self.dataset, grid, clock, sampled), chunks):
                tables.append(own)
                sums = added(sums, part)
        if sums is not None and len(sums):
            tables.append(others_table(sums, groups, self.settings.incumbent))
        if not (tables := [own for table in tables if len(own := table[table["time"] >= start])]):
            return None
        return with_groups(pd.concat(tables, ignore_index=True), groups)

    @contextmanager
    def _split(self, period: Period, only: tuple[str, ...] | None = None) -> Iterator[list[Chunk]]:
        folder = self.work / uuid.uuid4().hex
        try:
            splitter = Splitter(self.dataset, period, folder, self.settings.dataset.chunk_rows, only)
            yield splitter.split(self.pieces, self.tasks)
        finally:
            folder.remove()


def settled(options: ReadingOptions, first: Readings) -> ReadingOptions:
    """With the reader's guesses, which every chunk must share."""
    own: Mapping[str, object] = {name: getattr(options, name) for name in ("keep", "group", "run_time")}
    return first.source.options.model_copy(update=own)


def _spans(start: pd.Timestamp, end: pd.Timestamp) -> Iterator[tuple[str, pd.Timestamp, pd.Timestamp]]:
    """The name of each file, and its part of this period."""
    for number in range((start - FIRST_FILE) // FILE_SPAN, -((FIRST_FILE - end) // FILE_SPAN)):
        first = FIRST_FILE + number * FILE_SPAN
        yield f"{first:%Y-%m-%d}", max(first, start), min(first + FILE_SPAN, end)


def _grid(clock: Clock, step: pd.Timestamp, start: pd.Timestamp, end: pd.Timestamp) -> pd.DatetimeIndex:
    grid = clock.grid(step, clock.steps_in(start - step) - 1, clock.steps_in(end - start) + 3)
    return grid[(grid >= start) & (grid < end)]


def _survey(dataset: DataSet, grid: pd.DatetimeIndex, seed: int, most: int, chunk: Chunk) -> Strata:
    return Strata.of(read_meters(chunk, dataset, grid), seed, most)


def _coverage(dataset: DataSet, grid: pd.DatetimeIndex, chunk: Chunk) -> pd.DataFrame:
    table = read_meters(chunk, dataset, grid).table.dropna(subset="load")
    return table.groupby("series")["time"].agg(["min", "max", "count"])


def _sample_and_sums(
    dataset: DataSet, grid: pd.DatetimeIndex, clock: Clock, sampled: tuple[str, ...], chunk: Chunk
) -> tuple[pd.DataFrame, pd.DataFrame]:
    meters = read_meters(chunk, dataset, grid)
    own = meters.table[meters.table["series"].isin(sampled)]
    others = meters if dataset.options.group else replace(meters, cells=meters.cells[:0])
    return own.assign(cell=own["series"].map(meters.cells)), partial_sums(others, sampled, grid, clock)
