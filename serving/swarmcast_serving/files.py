"""History and future from files, for uploads and for `swarmcast predict` alike."""

from collections.abc import Callable, Mapping
from typing import Protocol

import pandas as pd
from pydantic import ValidationError

from swarmcast import Forecaster
from swarmcast.errors import ColumnError, InputError
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.readings import Readings


class Source(Protocol):
    def __call__(self, options: ReadingOptions, *, needs_load: bool) -> Readings: ...


def read_inputs(
    forecaster: Forecaster, history: Source, future: Source | None, chosen: Mapping[str, object]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`chosen` holds the caller's reading options. Without a future, the history's own rows may hold one."""
    past = _read(forecaster, lambda options: history(options, needs_load=forecaster.manifest.task.reads_past), chosen)
    if future is None or not forecaster.needs.future_columns:
        return past, past
    at_resolution = {"resolution": forecaster.needs.resolution, **chosen}
    return past, _read(forecaster, lambda options: future(options, needs_load=False), at_resolution)


def _read(
    forecaster: Forecaster, read: Callable[[ReadingOptions], Readings], chosen: Mapping[str, object]
) -> pd.DataFrame:
    """A file with the columns of the project's own files is read as those were. In any other, the reader guesses."""
    preparation = forecaster.manifest.preparation
    usual = preparation.reading.model_dump() | {"timezone": preparation.clock.timezone}
    try:
        readings = read(_options(usual | dict(chosen)))
    except ColumnError:
        kept = {name: usual[name] for name in ("timezone", "resolution")}
        if usual["quantity"] in ("power", "energy"):
            kept["quantity"] = usual["quantity"]
        readings = read(_options(kept | dict(chosen)))
    table = readings.local_table()
    spellings = {name.casefold(): name for name in preparation.covariates.names if name not in table}
    return table.rename(columns=lambda name: spellings.get(name.casefold(), name))


def _options(values: Mapping[str, object]) -> ReadingOptions:
    try:
        return ReadingOptions.model_validate(values)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{problem['loc'][0]}: {problem['msg'].removeprefix('Value error, ')}.") from None
