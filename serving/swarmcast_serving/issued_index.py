"""Which times each part of the record's files forecasts, so that a reader can pass over the rest.

A file is named by the day of recording, which says nothing of the days forecast: a replay puts a year into one file.
So each file gets an index under .index/ when it is first read. An index is used only while its file is unchanged, and
the folder can be deleted at any time.
"""

import os
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import BinaryIO, NamedTuple

from pydantic import AwareDatetime, BaseModel, Field, TypeAdapter, ValidationError

INDEX_FOLDER = ".index"
BLOCK_BYTES = 2**18
SETTLED_SECONDS = 2
"""A file system's clock is coarse, so a file that changed just now could change again and keep its times."""

_LAST_TIME = re.compile(rb'"times":\[(?:[^\]]*,)?("[^"]+")\]')
_TIME = TypeAdapter(AwareDatetime)


class Block(NamedTuple):
    """Whole lines that follow each other."""

    first_byte: int
    end_byte: int
    last_time: datetime
    """The latest step that any of them forecasts."""


class _Index(BaseModel):
    stamp: tuple[int, ...]
    blocks: list[Block]


class _Times(BaseModel):
    times: list[AwareDatetime] = Field(min_length=1)


def lines_since(path: Path, since: datetime) -> Iterator[bytes]:
    """The lines whose forecasts end at `since` or later, and perhaps some that are torn."""
    with path.open("rb") as file:
        for block in blocks_of(path, file):
            if block.last_time >= since:
                file.seek(block.first_byte)
                lines = file.read(block.end_byte - block.first_byte).split(b"\n")
                yield from (line for line in lines if (last := _last_time(line)) and last >= since)


def blocks_of(path: Path, file: BinaryIO, *, save: bool = True) -> list[Block]:
    """`file` is `path`, opened. With `save`, an index that had to be made is kept for the next reader."""
    status = os.fstat(file.fileno())
    stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    with suppress(OSError, ValidationError):
        index = _Index.model_validate_json(index_file(path).read_bytes())
        if index.stamp == stamp:
            return index.blocks
    is_settled = time.time() - status.st_ctime > SETTLED_SECONDS
    blocks = _scan(file)
    if save and is_settled:
        _save(_Index(stamp=stamp, blocks=blocks), index_file(path))
    return blocks


def index_file(path: Path) -> Path:
    return path.parent / INDEX_FOLDER / f"{path.stem}.json"


def _scan(file: BinaryIO) -> list[Block]:
    blocks, start = [], file.seek(0)
    while text := file.read(BLOCK_BYTES):
        *lines, rest = text.split(b"\n")
        if times := [last for line in (*lines, rest + file.readline()) if (last := _last_time(line))]:
            blocks.append(Block(start, file.tell(), max(times)))
        start = file.tell()
    return blocks


def _last_time(line: bytes) -> datetime | None:
    """Nearly all of a line is numbers, which are not parsed unless another program has laid it out anew."""
    found = _LAST_TIME.search(line)
    try:
        return _TIME.validate_json(found[1]) if found else _Times.model_validate_json(line).times[-1]
    except ValidationError:
        return None


def _save(index: _Index, path: Path) -> None:
    """A reader may have no right to write here, and then does without."""
    partial = path.with_name(f"{path.name}.{secrets.token_hex(8)}")
    with suppress(OSError):
        path.parent.mkdir(exist_ok=True)
        try:
            partial.write_text(index.model_dump_json())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
