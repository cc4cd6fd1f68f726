"""Puts sheets, columns and stamps together into readings."""

import tempfile
from dataclasses import dataclass, replace
from datetime import timezone
from pathlib import Path

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.clock import DAY, Clock, Duration
from swarmcast.errors import DataError
from swarmcast.reading.columns import choose_columns, find_column, numeric_columns, parse_numbers
from swarmcast.reading.options import LIMITS, Limits, ReadingOptions
from swarmcast.reading.readings import RESERVED_COLUMNS, Readings, Source, key_columns, merge_repeats
from swarmcast.reading.resampling import resample
from swarmcast.reading.sheets import Sheet, data_files, open_sheet
from swarmcast.reading.stamps import Stamps, parse_stamps

STEPS_THAT_SHOW_A_RESOLUTION = 48


@dataclass(frozen=True)
class _File:
    sheet: Sheet
    stamps: Stamps
    values: pd.DataFrame
    series: Integers


def read_readings(path: Path, options: ReadingOptions, *, limits: Limits = LIMITS, needs_load: bool = True) -> Readings:
    """Read a file or a folder. The first file settles the guesses for all."""
    files = []
    spellings: dict[str, str] = {}
    for name in data_files(path):
        sheet = _kept(_respelt(open_sheet(name, limits), spellings), options)
        if not needs_load and str(options.target or "load").casefold() not in map(str.casefold, sheet.cells.columns):
            sheet = replace(sheet, cells=sheet.cells.assign(**{str(options.target or "load"): ""}))
        spellings = {column.casefold(): column for column in sheet.cells.columns} | spellings
        options = choose_columns(sheet, options)
        files.append(_parse(sheet, options))
        options = options.model_copy(update={"dates": options.dates or files[-1].stamps.dates})
    zone = options.timezone or _stated_zone(files)
    options = options.model_copy(update={"timezone": zone, "stamps": options.stamps or "start"})
    clock = Clock(resolution=_resolution(path, files), timezone=zone)

    table = pd.concat([_in_time(file, clock, options) for file in files], ignore_index=True)
    placed = table.dropna(subset="time")
    distinct = merge_repeats(placed)
    notes = [
        f"{count:,} {reason}"
        for count, reason in [
            (len(table) - len(placed), f"rows are left out because the clocks of {zone} skip their time."),
            (len(placed) - len(distinct), "rows are left out because they repeat another."),
        ]
        if count
    ]
    ordered = distinct.sort_values(key_columns(distinct), ignore_index=True, kind="stable")
    if options.resolution:
        lengths = np.full(len(ordered), clock.resolution.length // pd.Timedelta(microseconds=1))
        clock = Clock(resolution=options.resolution, timezone=zone)
        summed = ["load"] if options.quantity == "energy" else []
        ordered = resample(ordered, lengths, clock, summed=summed, min_coverage=options.min_coverage)
    return Readings(ordered, Source(options=options, clock=clock, notes=tuple(notes)))


def read_content(
    name: str, content: bytes, options: ReadingOptions, *, limits: Limits = LIMITS, needs_load: bool = True
) -> Readings:
    """Read a file that is in memory. Messages call it `name`."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "content")).write_bytes(content)
        try:
            return read_readings(path, options, limits=limits, needs_load=needs_load)
        except DataError as error:
            raise type(error)(str(error).replace(str(path), name)) from None


def _kept(sheet: Sheet, options: ReadingOptions) -> Sheet:
    wanted: dict[str, list[str]] = {}
    for name, _, value in (condition.partition("=") for condition in options.keep):
        wanted.setdefault(find_column(sheet, name, "--keep"), []).append(value)
    for name, values in wanted.items():
        sheet = replace(sheet, cells=sheet.cells[sheet.cells[name].isin(values)])
    return sheet


def _respelt(sheet: Sheet, spellings: dict[str, str]) -> Sheet:
    """A column that an earlier file named in another letter case is the same column."""
    earlier = {name: spellings.get(name.casefold(), name) for name in sheet.cells.columns}
    return replace(sheet, cells=sheet.cells.rename(columns={a: b for a, b in earlier.items() if b not in sheet.cells}))


def _parse(sheet: Sheet, options: ReadingOptions) -> _File:
    text = sheet.cells[options.time[0]]
    for name in options.time[1:]:
        text = text + ("-" if name.casefold() in ("month", "day") else " ") + sheet.cells[name]
    stamps = parse_stamps(text, sheet.place, options.dates)

    values = pd.DataFrame({"load": parse_numbers(sheet, str(options.target), strict=True)})
    for name in numeric_columns(sheet, besides={*options.time, options.series, options.target}):
        values[f"{name} (column)" if name in RESERVED_COLUMNS else name] = parse_numbers(sheet, name, strict=False)
    if not options.series:
        return _File(sheet, stamps, values, np.zeros(len(values), dtype=int))
    names = sheet.cells[options.series].reset_index(drop=True)
    if (names == "").any():
        raise DataError(f"{sheet.place(int(np.argmax(names == '')))}: {options.series!r} is empty. Name the series.")
    values.insert(0, "series", names)
    return _File(sheet, stamps, values, pd.factorize(names)[0])


def _stated_zone(files: list[_File]) -> str | None:
    offsets = {offset for file in files if file.stamps.offsets is not None for offset in file.stamps.offsets.unique()}
    if not offsets:
        return None
    if len(offsets) > 1 or abs(min(offsets)) > pd.Timedelta(hours=14) or any(f.stamps.offsets is None for f in files):
        raise DataError(
            f"{files[0].sheet.name}: the times do not all state the same offset, so the local calendar is not known. "
            "Pass --timezone, for example --timezone Europe/Berlin."
        )
    return str(timezone(offsets.pop()))


def _resolution(path: Path, files: list[_File]) -> Duration:
    """The commonest distance between a series' readings."""
    rows = pd.concat(
        pd.DataFrame({"series": file.values.get("series", ""), "time": file.stamps.wall}) for file in files
    )
    rows = rows.drop_duplicates().sort_values(["series", "time"], ignore_index=True)
    gaps = rows.groupby("series")["time"].diff().dropna()
    if gaps.empty:
        raise DataError(f"{path}: all readings have the same time, so the resolution is not known. Add more readings.")
    commonest = gaps.mode().iloc[0]
    run_lengths = gaps.groupby((gaps != gaps.shift()).cumsum()).transform("size")
    other = gaps[(gaps != commonest) & (run_lengths >= STEPS_THAT_SHOW_A_RESOLUTION)]
    if len(other):
        raise DataError(
            f"{path}: most readings are {Duration.between_readings(commonest)} apart, but from "
            f"{rows['time'][other.index[0] - 1]:%Y-%m-%d %H:%M} they are {Duration.between_readings(other.iloc[0])} "
            "apart. Give all readings the same resolution."
        )
    return Duration.between_readings(commonest)


def _in_time(file: _File, clock: Clock, options: ReadingOptions) -> pd.DataFrame:
    if options.stamps == "end":
        times = _starts_from_ends(file, clock)
    else:
        times = file.stamps.in_utc(clock.timezone, file.series)
    table = file.values.copy()
    table.insert(0, "time", times.as_unit("us"))
    _refuse_conflicts(file, table, clock)
    return table


def _starts_from_ends(file: _File, clock: Clock) -> pd.DatetimeIndex:
    resolution = clock.resolution
    step = pd.DateOffset(months=resolution.count) if resolution.unit == "mo" else resolution.length
    by_wall_clock = replace(file.stamps, wall=file.stamps.wall - step).in_utc(clock.timezone, file.series)
    if not clock.within_day:
        return by_wall_clock
    # At a clock change some publishers stamp the end in the old time, and some in the new.
    by_moment = file.stamps.in_utc(clock.timezone, file.series) - resolution.length

    def misfits(times: pd.DatetimeIndex) -> int:
        rows = pd.DataFrame({"series": file.series, "time": times})
        return int((rows["time"].isna() | rows.duplicated()).sum())

    return min(by_wall_clock, by_moment, key=misfits)


def _refuse_conflicts(file: _File, table: pd.DataFrame, clock: Clock) -> None:
    distinct = merge_repeats(table.dropna(subset="time"))
    keys = distinct[key_columns(distinct)]
    repeats = keys.index[keys.duplicated()]
    if repeats.empty:
        return
    rows = keys.index[(keys == keys.loc[repeats[0]]).all(axis="columns")][:2]
    wall = file.stamps.wall[rows[0]]
    if len(repeats) > len(keys) / 4:
        remedy = "If the file holds several meters, pass --series. If the hour has its own column, pass --time twice."
    elif clock.timezone is None and clock.resolution.length < DAY and wall.day_of_week == 6 and wall.hour <= 3:
        remedy = "That looks like the end of daylight saving. Pass --timezone, for example --timezone Europe/Berlin."
    else:
        remedy = "Keep the right row and delete the other."
    first, second = file.sheet.cells.index[rows]
    raise DataError(
        f"{file.sheet.name}: {wall:%Y-%m-%d %H:%M} appears twice with different values "
        f"(lines {first} and {second}). {remedy}"
    )
