"""Walks parsed JSON for whatever may be rows: records, arrays, or columns of one length."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from swarmcast.reading.columns.names import IDENTIFIER, UNIT
from swarmcast.reading.files.header import Kind, kind_of

LONGEST_NAME = 100
Fields = dict[str, str]
Objects = tuple[Mapping[str, Any], ...]


class RowList(NamedTuple):
    """A list of rows found in the JSON. Lists with the same path form one table, such as the readings of each meter."""

    path: tuple[str, ...]
    envelope: Objects
    """The objects around the rows that the file holds once."""
    labels: Fields
    """The fields of the list items around the rows, such as their meter's name."""
    is_in_a_list: bool
    rows: list[Fields]


TOP = RowList(path=(), envelope=(), labels={}, is_in_a_list=False, rows=[])


def row_lists(value: Any, at: RowList = TOP, holder: Mapping[str, Any] | None = None) -> Iterator[RowList]:
    """`at` says where the value stands, and `holder` is the object of which it is a field."""
    if isinstance(value, dict):
        yield from _in_object(value, at if at.is_in_a_list else at._replace(envelope=(*at.envelope, value)))
    elif isinstance(value, list):
        records = [item for item in value if isinstance(item, dict)]
        rows = [fields_of(record) for record in records]
        yield at._replace(rows=rows, labels=at.labels | _labels_of_first_record(rows))
        for record, row in zip(records, rows, strict=True):
            if _holds_rows(record):
                labels = at.labels | {name: text for name, text in row.items() if is_label(text)}
                yield from _in_object(record, at._replace(labels=labels, is_in_a_list=True))
        arrays = [item for item in value if isinstance(item, list) and item]
        if arrays and not any(map(_is_nested, arrays[0])):
            yield at._replace(rows=_rows_of_arrays(arrays, holder or {}))
        else:
            for array in arrays:
                yield from row_lists(array, at)


def _in_object(value: dict[str, Any], at: RowList) -> Iterator[RowList]:
    columns = {name: each for name, each in value.items() if _is_keyed(each)}
    if _is_keyed(value):
        name = at.path[-1] if at.path else "value"
        yield at._replace(
            rows=_keyed_rows({key: each if isinstance(each, dict) else {name: each} for key, each in value.items()})
        )
    elif len(columns) > 1 and all(each.keys() == next(iter(columns.values())).keys() for each in columns.values()):
        keys = next(iter(columns.values()))
        yield at._replace(rows=_keyed_rows({key: {name: each[key] for name, each in columns.items()} for key in keys}))
    elif rows := _rows_of_columns(value):
        yield at._replace(rows=rows, path=(*at.path, "columns") if at.is_in_a_list else at.path)
    else:
        for name, each in value.items():
            if _is_nested(each):
                yield from row_lists(each, at._replace(path=(*at.path, _name(name))), value)


def _keyed_rows(records: dict[str, dict[str, Any]]) -> list[Fields]:
    """Keys that only count the rows are left out."""
    if next(iter(records)) == "0":
        return list(map(fields_of, records.values()))
    return [fields_of({"time": key} | record) for key, record in records.items()]


def _holds_rows(record: dict[str, Any]) -> bool:
    nested = filter(_is_nested, record.values())
    return any(isinstance(each, list) or _is_keyed(each) or _holds_rows(each) for each in nested)


def _labels_of_first_record(rows: list[Fields]) -> Fields:
    """The labels that only the first record has, as the sensor and unit in Home Assistant's short history."""
    first = {name: text for name, text in rows[0].items() if name not in rows[-1]} if rows else {}
    named = (name for name in first if IDENTIFIER.found_in(name) or UNIT.found_in(name))
    return {name: first[name] for name in named if sum(name in row for row in rows) == 1}


def _is_nested(value: Any) -> bool:
    return isinstance(value, list | dict)


def _is_keyed(value: Any) -> bool:
    """Whether the object holds a value or a record under each time or row number, as pandas writes them."""
    if not isinstance(value, dict) or len(value) < 2:
        return False
    key, first = next(iter(value.items()))
    is_index = kind_of(key) is Kind.DATE or (key.isdecimal() and len(key) >= 10) or key == "0"
    return is_index and not isinstance(first, list) and not (isinstance(first, dict) and _holds_rows(first))


def is_label(text: str) -> bool:
    return 0 < len(text) <= LONGEST_NAME


def _rows_of_columns(value: dict[str, Any]) -> list[Fields]:
    """An array for each column, all of one length."""
    arrays = {name: each for name, each in value.items() if isinstance(each, list) and each}
    arrays = {name: each for name, each in arrays.items() if not _is_nested(each[0])}
    length = max(map(len, arrays.values()), default=0)
    names = [name for name, each in arrays.items() if len(each) == length]
    if len(names) < 2 or any(
        isinstance(each, list) and len(each) >= length and _is_nested(each[0]) for each in value.values()
    ):
        return []
    spelt = list(map(_name, names))
    return [
        dict(zip(spelt, map(_text, row), strict=True)) for row in zip(*(arrays[name] for name in names), strict=True)
    ]


def _rows_of_arrays(arrays: list[list[Any]], around: Mapping[str, Any]) -> list[Fields]:
    """An array for each row. The names are in the first, or in an array beside them."""
    width = len(arrays[0])
    beside = [around.get(key) for key in ("columns", "fields", "header", "headers")]
    names = next((each for each in beside if isinstance(each, list) and len(each) == width), None)
    if names is None and all(kind_of(_text(cell)) is Kind.TEXT for cell in arrays[0]):
        names, arrays = arrays[0], arrays[1:]
    spelt = [_name(_text(name)) for name in names or []]
    if len(set(spelt)) < width:
        spelt = [f"column {number + 1}" for number in range(width)]
    rows = [dict(zip(spelt, map(_text, row), strict=False)) for row in arrays]
    index = around.get("index")
    if isinstance(index, list) and len(index) == len(rows) and index[:1] != ["0"]:
        return [{"time": _text(key)} | row for key, row in zip(index, rows, strict=True)]
    return rows


def fields_of(record: Mapping[str, Any], prefix: str = "") -> Fields:
    """Objects within the record give names such as "usage.value". Lists are left out."""
    fields = {}
    for key, value in record.items():
        if isinstance(value, dict):
            fields.update({} if _is_keyed(value) else fields_of(value, f"{prefix}{key[:LONGEST_NAME]}."))
        elif not isinstance(value, list):
            fields[_name(prefix + key)] = _text(value)
    return fields


def _name(key: str) -> str:
    return " ".join(_text(key[-LONGEST_NAME:]).split()) or "column"


def _text(value: Any) -> str:
    if isinstance(value, str):
        # JSON can spell half of a surrogate pair, which is no character.
        return value.strip() if value.isascii() else value.encode(errors="replace").decode().strip()
    return "" if value is None else str(value).lower() if isinstance(value, bool) else "[...]"
