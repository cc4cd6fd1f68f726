"""Splits the rows of a period into chunks of whole meters, through files, so that nothing holds more than a chunk.

A hash of its name gives a meter's chunk. Each task writes files with a row group for each part, and a chunk is its row
group of every file. Where one pass leaves parts too large a second splits them, which keeps those row groups few.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from swarmcast_pipelines.portfolio.dataset import DataSet, Period, Piece
from swarmcast_pipelines.portfolio.places import Place
from swarmcast_pipelines.workers.tasks import Tasks

PARTS = 128
CHUNKS_A_FILE = 2


@dataclass(frozen=True)
class Chunk:
    folder: Place
    pieces: tuple[Piece, ...]

    def tables(self) -> Iterator[pa.Table]:
        for name, own in groupby(self.pieces, key=lambda piece: piece.file):
            with (self.folder / name).parquet() as file:
                yield file.read_row_groups([piece.group for piece in own], use_threads=False)

    def rows(self) -> pd.DataFrame:
        """Files may differ in their columns and types, which pandas can join and Arrow cannot."""
        alike = groupby(self.tables(), key=lambda table: table.schema)
        frames: list[pd.DataFrame] = [pa.concat_tables(tables).to_pandas(use_threads=False) for _, tables in alike]
        return pd.concat(frames, ignore_index=True)


class _Pass(NamedTuple):
    name: str
    pieces: tuple[Piece, ...]
    parts: int
    is_first: bool


@dataclass(frozen=True)
class Splitter:
    dataset: DataSet
    period: Period
    folder: Place
    """It must be empty, or hold an unfinished split of the same rows."""
    chunk_rows: int
    only: tuple[str, ...] | None = None

    def split(self, pieces: Sequence[Piece], tasks: Tasks) -> list[Chunk]:
        """The chunks depend on the rows and on `chunk_rows`, and not on the workers."""
        first = batches(self.period.among(pieces), CHUNKS_A_FILE * self.chunk_rows)
        passes = [_Pass(f"{at:06}", batch, PARTS, is_first=True) for at, batch in enumerate(first)]
        parts = self._gathered(passes, tasks)[""]
        rows = max(sum(piece.rows for part in parts.values() for piece in part), 1)
        # Each chunk gets as many parts as the next, since the largest decides how much memory a worker needs.
        if parts_a_chunk := PARTS * self.chunk_rows // rows:
            merged = defaultdict[int, list[Piece]](list)
            for number, part in parts.items():
                merged[number // parts_a_chunk] += part
            return [Chunk(self.folder, tuple(sorted(merged[number]))) for number in sorted(merged)]
        chunks_a_part = math.ceil(rows / PARTS / self.chunk_rows)
        passes = [
            _Pass(f"{number:03}/{at:06}", batch, chunks_a_part, is_first=False)
            for number in sorted(parts)
            for at, batch in enumerate(batches(parts[number], CHUNKS_A_FILE * self.chunk_rows))
        ]
        finer = self._gathered(passes, tasks).values()
        return [Chunk(self.folder, tuple(part[number])) for part in finer for number in sorted(part)]

    def _gathered(self, passes: list[_Pass], tasks: Tasks) -> dict[str, dict[int, list[Piece]]]:
        """By the part that was split, and by the part of that."""
        found = defaultdict[str, dict[int, list[Piece]]](partial(defaultdict, list))
        for each, written in zip(passes, tasks.map(self._spill, passes), strict=True):
            for file, sizes in json.loads(written).items():
                for group, (part, rows) in enumerate(sizes):
                    found[each.name.rpartition("/")[0]][part].append(Piece(file, group, rows))
        return found

    def _spill(self, task: _Pass) -> bytes:
        """JSON: for each file that it wrote, the part and the size of each row group."""
        if (done := self.folder / f"{task.name}.json").exists():
            return done.read()
        if task.is_first:
            tables = self.dataset.rows(task.pieces, self.period, self.only)
        else:
            tables = Chunk(self.folder, task.pieces).tables()
        written = {}
        for at, table in enumerate(_joined(tables, 2 * CHUNKS_A_FILE * self.chunk_rows)):
            name = f"{task.name}-{at:04}.rows"
            written[name] = self._write(table, name, task)
        done.write([content := json.dumps(written).encode()])
        return content

    def _write(self, table: pa.Table, name: str, task: _Pass) -> list[tuple[int, int]]:
        names = table[self.dataset.series].combine_chunks().dictionary_encode()
        hashes = pd.util.hash_array(names.dictionary.to_numpy(zero_copy_only=False), categorize=False)
        parts = ((hashes if task.is_first else hashes // PARTS) % task.parts).astype(np.int16)[names.indices]
        order, counts = np.argsort(parts, kind="stable"), np.bincount(parts)
        table, buffer = table.combine_chunks(), pa.BufferOutputStream()
        with pyarrow.parquet.ParquetWriter(buffer, table.schema, write_statistics=False) as writer:
            for rows in filter(len, np.split(order, np.cumsum(counts))):
                writer.write_table(table.take(rows), row_group_size=len(rows))
        (self.folder / name).write([buffer.getvalue()])
        return [(part, count) for part, count in enumerate(counts.tolist()) if count]


def batches(pieces: Iterable[Piece], rows: int) -> list[tuple[Piece, ...]]:
    """Neighbours, of at most so many rows together unless one alone has more."""
    found, size = list[list[Piece]](), 0
    for piece in pieces:
        if not found or size + piece.rows > rows:
            found.append([])
            size = 0
        found[-1].append(piece)
        size += piece.rows
    return [tuple(batch) for batch in found]


def _joined(tables: Iterable[pa.Table], rows: int) -> Iterator[pa.Table]:
    held, size = list[pa.Table](), 0
    for table in tables:
        if held and (size + len(table) > rows or table.schema != held[0].schema):
            yield pa.concat_tables(held)
            held, size = [], 0
        held.append(table)
        size += len(table)
    if held:
        yield pa.concat_tables(held)
