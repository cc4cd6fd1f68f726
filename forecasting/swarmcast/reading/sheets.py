"""Files as sheets of cells, before any cell is given a meaning."""

import codecs
import csv
import gzip
import io
import zlib
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from swarmcast.errors import DataError, TooLargeError, listed
from swarmcast.reading.options import Limits

SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class Sheet:
    name: str
    cells: pd.DataFrame
    """Trimmed text under the header's names, indexed by line number."""

    def place(self, position: int) -> str:
        return f"{self.name}, line {self.cells.index[position]}"


def data_files(path: Path) -> list[Path]:
    """The file itself, or the files below a folder in name order, hidden ones left out."""
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise DataError(f"{path}: there is no such file or folder. Check the path.")
    below = (file for file in path.rglob("*") if file.is_file())
    files = sorted(file for file in below if not any(part.startswith(".") for part in file.relative_to(path).parts))
    if not files:
        raise DataError(f"{path}: the folder holds no files. Put files of readings there.")
    return files


def open_sheet(file: Path, limits: Limits) -> Sheet:
    content = _unpacked(file, limits)
    cells = _parquet_cells(file, content) if content.startswith(b"PAR1") else _text_cells(file, content)
    cells = cells.apply(lambda column: column.fillna("").str.strip())
    filled = cells != ""
    cells = cells.loc[filled.any(axis="columns"), cells.columns != ""]
    repeated = [name for name, count in Counter(cells.columns).items() if count > 1]
    if repeated:
        raise DataError(f"{file}: the header names {listed(repeated)} twice. Give each column a name of its own.")
    if cells.empty:
        raise DataError(f"{file}: there are no readings under the header. Export the file again.")
    return Sheet(str(file), cells)


def _unpacked(file: Path, limits: Limits) -> bytes:
    try:
        with file.open("rb") as stream:
            packed = stream.read(2) == b"\x1f\x8b"
        with gzip.open(file) if packed else file.open("rb") as stream:
            content = stream.read(limits.unpacked_bytes + 1)
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise DataError(f"{file}: the archive is damaged or cut short. Download or export it again.") from None
    except OSError as error:
        raise DataError(f"{file}: {error.strerror}. Check the file and its permissions.") from None
    if len(content) > limits.unpacked_bytes:
        raise TooLargeError(f"{file}: it holds more than {limits.unpacked_bytes:,} bytes. Split it into smaller files.")
    return content


def _parquet_cells(file: Path, content: bytes) -> pd.DataFrame:
    try:
        table = pd.read_parquet(io.BytesIO(content))
    except (ValueError, OSError):
        raise DataError(f"{file}: the Parquet file is damaged or cut short. Export it again.") from None
    if isinstance(table.index, pd.DatetimeIndex) or any(table.index.names):
        table = table.reset_index()
    return table.astype("str").rename(columns=lambda name: str(name).strip()).set_axis(range(1, len(table) + 1))


def _text_cells(file: Path, content: bytes) -> pd.DataFrame:
    text = _decoded(file, content)
    body = text.lstrip("\r\n")
    if not body.strip():
        raise DataError(f"{file}: the file is empty. Export it again.")
    blank_lines = len(text[: len(text) - len(body)].splitlines())
    header = body[:65536].splitlines()[0]
    separator = max(SEPARATORS, key=lambda candidate: len(next(csv.reader([header], delimiter=candidate))))
    try:
        rows = pd.read_csv(
            io.StringIO(body, newline=None),
            sep=separator,
            header=None,
            dtype="str",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        cause = str(error).strip().rpartition("error: ")[2]
        raise DataError(
            f"{file}: the rows do not fit the header ({cause}). The first line must name every column."
        ) from None
    rows.index += blank_lines + 1
    return rows.iloc[1:].set_axis([name.strip() for name in rows.iloc[0].fillna("")], axis="columns")


def _decoded(file: Path, content: bytes) -> str:
    marked_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    remedy = "Save it as CSV in UTF-8."
    try:
        text = content.decode("utf-16" if marked_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise DataError(f"{file}, line {line}: this is not UTF-8 text. {remedy}") from None
    if "\0" in text:
        raise DataError(f"{file}: this is not a text file. {remedy}")
    return text
