"""Files and folders, on a disk or on S3."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import pandas as pd
import pyarrow as pa
import pyarrow.fs
import pyarrow.parquet

from swarmcast.errors import DataError

S3 = "s3://"


class Listed(NamedTuple):
    name: str
    """Its path below the folder."""
    size: int
    changed: int


@dataclass(frozen=True)
class Place:
    url: str
    """An absolute path, or s3://BUCKET/KEY."""

    @classmethod
    def of(cls, text: str | Path, base: Path = Path()) -> Self:
        if str(text).startswith(S3):
            if not str(text).removeprefix(S3).strip("/"):
                raise DataError(f"{text} names no bucket. Write it as s3://BUCKET/FOLDER.")
            return cls(str(text).rstrip("/"))
        if "://" in str(text):
            raise DataError(f"{text} is neither a folder nor on S3. Give a path, or s3://BUCKET/FOLDER.")
        return cls((base / Path(text).expanduser()).resolve().as_posix())

    def __truediv__(self, name: str) -> Self:
        return type(self)(f"{self.url}/{name}")

    def __str__(self) -> str:
        return self.url

    @property
    def is_local(self) -> bool:
        return not self.url.startswith(S3)

    def holds(self, other: Self) -> bool:
        return f"{other.url}/".startswith(f"{self.url}/")

    def files(self) -> list[Listed]:
        """All below this folder, or the file itself with an empty name."""
        with self._explained("listed"):
            own = self._system.get_file_info(self._path)
            selector = pyarrow.fs.FileSelector(self._path, recursive=True, allow_not_found=True)
            found = [own] if own.is_file else self._system.get_file_info(selector)
        return [Listed(each.path[len(self._path) + 1 :], each.size, each.mtime_ns) for each in found if each.is_file]

    def exists(self) -> bool:
        with self._explained("read"):
            return bool(self._system.get_file_info(self._path).is_file)

    def read(self) -> bytes:
        with self._explained("read"), self._system.open_input_stream(self._path, compression=None) as stream:
            return bytes(stream.read())

    @contextmanager
    def parquet(self) -> Iterator[Any]:
        with self._explained("read as Parquet"), self._system.open_input_file(self._path) as file:
            yield pyarrow.parquet.ParquetFile(file)

    def read_table(self) -> pd.DataFrame:
        with self.parquet() as file:
            table: pd.DataFrame = file.read(use_threads=False).to_pandas()
        return table

    def write(self, parts: Iterable[Any]) -> None:
        """The file appears whole or not at all. S3 sees to that itself, but would keep a part if `parts` failed."""
        folder, _, name = self._path.rpartition("/")
        is_atomic = not self.is_local and isinstance(parts, list)
        pending = self._path if is_atomic else f"{folder}/.{name}.{uuid.uuid4().hex}"
        with self._explained("written"):
            if self.is_local:
                self._system.create_dir(folder)
            with self._system.open_output_stream(pending, compression=None) as stream:
                for part in parts:
                    stream.write(part)
            if not is_atomic:
                self._system.move(pending, self._path)

    def write_table(self, table: "pd.DataFrame | pa.Table") -> None:
        buffer = pa.BufferOutputStream()
        arrow = pa.Table.from_pandas(table, preserve_index=False) if isinstance(table, pd.DataFrame) else table
        pyarrow.parquet.write_table(arrow.replace_schema_metadata(), buffer)
        self.write([buffer.getvalue()])

    def remove(self) -> None:
        """The file or the folder, if it is there."""
        with self._explained("deleted"), suppress(FileNotFoundError):
            kind = self._system.get_file_info(self._path).type
            if kind != pyarrow.fs.FileType.NotFound:
                (self._system.delete_file if kind == pyarrow.fs.FileType.File else self._system.delete_dir)(self._path)

    @property
    def _path(self) -> str:
        return self.url.removeprefix(S3)

    @property
    def _system(self) -> Any:
        if self.is_local:
            return pyarrow.fs.LocalFileSystem()
        endpoint = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
        region = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
        return _s3(self._path.partition("/")[0], endpoint, region)

    @contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            remedy = (
                "Check the path and its permissions; on a cluster, every node must see it"
                if self.is_local
                else "Check the bucket, AWS_ENDPOINT_URL, AWS_REGION and the keys, on every node of a cluster too"
            )
            if verb == "read as Parquet" and not isinstance(error, FileNotFoundError | PermissionError):
                remedy = "If it is damaged or of another kind, export it again or move it out of the data set"
            cause = str(error).strip().splitlines()[0].rstrip(".")
            raise DataError(f"{self} cannot be {verb}: {cause}. {remedy}.") from None


@cache
def _s3(bucket: str, endpoint: str | None, region: str | None) -> Any:
    # A cluster's workers are not started by a command of ours, which would have set this.
    os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
    region = region or ("us-east-1" if endpoint else pyarrow.fs.resolve_s3_region(bucket))
    return pyarrow.fs.S3FileSystem(endpoint_override=endpoint, region=region, connect_timeout=20, request_timeout=120)
