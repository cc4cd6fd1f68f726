"""Lists a data set's files, and streams the rows of a period. It knows their times only to within a zone's offset."""

import hashlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import chain, groupby
from pathlib import PurePosixPath
from typing import Any, NamedTuple, Self
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from swarmcast.arrays import Floats, Integers
from swarmcast.errors import ColumnError, DataError, listed
from swarmcast.reading.columns.names import folded
from swarmcast.reading.files.containers import name_order, without_extensions
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.tables.selection import conditions
from swarmcast.zones import microseconds
from swarmcast_pipelines.portfolio.places import Listed, Place

ROUGH_TIME = "(rough time)"
"""The column that `rows` adds: microseconds, in UTC or on the wall clock."""
DAY = 86_400_000_000
MARGIN = 2 * DAY
"""Covers any zone, a time that marks the end of its step, and a date whose hour is in another column."""
NO_TIME, NEVER = int(np.iinfo(np.int64).min), int(np.iinfo(np.int64).max)
BATCH_ROWS = 250_000
NOT_DATA = (".crc", ".json", ".md", ".txt")
HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


class Piece(NamedTuple):
    """A row group of a file."""

    file: str
    group: int
    rows: int
    first: int = NO_TIME
    last: int = NEVER
    """The rough times that its statistics give, if any."""
    version: str = ""


class Period(NamedTuple):
    """In rough time."""

    start: int = NO_TIME + 1
    end: int = NEVER

    @classmethod
    def around(cls, start: datetime, end: datetime) -> Self:
        return cls(rough(start) - MARGIN, rough(end) + MARGIN)

    def among(self, pieces: Sequence[Piece]) -> list[Piece]:
        return [piece for piece in pieces if piece.last >= self.start and piece.first < self.end]


@dataclass(frozen=True)
class DataSet:
    place: Place
    options: ReadingOptions
    """They name the columns of the load, the time and the meter."""

    @property
    def target(self) -> str:
        return self.options.targets[0]

    @property
    def series(self) -> str:
        assert self.options.series
        return self.options.series

    def pieces(self) -> list[Piece]:
        """In the order of the files' names, which is the one that `repeats` goes by."""
        with ThreadPoolExecutor(1 if self.place.is_local else 16) as threads:
            return list(chain.from_iterable(threads.map(self._pieces_of, files_of(self.place))))

    def rows(self, pieces: Sequence[Piece], period: Period, only: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """Small tables, with meters and groups as text. Rows with no meter are left out, but not those of NO_TIME."""
        wanted = None if only is None else pa.array(only, pa.string())
        for name, own in groupby(pieces, key=lambda piece: piece.file):
            with file_at(self.place, name).parquet() as file:
                flat = plain_columns(file.schema_arrow)
                for batch in file.iter_batches(BATCH_ROWS, [piece.group for piece in own], flat, use_threads=False):
                    table = self._with_named_columns(pa.Table.from_batches([batch]), name)
                    times = rough_times(table[self.options.time[0]])
                    table = table.append_column(ROUGH_TIME, pa.array(times))
                    is_wanted = ((times >= period.start) & (times < period.end)) | (times == NO_TIME)
                    table = self._kept(table.filter(is_wanted), wanted)
                    if len(table):
                        yield table

    @property
    def _named(self) -> dict[str, str]:
        """The columns that the options name, each with its option."""
        options = self.options
        return {
            self.target: "target",
            self.series: "series",
            **dict.fromkeys(options.time, "time"),
            **dict.fromkeys(options.group, "group"),
            **dict.fromkeys(conditions(options.keep), "keep"),
        }

    def _pieces_of(self, listed_file: Listed) -> list[Piece]:
        name, time = listed_file.name, folded(self.options.time[0])
        with file_at(self.place, name).parquet() as file:
            metadata, empty = file.metadata, file.schema_arrow.empty_table()
            if metadata.num_rows:
                self._with_named_columns(empty, name)
            paths = [folded(metadata.schema.column(at).path) for at in range(metadata.num_columns)]
            key = next((value for key, value in partition_keys(name).items() if folded(key) == time), None)
            pieces = []
            for number in range(metadata.num_row_groups):
                group, span = metadata.row_group(number), [key, key]
                if time in paths:
                    known = group.column(paths.index(time)).statistics
                    span = [known.min, known.max] if known and known.has_min_max else [None, None]
                first, last = rough_times(pa.array(span)).tolist()
                if NO_TIME in (first, last):
                    first, last = NO_TIME, NEVER
                # S3 gives the time of a change only to the second.
                version = hashlib.sha256(repr((listed_file, group.to_dict())).encode()).hexdigest()[:16]
                pieces.append(Piece(name, number, group.num_rows, first, last, version))
        return [piece for piece in pieces if piece.rows]

    def _with_named_columns(self, table: pa.Table, file: str) -> pa.Table:
        spellings = {folded(name): name for name in self._named}
        table = table.rename_columns([spellings.get(folded(name), name) for name in table.column_names])
        keys = {folded(key): value for key, value in partition_keys(file).items()}
        keys.setdefault("file", without_extensions(PurePosixPath(file or self.place.url).name))
        for name, option in self._named.items():
            if name in table.column_names:
                continue
            if folded(name) not in keys:
                raise ColumnError(
                    f"{file_at(self.place, file)}: there is no column or partition key {name!r}, only "
                    f"{listed([*table.column_names, *partition_keys(file)])}. Add it, or correct --{option}."
                )
            table = table.append_column(name, pa.repeat(pa.scalar(keys[folded(name)], pa.string()), len(table)))
        return table.select(sorted(table.column_names)).replace_schema_metadata()

    def _kept(self, table: pa.Table, wanted: Any) -> pa.Table:
        for name, values in conditions(self.options.keep).items():
            allowed = pa.array([value.lower() for value in values])
            table = table.filter(pc.is_in(pc.utf8_lower(as_text(table[name])), allowed))
        for name in (self.series, *self.options.group):
            table = table.set_column(table.column_names.index(name), name, as_text(table[name]))
        names = table[self.series]
        return table.filter(pc.not_equal(names, "") if wanted is None else pc.is_in(names, wanted))


def files_of(place: Place) -> list[Listed]:
    """As in Spark and Arrow, names that start with a dot or an underscore are not data."""
    found = place.files()
    if any(file.name.startswith(("_delta_log/", ".hoodie/")) or file.name.endswith(".metadata.json") for file in found):
        raise DataError(
            f"{place} is a Delta, Iceberg or Hudi table, whose files also hold deleted rows. Export it as Parquet."
        )
    files = [
        file
        for file in found
        if not any(part.startswith((".", "_")) for part in file.name.split("/"))
        and not file.name.endswith((*NOT_DATA, "$folder$"))
    ]
    if not files:
        raise DataError(f"{place} holds no files, or is not there. Give the folder of a Parquet data set.")
    return sorted(files, key=lambda file: name_order(file.name))


def plain_columns(schema: pa.Schema) -> list[str]:
    """Without nested ones, and without the row numbers that pandas stores."""
    return [
        field.name
        for field in schema
        if not pa.types.is_nested(field.type)
        and not (field.name.startswith("__index_level_") and pa.types.is_integer(field.type))
    ]


def file_at(place: Place, name: str) -> Place:
    return place / name if name else place


def partition_keys(file: str) -> dict[str, str]:
    """From folders such as area=north."""
    pairs = (part.partition("=") for part in file.split("/")[:-1] if "=" in part)
    return {unquote(key): "" if value == HIVE_NULL else unquote(value) for key, _, value in pairs}


def as_text(column: Any) -> Any:
    if pa.types.is_floating(column.type):
        # Numbers of meters become floats where one is missing.
        with suppress(pa.ArrowInvalid):
            column = pc.if_else(pc.is_nan(column), None, column).cast(pa.int64())
    return pc.utf8_trim_whitespace(column.cast(pa.string())).fill_null("")


def rough(time: datetime) -> int:
    return int(pd.Timestamp(time).timestamp() * 1e6)


def rough_times(column: Any) -> Integers:
    """Of typed times, ISO 8601 and Unix times. Anything else is NO_TIME."""
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        moments = column.cast(pa.timestamp("us", getattr(column.type, "tz", None)), safe=False).cast(pa.int64())
        return np.asarray(moments.fill_null(NO_TIME))
    cells: pd.Series[str] = as_text(column).to_pandas()
    codes, distinct = pd.factorize(cells)
    texts = np.asarray(distinct, dtype=object)
    parsed = pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce"))
    numbers: Floats = np.asarray(pd.to_numeric(texts, errors="coerce"), dtype=float)
    is_unix = (numbers > 3e8) & (numbers < 4e18) & parsed.isna()
    times = microseconds(parsed).copy()
    # Seconds, or milli-, micro- or nanoseconds.
    times[is_unix] = numbers[is_unix] * 1e6 / 1000 ** np.floor(np.log10(numbers[is_unix] / 3e8) / 3)
    return np.asarray(times[codes])
