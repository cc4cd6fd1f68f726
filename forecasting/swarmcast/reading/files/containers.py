"""Lists the files inside folders and archives. A file's type is told by its content, as extensions are often wrong."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from swarmcast.errors import DataError, TooLargeError
from swarmcast.reading.options import Limits

MAX_DEPTH = 4
MAX_RATIO = 200
"""The largest compression ratio accepted. Readings compress 10 or 20 times, so far more is something else."""
RATIO_CHECKED_ABOVE_BYTES = 64 * 2**20
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
DAMAGED_FILE_ERRORS = (EOFError, OSError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


@dataclass
class File:
    name: str
    content: bytes


@dataclass
class Budget:
    """The bytes and files that have been read so far, checked against the limits."""

    limits: Limits
    spent_bytes: int = 0
    spent_files: int = 0

    def check(self, name: str, size: int, packed_size: int | None = None) -> None:
        if self.spent_bytes + size > self.limits.unpacked_bytes:
            raise TooLargeError(
                f"{name}: unpacked, the data is more than the limit of {self.limits.unpacked_bytes / 2**20:,.4g} MiB. "
                "Export fewer columns, series or years."
            )
        if packed_size is not None and size > max(RATIO_CHECKED_ABOVE_BYTES, MAX_RATIO * packed_size):
            raise TooLargeError(
                f"{name}: it unpacks to more than {MAX_RATIO} times its size, which readings do not. "
                "If it is what you meant, unpack it first."
            )

    def spend(self, name: str, size: int) -> None:
        self.check(name, size)
        self.spent_bytes += size

    def count_files(self, name: str, count: int) -> None:
        self.spent_files += count
        if self.spent_files > self.limits.files:
            raise TooLargeError(f"{name}: there are more than {self.limits.files:,} files. Join some of them.")


def data_files(path: Path) -> list[Path]:
    """The file itself, or the files below a folder in name order, hidden ones left out."""
    if path.is_file():
        return [path]
    if not path.is_dir():
        raise DataError(f"{path}: there is no such file or folder. Check the path.")
    below = (file for file in path.rglob("*") if file.is_file())
    files = sorted((file for file in below if not _is_hidden(file.relative_to(path).parts)), key=name_order)
    if not files:
        raise DataError(f"{path}: the folder holds no files. Put files of readings there.")
    return files


def name_order(path: Path | str) -> list[list[tuple[str, int]]]:
    """A natural sort key, which puts a browser's later downloads later: "a.csv", "a (2).csv", "a (10).csv"."""
    keys = []
    for name in PurePosixPath(path).parts:
        stem = without_extensions(name)
        runs = [(text, int(number or -1)) for text, number in re.findall(r"([^0-9]*)([0-9]{0,18})", stem)]
        keys += [runs, [(name, 0)]]
    return keys


def without_extensions(name: str) -> str:
    return re.sub(r"(?:\.[A-Za-z][A-Za-z0-9]{1,6})+$", "", name) or name


def files_at(path: Path, budget: Budget) -> Iterator[File]:
    files = data_files(path)
    budget.count_files(str(path), len(files))
    for file in files:
        try:
            budget.check(str(file), file.stat().st_size)
            whole = File(str(file), file.read_bytes())
        except OSError as error:
            raise DataError(f"{file}: {error.strerror}. Check the file and its permissions.") from None
        yield from unpacked(whole, budget)


def unpacked(file: File, budget: Budget) -> Iterator[File]:
    """The file, or what is packed in it. Nothing is written to disk, so a member's name is only a name."""
    try:
        yield from _Unpacker(budget, len(file.content), budget.spent_bytes).open(file, 0)
    except DAMAGED_FILE_ERRORS:
        raise DataError(f"{file.name}: the archive is damaged or cut short. Download or export it again.") from None
    except RuntimeError:
        raise DataError(f"{file.name}: the archive needs a password or a rare method. Unpack it first.") from None


@dataclass(frozen=True)
class _Unpacker:
    budget: Budget
    packed_size: int
    spent_before: int

    def open(self, file: File, depth: int) -> Iterator[File]:
        if depth > MAX_DEPTH:
            raise TooLargeError(f"{file.name}: archives are nested more than {MAX_DEPTH} deep. Unpack it first.")
        members = self._members(file)
        if members is None:
            self.budget.spend(file.name, len(file.content))
            yield file
            return
        for member in members:
            yield from self.open(member, depth + 1)

    def _members(self, file: File) -> Iterable[File] | None:
        stream = io.BytesIO(file.content)
        for signature, opener in _STREAMS.items():
            if file.content.startswith(signature):
                return [File(file.name, self._read(file.name, opener(stream)))]
        if file.content[257:262] == b"ustar":
            return self._tar_members(file.name, tarfile.TarFile(fileobj=stream))
        if file.content.startswith((b"PK\3\4", b"PK\5\6")):
            return self._zip_members(file.name, zipfile.ZipFile(stream))
        return None

    def _zip_members(self, name: str, archive: zipfile.ZipFile) -> Iterable[File] | None:
        size = sum(member.file_size for member in archive.infolist())
        self._check(name, size)
        if _WORKBOOK_MEMBERS.intersection(archive.namelist()):
            self.budget.spend(name, size)
            return None
        self.budget.count_files(name, len(archive.namelist()))
        members = sorted(filter(_is_shown, archive.namelist()), key=name_order)
        return (
            File(f"{name}/{each}", self._read(name, archive.open(each))) for each in members if not each.endswith("/")
        )

    def _tar_members(self, name: str, archive: tarfile.TarFile) -> Iterator[File]:
        self.budget.count_files(name, len(archive.getmembers()))
        for member in sorted(archive.getmembers(), key=lambda member: name_order(member.name)):
            if member.isfile() and _is_shown(member.name) and (stream := archive.extractfile(member)):
                yield File(f"{name}/{member.name}", self._read(name, stream))

    def _read(self, name: str, stream: IO[bytes]) -> bytes:
        content = io.BytesIO()
        while block := stream.read(2**20):
            content.write(block)
            self._check(name, content.tell())
        return content.getvalue()

    def _check(self, name: str, size: int) -> None:
        self.budget.check(name, size)
        earlier = self.budget.spent_bytes - self.spent_before
        Budget(self.budget.limits).check(name, earlier + size, self.packed_size)


def _is_shown(member: str) -> bool:
    return not _is_hidden([part for part in PurePosixPath(member).parts if part != ".."])


def _is_hidden(parts: Iterable[str]) -> bool:
    return any(part.startswith((".", "~$")) or part in ("__MACOSX", "Thumbs.db", "desktop.ini") for part in parts)
