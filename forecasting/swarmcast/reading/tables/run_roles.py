"""Decides whether a sheet that holds the load holds weather runs too."""

from collections.abc import Collection

from swarmcast.reading.columns.cells import is_filled
from swarmcast.reading.columns.numbers import number_share
from swarmcast.reading.sheets import Sheet
from swarmcast.reading.times.run_columns import RunColumns, row_numbers


def covariates_beside(sheet: Sheet, runs: RunColumns, others: Collection[str | None]) -> tuple[str, ...]:
    besides = {*runs.own, *runs.valid, *others}
    return tuple(name for name in sheet.names if name not in besides and number_share(sheet.columns[name]) > 0.5)


def repeats_load_for_each_run(sheet: Sheet, runs: RunColumns, targets: list[str], series: str | None) -> bool:
    """As a join of the load with the runs does. Where the load itself differs, the column dates its revisions."""
    step = (*runs.valid, *filter(None, [series]))
    if row_numbers(sheet, (*step, *runs.issue)).max() == row_numbers(sheet, step).max():
        return False
    read = sheet.rows(is_filled(sheet.columns[targets[0]]))
    return len(read) > 0 and bool(row_numbers(read, (*step, *targets)).max() == row_numbers(read, step).max())
