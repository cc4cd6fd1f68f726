"""Files become sheets, sheets become tables, and their rows become readings."""

from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

from swarmcast.errors import DataError, listed
from swarmcast.reading.files.containers import Budget, files_at
from swarmcast.reading.files.opening import Opened, open_files
from swarmcast.reading.options import LIMITS, Limits, ReadingOptions
from swarmcast.reading.readings import Readings, Source
from swarmcast.reading.roles import assign_roles
from swarmcast.reading.steps.assembly import Assembly
from swarmcast.reading.steps.rows import KEYS
from swarmcast.reading.tables import Table, read_table
from swarmcast.reading.times.choosing import zones_named_elsewhere
from swarmcast.reading.times.zone_names import zone_with_offsets

Guess = TypeVar("Guess")
MOST_FILES_NAMED = 5


def read_readings(
    path: Path,
    options: ReadingOptions,
    *,
    beside: Sequence[Path] = (),
    limits: Limits = LIMITS,
    needs_load: bool = True,
    as_written: bool = False,
) -> Readings:
    """Read a file or a folder, and any `beside` it as if they lay in the same folder.

    Without `needs_load`, files of weather alone give readings whose load is empty. With `as_written`, rows keep their
    own times and lengths; otherwise they are brought onto the steps of one clock.
    """
    tables, options, notes = _tables([path, *beside], options, limits, needs_load=needs_load)
    assembly = Assembly(options, limits, notes, as_written)
    frame, clock = assembly.run([each for each in tables if each.loads], [each for each in tables if not each.loads])
    if needs_load and frame["load"].isna().all():
        raise _nothing_is_left(tables[0].sheet.name, assembly.notes)
    keys = [name for name in ("time", "series", "load") if name in frame]
    table = frame[[*keys, *(name for name in frame.columns if name not in KEYS and name != "load")]]
    return Readings(table, Source(options=assembly.options, clock=clock, notes=tuple(dict.fromkeys(assembly.notes))))


def _nothing_is_left(place: str, notes: list[str]) -> DataError:
    return DataError(
        f"{place}: no step has enough readings. Choose another --resolution, or lower data.min_coverage. "
        + " ".join(notes)
    )


def column_names(path: Path, options: ReadingOptions) -> list[str]:
    return list(dict.fromkeys(name for sheet in _opened([path], options, LIMITS).sheets for name in sheet.names))


def _opened(paths: Sequence[Path], options: ReadingOptions, limits: Limits) -> Opened:
    budget = Budget(limits)
    opened = open_files(chain.from_iterable(files_at(path, budget) for path in paths), options, budget)
    if not opened.sheets:
        raise opened.passed_over[0] if opened.passed_over else DataError(f"{paths[0]}: it is empty. Export it again.")
    return opened


def _tables(
    paths: Sequence[Path], options: ReadingOptions, limits: Limits, *, needs_load: bool
) -> tuple[list[Table], ReadingOptions, list[str]]:
    opened = _opened(paths, options, limits)
    roles, options, timeless = assign_roles(opened.sheets, options, needs_load=needs_load)
    tables = [read_table(*role, options) for role in roles]
    passed_over = [*opened.passed_over, *timeless]
    notes = [f"Passed over {str(error).rpartition('. ')[0]}." for error in passed_over[:MOST_FILES_NAMED]]
    if passed_over[MOST_FILES_NAMED:]:
        notes.append(f"Passed over {len(passed_over) - MOST_FILES_NAMED:,} more files or sheets.")
    notes += _where_no_table_was_chosen(opened, tables, options.table)
    if opened.code_pages and not options.encoding:
        notes.append(f"The text is read as {listed(sorted(opened.code_pages))}. If names look wrong, pass --encoding.")

    main = [table for table in tables if table.loads] or tables
    local = options.timezone or options.file_timezone or _local_zone(main, zones_named_elsewhere(roles[0].sheet), notes)
    guesses = {
        "target": options.target if options.is_wide else next(iter(main[0].loads), options.target),
        "time": _agreed(table.time for table in main if table.loads) or options.time,
        "series": main[0].series if main[0].loads else options.series or _agreed({main[0].series} & {"series"}),
        "timezone": local,
        "dates": options.dates or _agreed(table.written.dates for table in main if table.written.dates),
        "decimal": options.decimal or _agreed(table.decimal for table in main if table.decimal),
        "encoding": options.encoding or _agreed(opened.code_pages),
    }
    return tables, options.model_copy(update=guesses), [*notes, *chain.from_iterable(table.notes for table in tables)]


def _where_no_table_was_chosen(opened: Opened, tables: list[Table], number: int | None) -> list[str]:
    """A later file, or an upload, may hold only the table that was wanted of the others."""
    whole = {part for table in tables if table.loads for part in table.sheet.parts}.intersection(opened.with_one_table)
    if (number or 1) == 1 or not whole:
        return []
    return [f"There is no table {number} in {listed(sorted(map(str, whole)))}, so the only one there is read."]


def _agreed(guesses: Iterable[Guess]) -> Guess | None:
    """A guess is kept for later files only if it held for all of these."""
    different = set(guesses)
    return different.pop() if len(different) == 1 else None


def _local_zone(tables: list[Table], named_elsewhere: list[str], notes: list[str]) -> str | None:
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
    notes.append(f"Days and holidays follow {zone}, as the file says. If the load lies elsewhere, pass --timezone.")
    return zone
