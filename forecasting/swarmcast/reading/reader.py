"""Files and DataFrames become sheets of text, sheets become tables, and their rows become readings."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd

from swarmcast.errors import DataError, listed
from swarmcast.reading.columns.memory import release_memory
from swarmcast.reading.columns.names import folded
from swarmcast.reading.files.containers import Budget, File, files_at
from swarmcast.reading.files.dataframes import NamedFrame
from swarmcast.reading.files.opening import OpenedSheets, open_files
from swarmcast.reading.options import LIMITS, Limits, ReadingOptions
from swarmcast.reading.readings import Groups, Readings, Source
from swarmcast.reading.steps.assembly import Assembly
from swarmcast.reading.steps.quantities import stated_units
from swarmcast.reading.steps.rows import KEYS, series_as_text
from swarmcast.reading.tables.groups import Membership, latest_groups
from swarmcast.reading.tables.roles import assign_roles
from swarmcast.reading.tables.table import Table, read_table
from swarmcast.reading.time_formats.zone_names import zone_with_offsets
from swarmcast.reading.times.detection import zones_named_elsewhere

TableOrPath: TypeAlias = pd.DataFrame | pd.Series | str | PathLike[str]
"""What the reader accepts: a pandas table, or the path of a file or a folder."""
Guess = TypeVar("Guess")
MOST_FILES_NAMED = 5


def read_readings(
    path: TableOrPath,
    options: ReadingOptions,
    *,
    beside: Sequence[TableOrPath] = (),
    limits: Limits = LIMITS,
    needs_load: bool = True,
    as_written: bool = False,
) -> Readings:
    """Read a file, a folder or a pandas table, and any `beside` it, such as weather, as if all lay in one folder.

    Without `needs_load`, files of weather alone give readings whose load is empty. With `as_written`, rows keep their
    own times and lengths; otherwise they are brought onto the steps of one clock.
    """
    tables, options, notes = _read_tables([path, *beside], options, limits, needs_load=needs_load)
    assembly = Assembly(options, limits, notes, as_written)
    loads, others = [each for each in tables if each.loads], [each for each in tables if not each.loads]
    del tables
    release_memory(sum(len(each.sheet) for each in loads))
    frame, clock, runs = assembly.run(loads, others)
    if needs_load and frame["load"].isna().all():
        raise _no_readings_error(loads[0].sheet.name, assembly.notes)
    keys = [name for name in ("time", "series", "load") if name in frame]
    table = frame[[*keys, *(name for name in frame.columns if name not in KEYS and name != "load")]]
    groups, group_notes = _groups(loads or others, options, table)
    del frame
    release_memory(len(table))
    if "series" in table:
        table = table.assign(series=series_as_text(table))
    # A project's section `data` holds more than how to read, and that must not reach what training depends on.
    used = ReadingOptions.model_construct(
        **{name: getattr(assembly.options, name) for name in ReadingOptions.model_fields}
    ).model_copy(update={"group": tuple(groups)})
    notes = list(dict.fromkeys([*assembly.notes, *group_notes]))
    source = Source(options=used, clock=clock, units=stated_units(loads), notes=tuple(notes), groups=groups)
    return Readings(table, source, runs)


def _groups(tables: list[Table], options: ReadingOptions, readings: pd.DataFrame) -> tuple[Groups, list[str]]:
    """In the order of the option, and spelt as in the first file that has each column."""
    stated = [each for table in tables for each in table.groups.items()]
    if not stated or "series" not in readings:
        return {}, []
    found: dict[str, list[Membership]] = {}
    for wanted in options.group:
        if alike := [(name, pairs) for name, pairs in stated if folded(name) == folded(wanted)]:
            found[alike[0][0]] = [pair for _, pairs in alike for pair in pairs]
    return latest_groups(found, list(readings["series"].unique()), tables[0].sheet.name)


def _no_readings_error(place: str, notes: list[str]) -> DataError:
    return DataError(
        f"{place}: no step has enough readings. Choose another --resolution, or lower min_coverage "
        "(a keyword in Python, data.min_coverage in a project). " + " ".join(notes)
    )


def column_names(path: TableOrPath, options: ReadingOptions) -> list[str]:
    return list(dict.fromkeys(name for sheet in _open_sources([path], options, LIMITS).sheets for name in sheet.names))


def _open_sources(sources: Sequence[TableOrPath], options: ReadingOptions, limits: Limits) -> OpenedSheets:
    budget = Budget(limits)
    opened = open_files(_files_and_frames(sources, budget), options, budget)
    if not opened.sheets:
        raise opened.passed_over[0] if opened.passed_over else DataError(f"{sources[0]}: it is empty. Export it again.")
    if isinstance(sources[0], pd.DataFrame | pd.Series) and sources[0].empty:
        raise opened.passed_over[0]
    return opened


def _files_and_frames(sources: Sequence[TableOrPath], budget: Budget) -> Iterator[File | NamedFrame]:
    """The first source holds the load, and any others the weather."""
    for position, source in enumerate(sources):
        name = "the table" if not position else "the weather table" + (f" {position}" if len(sources) > 2 else "")
        if isinstance(source, str | PathLike):
            yield from files_at(Path(source), budget)
        elif not isinstance(source, pd.DataFrame | pd.Series):
            given = "None" if source is None else f"of type {type(source).__name__}"
            raise DataError(
                f"The {'weather' if position else 'data'} is {given}, which is neither a path nor a pandas table. Pass "
                "the path of a file or folder, or a DataFrame with a time in each row, such as "
                f"pd.DataFrame({{'time': times, '{'temperature' if position else 'load'}': values}})."
            )
        elif position and isinstance(source, pd.Series) and source.name is None:
            raise DataError(f"{name}: the Series has no name. Give it one, as in weather.rename('temperature').")
        else:
            yield NamedFrame(name, source)


def _read_tables(
    sources: Sequence[TableOrPath], options: ReadingOptions, limits: Limits, *, needs_load: bool
) -> tuple[list[Table], ReadingOptions, list[str]]:
    opened = _open_sources(sources, options, limits)
    release_memory(sum(map(len, opened.sheets)))
    roles, options, without_time = assign_roles(opened.sheets, options, needs_load=needs_load)
    tables = [read_table(*role, options) for role in roles]
    passed_over = [*opened.passed_over, *without_time]
    notes = [f"Passed over {str(error).rpartition('. ')[0]}." for error in passed_over[:MOST_FILES_NAMED]]
    if passed_over[MOST_FILES_NAMED:]:
        notes.append(f"Passed over {len(passed_over) - MOST_FILES_NAMED:,} more files or sheets.")
    notes += _single_table_notes(opened, tables, options.table)
    if opened.code_pages and not options.encoding:
        notes.append(f"The text is read as {listed(sorted(opened.code_pages))}. If names look wrong, pass --encoding.")

    main = [table for table in tables if table.loads] or tables
    local = options.timezone or options.file_timezone or _local_zone(main, zones_named_elsewhere(roles[0].sheet), notes)
    guesses = {
        "target": options.target if options.is_wide else next(iter(main[0].loads), options.target),
        "time": _unanimous(table.time for table in main if table.loads) or options.time,
        "series": main[0].series if main[0].loads else options.series or _unanimous({main[0].series} & {"series"}),
        "timezone": local,
        "dates": options.dates or _unanimous(table.written.dates for table in main if table.written.dates),
        "decimal": options.decimal or _unanimous(table.decimal for table in main if table.decimal),
        "encoding": options.encoding or _unanimous(opened.code_pages),
    }
    return tables, options.model_copy(update=guesses), [*notes, *chain.from_iterable(table.notes for table in tables)]


def _single_table_notes(opened: OpenedSheets, tables: list[Table], number: int | None) -> list[str]:
    """Notes the files that hold one table although `--table` asks for a later one.

    That is no error: a later file, or an upload, may hold only the table that was wanted of the others.
    """
    whole = {part for table in tables if table.loads for part in table.sheet.parts}.intersection(opened.with_one_table)
    if (number or 1) == 1 or not whole:
        return []
    return [f"There is no table {number} in {listed(sorted(map(str, whole)))}, so the only one there is read."]


def _unanimous(guesses: Iterable[Guess]) -> Guess | None:
    """The guess that all tables share, or None. Only such a guess is stored for reading later files."""
    different = set(guesses)
    return different.pop() if len(different) == 1 else None


def _local_zone(tables: list[Table], named_elsewhere: list[str], notes: list[str]) -> str | None:
    """The zone of the local calendar, from the zones or UTC offsets that the tables state."""
    stated = {table.zone for table in tables if table.zone}
    stamps = [table.written.stamps() for table in tables if not table.zone]
    with_offsets = [
        (each.wall, each.offsets) for each in stamps if each.offsets is not None and not each.offsets.hasnans
    ]
    if not stated and not with_offsets:
        return None
    if with_offsets and len(with_offsets) == len(stamps):
        offsets = pd.TimedeltaIndex(np.concatenate([offsets for _, offsets in with_offsets]))
        moments = (pd.DatetimeIndex(np.concatenate([wall for wall, _ in with_offsets])) - offsets).tz_localize("UTC")
        stated.add(zone_with_offsets(moments, offsets) or "")
    if len(stated) > 1 or "" in stated or len(with_offsets) < len(stamps):
        raise DataError(
            f"{tables[0].sheet.name}: the times do not all state the same zone, so the local calendar is not known. "
            "Pass --timezone, for example --timezone Europe/Berlin."
        )
    zone = stated.pop()
    if zone.startswith("UTC") and named_elsewhere:
        zone = named_elsewhere[0]
    notes.append(
        f"Days and holidays follow {zone}, as the data states. If the load is in another zone, pass --timezone."
    )
    return zone
