"""Reads the days that a user lists: single ones, ranges and files, each with or without a kind."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter

from swarmcast.errors import listed, quoted

LONGEST_RANGE = timedelta(days=366)
"""A longer one is most likely a mistyped year."""
KEYS = {
    "day": ("day", "days", "date", "dates"),
    "start": ("start", "from", "first", "begin", "start date", "first day"),
    "end": ("end", "to", "last", "until", "end date", "last day"),
    "kind": ("kind", "type", "category"),
    "file": ("file",),
    "note": ("note", "notes", "name", "comment", "description"),
}
"""The spellings of each key of an entry, and of each column of a file. Notes are not read."""

_DAY = r"\d{4}[-/.]\d{1,2}[-/.]\d{1,2}|\d{1,2}\.\d{1,2}\.\d{4}"
_RANGE = re.compile(rf"({_DAY})\s*(?:\.{{2,3}}|--?|/|\u2013|to|until|through)\s*({_DAY})", re.IGNORECASE)
_FORMS = 'Write a day as "2025-08-04", a range as "2025-08-04..2025-08-15", or name a .csv file'
_AS_RELEASED = TypeAdapter(date)


class ListedDay(NamedTuple):
    day: date
    kind: str | None


def listed_days(entry: object, folder: Path | None, kind: str | None = None) -> Iterator[ListedDay]:
    """Files are looked for in `folder`, and refused without one. Raises ValueError, as a validator must."""
    if isinstance(entry, Mapping):
        yield from _of_mapping(entry, folder, kind)
    elif isinstance(entry, Path) or (isinstance(entry, str) and entry.lower().endswith((".csv", ".txt", ".tsv"))):
        yield from _of_file(Path(entry), folder, kind)
    elif isinstance(entry, str) and (found := _RANGE.fullmatch(entry.strip())):
        yield from _of_range(found[1], found[2], kind)
    elif hasattr(entry, "columns") and hasattr(entry, "to_csv"):
        yield from _of_table(entry.to_csv(index=False), "the table", kind)
    elif isinstance(entry, Iterable) and not isinstance(entry, str | bytes):
        for each in entry:
            yield from listed_days(each, folder, kind)
    elif entry is not None:
        yield ListedDay(_as_day(entry), kind)


def _of_mapping(entry: Mapping[object, object], folder: Path | None, kind: str | None) -> Iterator[ListedDay]:
    """Either one entry with the keys of `KEYS`, or days by the name of their kind."""
    if not any(map(_key_of, entry)):
        for name, days in entry.items():
            yield from listed_days(days, folder, _as_kind(name))
        return
    given = {key: value for key, value in zip(_keys(entry), entry.values(), strict=True) if value not in (None, "")}
    kind = _as_kind(given.get("kind")) or kind
    match sorted(given.keys() - {"kind", "note"}):
        case ["end", "start" as first] | ["day" as first, "end"]:
            yield from _of_range(given[first], given["end"], kind)
        case [("day" | "start" | "file") as only]:
            yield from listed_days(Path(str(given[only])) if only == "file" else given[only], folder, kind)
        case _:
            raise ValueError(f"{quoted(dict(entry))} must have either a day, or a start and an end, or a file")


def _of_range(start: object, end: object, kind: str | None) -> Iterator[ListedDay]:
    first, last = _as_day(start), _as_day(end)
    if last < first:
        raise ValueError(f"the range {first}..{last} ends before it starts. Swap its days")
    if last - first > LONGEST_RANGE:
        raise ValueError(f"the range {first}..{last} is longer than a year. Check its years, or split it")
    return (ListedDay(first + timedelta(days=later), kind) for later in range((last - first).days + 1))


def _of_file(path: Path, folder: Path | None, kind: str | None) -> Iterator[ListedDay]:
    if folder is None:
        raise ValueError(f"the file {quoted(path)} cannot be named here. List its days")
    try:
        content = (folder / path).read_bytes()
    except OSError as error:
        raise ValueError(f"{folder / path}: {error.strerror}. Give a CSV file of days") from None
    try:
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except UnicodeDecodeError:
        # As Excel writes it in western Europe and America.
        text = content.decode("cp1252", errors="replace")
    return _of_table(text, str(path), kind)


def _of_table(text: str, place: str, kind: str | None) -> Iterator[ListedDay]:
    lines = ["" if line.lstrip().startswith("#") else line for line in text.splitlines()]
    first = next((line for line in lines if line.strip()), "")
    rows, columns = csv.reader(io.StringIO("\n".join(lines)), delimiter=max(",;\t", key=first.count)), None
    try:
        for row in rows:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if not cells:
                continue
            if columns is None and not cells[0][:1].isdigit():
                columns = _keys(cells)
                continue
            columns, is_range = columns or [], len(cells) > 1 and re.match(_DAY, cells[1])
            names = columns or (["start", "end", "kind"] if is_range else ["day", "kind"])
            if len(cells) > len(names):
                raise ValueError(f"it has more cells than the columns {listed(names)}. Quote a text that has a comma")
            yield from _of_mapping(dict(zip(names, cells, strict=False)), None, kind)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{place}, line {rows.line_num}: {error}") from None


def _keys(names: Iterable[object]) -> list[str]:
    keys: list[str] = []
    for name in names:
        if (key := _key_of(name)) is None:
            raise ValueError(f"{quoted(name)} is none of {listed(KEYS)}. Rename it, or remove it")
        if key in keys and key != "note":
            raise ValueError(f"{quoted(name)} gives the {key} a second time. Remove it")
        keys.append(key)
    return keys


def _key_of(name: object) -> str | None:
    plain = re.sub(r"[\s_-]+", " ", str(name).strip().casefold())
    return next((key for key, spellings in KEYS.items() if plain in spellings), None)


def _as_kind(name: object) -> str | None:
    kind = "" if name is None else " ".join(str(name).split())
    if isinstance(name, Mapping | list) or re.match(_DAY, kind):
        raise ValueError(f"{quoted(name)} cannot name a kind of day. Write the kind first, as in `shutdown: [DAYS]`")
    return kind or None


def _as_day(value: object) -> date:
    try:
        if isinstance(value, str) and re.fullmatch(_DAY, value.strip()):
            parts = re.split(r"[-/.]", value.strip())
            year, month, day = map(int, parts if len(parts[0]) == 4 else reversed(parts))
            return date(year, month, day)
        return _AS_RELEASED.validate_python(value.astype("datetime64[s]").item() if hasattr(value, "astype") else value)
    except (ValueError, TypeError):
        raise ValueError(f"{quoted(value)} is not a day. {_FORMS}") from None
