"""Makes a sheet of a pandas DataFrame or Series, so that the rules for files read it too.

Every cell becomes text that parses back to the same value: a float keeps all its digits, and a time its offset.
"""

import re
import zoneinfo
from collections.abc import Hashable
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from swarmcast.arrays import Integers
from swarmcast.reading.columns import names
from swarmcast.reading.columns.cells import TEXT, Cells, as_cells, sample
from swarmcast.reading.files.header import Kind, kind_of, unique_names
from swarmcast.reading.options import Limits
from swarmcast.reading.sheets import NoTableError, Part, Schema, Sheet, refuse_if_too_wide
from swarmcast.reading.time_formats.zone_names import fixed_zone
from swarmcast.reading.times.in_header import hour_labels

Values: TypeAlias = "pd.Series[Any] | pd.Index[Any]"
_LOOKS_LIKE_THOUSANDS = r"^(-?[1-9]\d{0,2}\.\d{3})$"


class NamedFrame(NamedTuple):
    name: str
    """What messages call it."""
    frame: "pd.DataFrame | pd.Series[Any]"


class _Column(NamedTuple):
    cells: Cells
    zone: str | None = None
    is_numeric: bool = False


def frame_sheet(source: NamedFrame, load_name: str, limits: Limits) -> Sheet:
    """The levels of the index become the first columns. A Series without a name is called `load_name`."""
    part, frame, unnamed_load = Part(source.name, row_word="row"), source.frame, None
    if isinstance(frame, pd.Series):
        unnamed_load = load_name if frame.name is None else None
        frame = frame.to_frame(unnamed_load or frame.name)
    if frame.empty:
        lacking = "columns" if len(frame) else "rows"
        raise NoTableError(f"{part}: it has no {lacking}. Pass a table with a time and a load in each row.")
    refuse_if_too_wide(part, frame.shape[1], limits)

    headings = unique_names([_heading(label) for label in frame.columns])
    columns = {name: _column(values) for name, (_, values) in zip(headings, frame.items(), strict=True)}
    levels, index_times, index_series = _index_columns(frame.index, columns)
    notes = tuple(
        f"{part}: the index and a column are both named {name!r}. The index is read, and the column is left out."
        for name, level in levels.items()
        if name in columns and not level.cells.equals(columns[name].cells)
    )
    columns = levels | {name: column for name, column in columns.items() if name not in levels}
    schema = Schema(
        index_times=index_times,
        index_series=index_series,
        numeric=frozenset(name for name, column in columns.items() if column.is_numeric),
        zones={name: column.zone for name, column in columns.items() if column.zone},
    )
    sheet = Sheet.of(part, {name: column.cells for name, column in columns.items()}, _row_numbers(frame.index))
    return replace(sheet, schema=schema, unnamed_load=unnamed_load, notes=notes)


def _row_numbers(index: "pd.Index[Any]") -> Integers:
    """Messages name a row as a notebook shows it: by its integer label if it has one, or else by its position."""
    has_labels = index.dtype.kind == "i" and index.is_unique and not index.hasnans
    return index.to_numpy(dtype=np.int64) if has_labels else np.arange(len(index))


def _heading(label: Hashable) -> str:
    """The levels of a MultiIndex are joined by spaces, without those that pandas made up for blank header cells."""
    texts = (_text(level) for level in (label if isinstance(label, tuple) else (label,)))
    return " ".join(" ".join(text for text in texts if not re.fullmatch(r"Unnamed: \d+_level_\d+", text)).split())


def _index_columns(
    index: "pd.Index[Any]", columns: dict[str, _Column]
) -> tuple[dict[str, _Column], tuple[str, ...], str | None]:
    """The index's levels by name; the names of those that hold times; and the name of the one that names the series."""
    levels = [index.get_level_values(position) for position in range(index.nlevels)]
    converted = [_column(level) for level in levels]
    dated = [column for column in converted if _holds_dates(column)]
    kept = []
    for level, column in zip(levels, converted, strict=True):
        name = _heading(level.name)
        counts_rows = column.is_numeric and (level.is_unique if dated else level is levels[-1])
        if name or not counts_rows:
            kept.append((name, column))
    has_one_label = index.nlevels > 1 and len(kept) - len(dated) == 1

    found: dict[str, _Column] = {}
    times, series = [], None
    for name, column in kept:
        is_time = _holds_dates(column)
        is_series = has_one_label and not is_time and (not name or (bool(dated) and not _names_part_of_a_time(name)))
        if not name and is_series and _holds_hours(column, dated):
            name, is_series = _free_name("hour", column, columns | found), False
        elif not name:
            name = _free_name("time" if is_time else "series" if is_series else "index", column, columns | found)
        name = unique_names([*found, name])[-1]
        found[name] = column
        times += [name] if is_time else []
        series = name if is_series else series
    return found, tuple(times), series


def _names_part_of_a_time(name: str) -> bool:
    parts = (names.YEAR, names.MONTH, names.DAY, names.HOUR, names.MINUTE, names.PERIOD)
    return any(words.are_all_of(name) for words in parts)


def _free_name(wanted: str, column: _Column, taken: dict[str, _Column]) -> str:
    """A name for an unnamed level: that of a column which it repeats, or one that no column has."""
    if same := next((name for name, other in taken.items() if other.cells.equals(column.cells)), None):
        return same
    is_free = wanted not in map(names.folded, taken)
    return wanted if is_free else unique_names([*taken, "index"])[-1]


def _holds_dates(column: _Column) -> bool:
    texts = [] if column.is_numeric else sample(column.cells)[:50].to_pylist()
    return 2 * sum(kind_of(text) is Kind.DATE for text in texts) > len(texts)


def _holds_hours(column: _Column, dated: list[_Column]) -> bool:
    """Beside a level of plain dates, 1 to 24 are hours and not meters, as they are in a file's header."""
    dates = [sample(level.cells) for level in dated]
    has_clock = any(pc.any(pc.match_substring_regex(cells, r"[ T](?:0[1-9]|[12]\d):\d\d")).as_py() for cells in dates)
    return bool(dated) and not has_clock and bool(hour_labels(column.cells.unique()[:300].to_pylist()))


def _column(values: Values) -> _Column:
    dtype = values.dtype
    if isinstance(dtype, pd.ArrowDtype):
        # Through pandas' own types, because Arrow takes the rules of a zone from the system's files.
        return _column(pa.array(values).to_pandas(integer_object_nulls=True))
    if isinstance(dtype, pd.CategoricalDtype):
        categories, codes = _column(dtype.categories), pd.Categorical(values).codes
        return categories._replace(cells=categories.cells.take(pa.array(codes, mask=codes < 0)).fill_null(""))
    if isinstance(dtype, pd.SparseDtype):
        return _column(pd.Series(np.asarray(values)))
    if isinstance(dtype, pd.PeriodDtype):
        # Written as ranges, which are read by their start whatever `stamps` says.
        periods = pd.PeriodIndex(values)
        return _Column(_joined(_clock_texts(periods.start_time), _clock_texts(periods.end_time.floor("s")), " to "))
    if dtype.kind == "M":
        return _time_column(pd.DatetimeIndex(values))
    if dtype.kind == "f":
        return _Column(_float_texts(values.to_numpy(dtype=np.float64, na_value=np.nan)), is_numeric=True)
    if dtype.kind in "iub":
        # Arrow refuses the big-endian integers that netCDF files give.
        native = values.astype(dtype.newbyteorder("=")) if isinstance(dtype, np.dtype) else values
        return _Column(_as_text(pa.array(native)), is_numeric=dtype.kind != "b")
    if isinstance(dtype, pd.StringDtype) and dtype.storage == "pyarrow":
        return _Column(pc.utf8_trim_whitespace(_as_text(pa.array(values))))
    objects = values.tolist()
    zones = set(map(_zone_name, _zones_of(objects)))
    return _Column(as_cells([_text(each) for each in objects]), zones.pop() if len(zones) == 1 else None)


def _zones_of(objects: list[object]) -> list[tzinfo]:
    """By identity, as dateutil's zones cannot be hashed."""
    zones = (each.tzinfo for each in objects if isinstance(each, datetime))
    return list({id(zone): zone for zone in zones if zone}.values())


def _as_text(array: Any) -> Cells:
    cells = array.cast(TEXT).fill_null("")
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def _joined(first: Cells, second: Cells, separator: str) -> Cells:
    return pc.if_else(
        pc.equal(first, ""), first, pc.binary_join_element_wise(first, second, pa.scalar(separator, TEXT))
    )


def _float_texts(values: Any) -> Cells:
    """Arrow writes the shortest text that gives the same float. Whole numbers may be ids, so they get no exponent."""
    numbers, present = pa.array(values, from_pandas=True), values[~np.isnan(values)]
    if (np.abs(present) < 2**53).all() and (present == np.trunc(present)).all():
        return _as_text(numbers.cast(pa.int64()))
    # With a fourth decimal, no `decimal` option can turn 1.234 into 1234.
    return pc.replace_substring_regex(_as_text(numbers), _LOOKS_LIKE_THOUSANDS, r"\10")


def _time_column(times: pd.DatetimeIndex) -> _Column:
    if times.tz is None:
        return _Column(_clock_texts(times))
    utc = times.tz_convert(None)
    offsets = (times.tz_localize(None) - utc).round("min").fillna(pd.Timedelta(0))
    rows, different = pd.factorize(offsets)
    suffixes = as_cells([_offset_text(offset) for offset in different]).take(rows)
    return _Column(_joined(_clock_texts(pd.DatetimeIndex(utc + offsets)), suffixes, " "), _zone_name(times.tz))


def _clock_texts(times: pd.DatetimeIndex) -> Cells:
    has_fractions = (times.dropna().microsecond != 0).any()
    return _as_text(pa.array(times.as_unit("us" if has_fractions else "s")))


def _offset_text(offset: timedelta) -> str:
    """With "UTC" in front, since "00:00-05:00" could be a range of times."""
    return fixed_zone(round(offset / timedelta(minutes=1)))


def _zone_name(zone: tzinfo) -> str | None:
    """The name of a zone from zoneinfo, pytz or dateutil, or of a fixed offset. With None, the offsets decide."""
    # dateutil keeps only the path of the zone's file.
    path = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")[2]
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None) or path:
        try:
            return zoneinfo.ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            return None
    offset = zone.utcoffset(None)
    return _offset_text(offset) if offset is not None and abs(offset) <= timedelta(hours=14) else None


def _text(value: Any) -> str:
    """One Python object: a cell of a column of mixed types, or a column's label."""
    if isinstance(value, str):
        return value.strip() if value.isascii() else value.encode(errors="replace").decode().strip()
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, float | np.floating | Decimal):
        return re.sub(_LOOKS_LIKE_THOUSANDS, r"\g<1>0", repr(float(value)).removesuffix(".0"))
    return _time_text(value) or str(value)


def _time_text(value: object) -> str | None:
    if isinstance(value, datetime | np.datetime64):
        time = pd.Timestamp(value)
        offset = time.utcoffset()
        return str(time) if offset is None else f"{time.tz_localize(None)} {_offset_text(offset)}"
    if isinstance(value, pd.Period):
        return f"{value.start_time} to {value.end_time.floor('s')}"
    if isinstance(value, pd.Interval) and isinstance(value.left, pd.Timestamp):
        return f"{_time_text(value.left)} to {_time_text(value.right)}"
    if isinstance(value, timedelta | np.timedelta64):
        minutes, seconds = divmod(round(pd.Timedelta(value).total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return None
