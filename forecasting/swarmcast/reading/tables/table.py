"""A table is a sheet with its columns parsed: times as written, series, load and other numbers."""

from dataclasses import dataclass, field, replace

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.errors import DataError
from swarmcast.reading.columns import names
from swarmcast.reading.columns.cells import Cells, distinct, is_filled
from swarmcast.reading.columns.numbers import number_share, parse_numbers
from swarmcast.reading.columns.units import Unit, unit_in
from swarmcast.reading.options import RESERVED_COLUMNS, Decimal, ReadingOptions
from swarmcast.reading.sheets import MOST_COLUMNS_TO_SEARCH, Sheet
from swarmcast.reading.tables import load_units, quality, selection
from swarmcast.reading.tables.decimal_marks import decimal_mark
from swarmcast.reading.tables.extra_rows import (
    count_notes,
    dated_notes,
    header_rows,
    in_other_tables,
    refuse_extra_cells,
    text_below,
)
from swarmcast.reading.tables.groups import Membership, memberships, refuse_as_group, refuse_without_series
from swarmcast.reading.tables.series import guess_series, guess_series_of_log
from swarmcast.reading.times.issue_times import IssueStamps, read_issue_stamps, read_leads
from swarmcast.reading.times.run_columns import RunColumns, row_numbers
from swarmcast.reading.times.wall_clock import WallClock, read_wall_clock
from swarmcast.reading.times.zone_hints import (
    offsets_in_column,
    repeated_hour_in_column,
    stated_zone,
    time_remarks,
    zone_column,
    zone_that_fits,
)
from swarmcast.zones import microseconds

MISSING_SENTINELS = (-999, -999.9, -9999, -99999, 999.9, 9999, 9999.9, 99999)
MOST_NOTES_ON_MARKS = 5


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    """Its rows of readings, with only the column that names the series."""
    time: tuple[str, ...]
    written: WallClock
    zone: str | None
    """The zone that the file states for times without an offset."""
    series: str | None
    loads: dict[str, Floats]
    """By column. Empty for a table of weather."""
    is_wide: bool
    """Each column of load is a series."""
    others: dict[str, Floats]
    """The other numeric columns, which may be used as covariates."""
    decimal: Decimal | None
    """The decimal mark, if it had to be assumed."""
    notes: tuple[str, ...]
    unit_texts: dict[str, set[str]] = field(default_factory=dict)
    """What the file says of the unit of each column of load."""
    has_several_headers: bool = False
    issued: IssueStamps | None = None
    """For a table of weather runs."""
    leads: Integers | None = None
    """In microseconds, for runs that state no valid time. `written` then holds the issue times."""
    groups: dict[str, list[Membership]] = field(default_factory=dict)
    """By group column."""

    @property
    def units(self) -> dict[str, set[Unit]]:
        """By column of load. Several mean that its series differ, or that the file contradicts itself."""
        return {name: set(filter(None, map(unit_in, texts))) for name, texts in self.unit_texts.items()}

    @property
    def labels(self) -> Cells | None:
        return self.sheet.columns[self.series] if self.series else None

    def series_numbers(self) -> Integers:
        return distinct(self.labels)[0] if self.series else np.zeros(len(self.sheet), dtype=np.int32)

    def first_values(self) -> Floats:
        """A value for each row that has any: enough to tell a copy of a row from another reading."""
        values, *further = (self.loads or self.others).values() or [np.full(len(self.sheet), np.nan)]
        for column in further:
            values = np.where(np.isnan(values), column, values)
        return values


def read_table(
    sheet: Sheet, time: tuple[str, ...], targets: list[str], runs: RunColumns | None, options: ReadingOptions
) -> Table:
    """`options.series` is used if the sheet has that column."""
    series, groups = sheet.find_series(options.series), sheet.find_all(options.group)
    for role, columns in (("time", time), ("load", targets), ("series", [series])) if targets else ():
        refuse_as_group(sheet, groups, columns, role)
    besides = {*time, *targets, series, *groups, zone_column(sheet), *(runs.own if runs else ())}
    others = [name for name in sheet.names if name not in besides and _holds_numbers(sheet, name)]
    written = _parse_times(sheet, time, options, is_weather=not targets)
    has_several_headers = bool(header_rows(sheet, written.days, time[0])) and not sheet.is_one_of_several
    sheet, written, notes = _rows_of_readings(sheet, written, time, targets, others)

    loads, decimal = {}, None
    for name in targets:
        mark = decimal_mark(sheet, name, options.decimal, must_know=True)
        loads[name] = _load(sheet, name, mark.decimal)
        if mark.ambiguous_example and not decimal:
            decimal = mark.decimal
            value = float(mark.ambiguous_example.replace("," if decimal == "point" else ".", "").replace(",", "."))
            notes.append(f"{mark.ambiguous_example} is read as {value:g}. If that is wrong, pass --decimal.")
    zone, written = _with_zone(sheet, time, written, options.timezone)
    values = {name: _other_column(sheet, name, options.decimal) for name in others}
    is_wide = bool(loads) and options.is_wide and not (len(options.targets) == 1 and sheet.find(options.targets[0]))
    table = Table(
        sheet, time, written, zone, series, loads, is_wide, values, decimal, (*sheet.notes, *written.notes, *notes)
    )
    if runs:
        table = _with_issue_times(table, runs, options)
    table = _with_series(table, besides, runs, is_total=options.quantity == "running-total")
    if groups and not loads and table.series is None:
        # Weather may be given for each group, which is then its station.
        table = _with_series(table, besides - {*groups}, runs, is_total=False)
    table = _with_groups(table, groups)
    if loads:
        searched = [name for name in sheet.names if name not in (*time, *loads, *groups)][:MOST_COLUMNS_TO_SEARCH]
        table = _with_units(table, [name for name in searched if name not in others])
        table = _without_invalid(table, [name for name in searched if name != table.series], others, options.keep)
        table = replace(table, notes=(*table.notes, *_tariff_register_note(table)))
    labels = {name: cells for name, cells in table.sheet.columns.items() if name == table.series}
    return replace(table, sheet=replace(table.sheet, columns=labels), has_several_headers=has_several_headers)


def _holds_numbers(sheet: Sheet, name: str) -> bool:
    return name in sheet.schema.numeric or number_share(sheet.columns[name]) > 0.5


def _parse_times(sheet: Sheet, time: tuple[str, ...], options: ReadingOptions, *, is_weather: bool) -> WallClock:
    """Parses the times.

    Weather has another publisher, so the load's date order applies only if its own is ambiguous.
    """
    if is_weather and options.dates:
        try:
            return read_wall_clock(sheet, time, None, options.timezone)
        except DataError:
            pass
    return read_wall_clock(sheet, time, options.dates, options.timezone)


def _rows_of_readings(
    sheet: Sheet, written: WallClock, time: tuple[str, ...], targets: list[str], others: list[str]
) -> tuple[Sheet, WallClock, list[str]]:
    notes = []
    if (is_other := in_other_tables(sheet, written.days, time[0], targets or others)).any():
        notes.append(
            f"{sheet.place(int(np.argmax(is_other)))}: another table starts here, and is left out. See --table."
        )
        sheet, written = sheet.rows(~is_other), written.rows(~is_other)
    is_read = written.is_read
    is_read[dated_notes(sheet, time[0], targets) if targets else []] = False
    if left_out := count_notes(sheet, is_read, time, targets or others):
        notes.append(f"{left_out:,} rows of notes or totals are left out.")
    if not is_read.any():
        raise DataError(f"{sheet.name}: no row has a time in {time[0]!r}. Pass --time to name another column.")
    zone_below, _ = time_remarks(text_below(sheet, is_read))
    sheet = replace(sheet.rows(is_read), remarks=f"{sheet.remarks}\n{zone_below}")
    refuse_extra_cells(sheet)
    return sheet, written.rows(is_read), notes


def _load(sheet: Sheet, name: str, decimal: Decimal) -> Floats:
    values, unread = parse_numbers(sheet.columns[name], decimal)
    if unread.any():
        row = int(np.argmax(unread))
        raise DataError(
            f"{sheet.place(row)}: {sheet.cell(name, row)[:100]!r} in column {name!r} is not a number like the others. "
            f"Write it as {'1234.5' if decimal == 'point' else '1234,5'}, or leave it empty if there is no reading."
        )
    return values


def _other_column(sheet: Sheet, name: str, given: Decimal | None) -> Floats:
    """Parses a covariate. Text is missing, and so is a sentinel such as -999 if no real value comes near it."""
    values = parse_numbers(sheet.columns[name], decimal_mark(sheet, name, given, must_know=False).decimal).values
    is_sentinel = np.isin(values, MISSING_SENTINELS)
    if not is_sentinel.any():
        return values
    largest = np.abs(values[~is_sentinel & np.isfinite(values)]).max(initial=0)
    return np.where(is_sentinel & (np.abs(values) > 5 * largest), np.nan, values)


def _with_zone(
    sheet: Sheet, time: tuple[str, ...], written: WallClock, local: str | None
) -> tuple[str | None, WallClock]:
    written = replace(written, is_repeated_hour=repeated_hour_in_column(sheet, written))
    stated = stated_zone(sheet, time, local)
    if stated is None and (offsets := offsets_in_column(sheet, local)) is not None:
        return None, replace(written, offsets=np.where(np.isnan(written.offsets), offsets, written.offsets))
    if stated is None or (stated.alternative and np.isfinite(written.offsets).all()):
        return None, written
    return zone_that_fits(stated, written.stamps().wall), written


def _with_issue_times(table: Table, runs: RunColumns, options: ReadingOptions) -> Table:
    if not table.others or not (has_value := np.isfinite(table.first_values())).any():
        return table
    table = rows_of(table, has_value | is_filled(table.sheet.columns[runs.issue[0]]))
    issued = read_issue_stamps(table.sheet, runs.issue, options.dates, options.timezone)
    leads = read_leads(table.sheet, runs.lead) if runs.lead and not runs.valid else None
    notes = list(table.notes)
    if issued.is_date.any():
        notes.append(
            f"{table.sheet.name}: {runs.issue[0]!r} has no time of day, so each run counts from the end of its day. "
            "Add the time to use it sooner."
        )
    return replace(table, issued=issued, leads=leads, notes=tuple(notes))


def _with_series(table: Table, besides: set[str | None], runs: RunColumns | None, *, is_total: bool) -> Table:
    sheet, series = table.sheet, table.series
    has_value: Flags = np.isfinite(table.first_values())
    if series is None and has_value.any():
        times = row_numbers(sheet, (*runs.valid, *runs.own)) if runs else microseconds(table.written.stamps().wall)
        series = guess_series(sheet, times, has_value, besides)
        if series is None and table.loads:
            series = guess_series_of_log(
                sheet, times, table.first_values(), {*besides, *table.others}, is_total=is_total
            )
    if series and (is_unnamed := ~is_filled(sheet.columns[series])).any():
        if (is_unnamed & has_value).any():
            raise DataError(
                f"{sheet.place(int(np.argmax(is_unnamed & has_value)))}: {series!r} is empty. Name the series."
            )
        table = rows_of(table, ~is_unnamed)
    others = {
        f"{name} (column)" if names.folded(name) in RESERVED_COLUMNS else name: values
        for name, values in table.others.items()
        if name != series
    }
    return replace(table, series=series, others=others)


def _with_groups(table: Table, columns: list[str]) -> Table:
    if columns and table.loads:
        refuse_without_series(table.sheet, columns, table.series, is_wide=table.is_wide)
    if not columns or table.series is None or table.series in columns:
        return table
    times = microseconds(table.written.stamps().wall)
    found = {name: memberships(table.labels, table.sheet.columns[name], times) for name in columns}
    return replace(table, groups=found)


def _with_units(table: Table, text_columns: list[str]) -> Table:
    sheet, has_load = table.sheet, np.isfinite(table.first_values())
    own = [name for name in text_columns if not names.is_about_another(name, table.loads, table.others)]
    columns = load_units.unit_columns(sheet, own)
    for column in columns:
        load_units.refuse_changing_unit(sheet, column, table.series_numbers(), has_load)
    return replace(table, unit_texts=load_units.unit_texts(sheet, table.loads, columns, has_load))


def _without_invalid(table: Table, columns: list[str], numeric: list[str], keep: tuple[str, ...]) -> Table:
    """Blanks the readings that a status column calls invalid. A column that `--keep` names is not interpreted."""
    chosen_by = selection.conditions(keep)
    marks = quality.status_flags(
        table.sheet, [name for name in columns if names.folded(name) not in chosen_by], numeric
    )
    loads, notes = {}, []
    for name, load in table.loads.items():
        loads[name], found = quality.without_invalid(table.sheet, name, load, marks, [*numeric, *table.loads])
        notes += found
    if more := len(notes[MOST_NOTES_ON_MARKS:]):
        notes[MOST_NOTES_ON_MARKS:] = [f"There are {more:,} more such notes on marked readings."]
    return replace(table, loads=loads, notes=(*table.notes, *notes))


def _tariff_register_note(table: Table) -> list[str]:
    """A note if another column is filled just where the load is blank, as a second tariff register is."""
    (name, load), *more = table.loads.items()
    if more or not 0.05 < (is_blank := np.isnan(load)).mean() < 0.95:
        return []
    return [
        f"{name!r} and {other!r} are blank in turn, as tariff registers are. If they are parts of one load, pass "
        "--target for each, and --total all --keep series=all."
        for other, values in table.others.items()
        if np.mean(np.isfinite(values) == is_blank) > 0.98
    ][:1]


def rows_of(table: Table, chosen: Flags) -> Table:
    if chosen.all():
        return table
    return replace(
        table,
        sheet=table.sheet.rows(chosen),
        written=table.written.rows(chosen),
        loads={name: values[chosen] for name, values in table.loads.items()},
        others={name: values[chosen] for name, values in table.others.items()},
        issued=None if table.issued is None else table.issued.rows(chosen),
        leads=None if table.leads is None else table.leads[chosen],
    )
