"""History and future from files, for uploads and for `swarmcast predict` alike."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Protocol

import pandas as pd
from pydantic import ValidationError

from swarmcast import Forecast, Forecaster
from swarmcast.errors import ColumnError, InputError
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.readings import Readings
from swarmcast_serving.schemas import Choices


class Source(Protocol):
    def __call__(self, options: ReadingOptions, *, needs_load: bool) -> Readings: ...


def issue_from_files(
    forecaster: Forecaster, history: Source, future: Source | None, reading: Mapping[str, object], choices: Choices
) -> Forecast:
    """`reading` holds the caller's reading options. Without a future, the history's own rows may hold one."""
    past, notes = _read(forecaster, partial(history, needs_load=forecaster.manifest.task.reads_past), reading)
    ahead, warnings = past, [f"history: {note}" for note in notes]
    if future and forecaster.needs.future_columns:
        ahead, notes = _read(forecaster, partial(future, needs_load=False), reading)
        warnings += [f"future: {note}" for note in notes]
    forecast = forecaster.issue(past, ahead, **choices.keywords())
    return replace(forecast, warnings=(*forecast.warnings, *warnings))


def _read(
    forecaster: Forecaster, read: Callable[[ReadingOptions], Readings], chosen: Mapping[str, object]
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """A file with the columns of the project's own files is read as those were. In any other, the reader guesses."""
    preparation, needs = forecaster.manifest.preparation, forecaster.needs
    usual = preparation.reading.model_dump() | {"timezone": needs.timezone, "resolution": needs.resolution}
    try:
        readings = read(_options(usual | dict(chosen)))
    except ColumnError:
        kept = {name: usual[name] for name in ("timezone", "resolution")}
        if usual["quantity"] in ("power", "energy"):
            kept["quantity"] = usual["quantity"]
        readings = read(_options(kept | dict(chosen)))
    table, total = readings.local_table(), readings.source.options.total
    if total and "series" in table and not set(needs.series) <= set(table["series"].unique()):
        # The reader has added up what the file holds, which is not the total that the networks learnt.
        table = table[table["series"] != total]
    spellings = {name.casefold(): name for name in preparation.covariates.names if name not in table}
    return table.rename(columns=lambda name: spellings.get(name.casefold(), name)), readings.source.notes


def _options(values: Mapping[str, object]) -> ReadingOptions:
    try:
        return ReadingOptions.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{problem['loc'][0]}: {problem['msg'].removeprefix('Value error, ')}.") from None
