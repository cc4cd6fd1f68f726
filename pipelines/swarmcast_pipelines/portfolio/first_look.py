"""What is found out about a data set before it is read: its columns, and the period that its meters cover."""

from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from swarmcast.arrays import Flags
from swarmcast.errors import DataError, SettingsError, listed
from swarmcast.reading.columns.names import folded
from swarmcast.reading.options import Limits, ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast.reading.tables.selection import conditions
from swarmcast_pipelines.portfolio.chunks import batches
from swarmcast_pipelines.portfolio.dataset import (
    DAY,
    NO_TIME,
    ROUGH_TIME,
    DataSet,
    Period,
    Piece,
    file_at,
    files_of,
    partition_keys,
    plain_columns,
    rough,
)
from swarmcast_pipelines.portfolio.meters import for_reader, read_rows
from swarmcast_pipelines.portfolio.places import Place
from swarmcast_pipelines.workers.tasks import Tasks

FIRST_FILES, FIRST_ROWS, FIRST_METERS = 4, 100_000, 200
ROWS_A_COUNT = 20_000_000
FEW = 0.1
"""A day with a smaller share of the fullest one's readings holds only stray dates, or has just begun."""
NEWEST = 0.05
"""The share of the rows that is sure to hold more than stray dates."""


class Extent(NamedTuple):
    start: pd.Timestamp
    end: pd.Timestamp
    """The midnights in rough time around the readings."""
    unplaced: int
    """The rows without a meter or a readable time."""


def is_partitioned(path: Path) -> bool:
    """Whether it has Parquet files in folders such as day=2024-01-31."""
    return any(
        file.suffix == ".parquet" and partition_keys(file.relative_to(path).as_posix())
        for folder in path.glob("*=*")
        for file in folder.rglob("*")
    )


def can_be_read_whole(dataset: DataSet) -> bool:
    """Whether the reader of files would take it: that knows no partition keys, and has a limit."""
    pieces = dataset.pieces()
    with file_at(dataset.place, pieces[0].file).parquet() as file:
        columns = {*map(folded, file.schema_arrow.names), "file"}
    has_columns = all(folded(name) in columns for name in (dataset.series, *dataset.options.time))
    return has_columns and sum(piece.rows for piece in pieces) <= Limits().steps


def with_columns_named(place: Place, options: ReadingOptions) -> ReadingOptions:
    """With the load, the time and, if there is one, the meter's column, as the first files spell them."""
    if options.is_wide or options.total:
        raise SettingsError(
            f"{place}: a data set needs a row for each meter and time, and its total comes from --group or "
            "`swarmcast predict --total`. Pass one --target, and no --total."
        )
    rows, keys = _first_rows(place)
    spellings = {folded(name): name for name in rows.columns}

    def spelt(name: str) -> str:
        return spellings.get(folded(name), name)

    named = {*map(spelt, (*options.time, options.series or ""))}
    rows = rows.drop(columns=list({*map(spelt, (*options.group, *conditions(options.keep)))} - named), errors="ignore")
    if not (options.targets and options.time and options.series):
        # What the rows say of steps and totals is not asked yet, so it must not fail.
        lenient = for_reader(options).model_copy(update={"repeats": "last", "quantity": "power", "resolution": None})
        try:
            # Most partition keys repeat the date, so they are looked at only if no column names the meters.
            unnamed = [key for key in keys if key in rows and key not in named]
            guessed = read_readings(rows.drop(columns=unnamed), lenient, as_written=True).source.options
            if guessed.series is None and unnamed:
                guessed = read_readings(rows, guessed, as_written=True).source.options
        except DataError as error:
            raise DataError(
                f"{place}: its first rows do not show which column is which. Pass --target, --time and --series, "
                f"from {listed(rows.columns)}. The reader said of {error}"
            ) from None
        options = options.model_copy(update={name: getattr(guessed, name) for name in ("target", "time", "series")})
    names = {"target": spelt(options.targets[0]), "series": options.series and spelt(options.series)}
    lists = {"time": tuple(map(spelt, options.time)), "group": tuple(map(spelt, options.group))}
    return options.model_copy(update=names | lists)


def stated_zone(dataset: DataSet, pieces: Sequence[Piece]) -> str | None:
    with file_at(dataset.place, pieces[0].file).parquet() as file:
        types = {folded(field.name): field.type for field in file.schema_arrow}
    return getattr(types.get(folded(dataset.options.time[0])), "tz", None)


def extent_of(dataset: DataSet, pieces: Sequence[Piece], tasks: Tasks) -> Extent:
    counts, unplaced = pd.Series(dtype=float), 0
    for by_day, lacking in tasks.map(partial(_count, dataset), batches(pieces, ROWS_A_COUNT)):
        counts, unplaced = counts.add(by_day, fill_value=0), unplaced + lacking
    if counts.empty:
        raise DataError(
            f"{dataset.place}: no row has a meter in {dataset.series!r}, a load in {dataset.target!r} and a time in "
            f"{dataset.options.time[0]!r}{' and meets --keep' * bool(dataset.options.keep)}. Name the right columns. "
            "In a data set, times are timestamps, dates, ISO 8601 or Unix times."
        )
    full = counts.index[counts >= FEW * counts.max()]
    # A portfolio may have started small, so it starts with the unbroken days before its first full one.
    first = full.min()
    while first - 1 in counts.index:
        first -= 1
    start, end = (pd.Timestamp(int(day) * DAY, unit="us", tz="UTC") for day in (first, full.max() + 1))
    return Extent(start, end, unplaced)


def newest(pieces: Sequence[Piece]) -> list[Piece]:
    """Enough of the pieces to tell where the readings end, even if rows of covariates reach weeks further."""
    by_age = sorted(pieces, key=lambda piece: -piece.last)
    enough = NEWEST * sum(piece.rows for piece in pieces)
    sizes = accumulate(piece.rows for piece in by_age)
    oldest = next((piece.last for piece, size in zip(by_age, sizes, strict=True) if size >= enough), 0)
    dated = max((piece.last for piece in by_age if piece.last <= oldest and piece.last != Period().end), default=0)
    return Period(dated - 18 * DAY).among(pieces)


def last_reading(dataset: DataSet, pieces: Sequence[Piece], end: pd.Timestamp) -> pd.Timestamp:
    """The start of the last step that a tenth of some meters have reached. `end` is that of the extent."""
    period, last_day = Period.around(end - timedelta(days=1), end), Period(rough(end) - DAY, rough(end))
    names = set[str]()
    for table in dataset.rows(last_day.among(pieces), last_day):
        names.update(table.filter(_has_load(table, dataset))[dataset.series].unique()[:FIRST_METERS].to_pylist())
        if len(names) >= FIRST_METERS:
            break
    frames = [table.to_pandas() for table in dataset.rows(period.among(pieces), period, sorted(names))]
    table = read_rows(pd.concat(frames, ignore_index=True), dataset, {}).dropna(subset="load")
    lasts = table.groupby("series")["time"].max()
    if lasts.empty:
        raise DataError(f"{dataset.place}: its latest readings cannot be read. Check them, or pass --issued-at.")
    return pd.DatetimeIndex(lasts).sort_values()[int(0.9 * (len(lasts) - 1))]


def _has_load(table: pa.Table, dataset: DataSet) -> Flags:
    return ~np.asarray(pc.is_null(table[dataset.target], nan_is_null=True))


def _count(dataset: DataSet, pieces: Sequence[Piece]) -> tuple["pd.Series[float]", int]:
    """The readings of each day, and the rows that could not be placed."""
    counts, unplaced = pd.Series(dtype=float), sum(piece.rows for piece in pieces)
    for table in dataset.rows(pieces, Period()):
        times = np.asarray(table[ROUGH_TIME])
        days = pd.Series(times[_has_load(table, dataset) & (times != NO_TIME)] // DAY)
        counts, unplaced = counts.add(days.value_counts(), fill_value=0), unplaced - int((times != NO_TIME).sum())
    return counts, 0 if dataset.options.keep else unplaced


def _first_rows(place: Place) -> tuple[pd.DataFrame, list[str]]:
    """And which of their columns are partition keys."""
    frames, keys = list[pd.DataFrame](), dict[str, str]()
    for each in files_of(place):
        with file_at(place, each.name).parquet() as file:
            flat = plain_columns(file.schema_arrow)
            if (batch := next(file.iter_batches(FIRST_ROWS, columns=flat), None)) is None:
                continue
        keys = {key: value for key, value in partition_keys(each.name).items() if key not in flat}
        frames.append(batch.replace_schema_metadata().to_pandas().assign(**keys))
        if len(frames) == FIRST_FILES:
            break
    if not frames:
        raise DataError(f"{place}: its files hold no rows. Export it again.")
    return pd.concat(frames, ignore_index=True), list(keys)
