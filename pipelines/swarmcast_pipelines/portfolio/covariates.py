"""The weather that lies beside a project's sample, read as the project reads it, to be shared by all meters."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from swarmcast.errors import DataError
from swarmcast.reading.columns.names import folded
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.reader import read_readings
from swarmcast_pipelines.portfolio.forecasting import Order
from swarmcast_pipelines.portfolio.stored_form import as_stored


def made_up_meter(order: Order) -> pd.DataFrame:
    """One with all its readings, as the table of meters."""
    load = 1.0 + np.arange(len(order.grid)) % 3
    return order.arrived(pd.DataFrame({"time": order.grid, "series": "any meter", "load": load}))


def with_weather(
    order: Order, files: Sequence[Path], options: ReadingOptions, zone: str | None
) -> tuple[Order, list[str]]:
    """And warnings. `options` are the sample's, and `zone` is the one that the data set states."""
    names = order.forecaster.manifest.preparation.covariates.names
    if not files or not names:
        return order, []
    meter = as_stored(made_up_meter(order), options, order.clock, zone)
    try:
        readings = read_readings(meter, options.model_copy(update={"group": ()}), beside=files)
    except DataError as error:
        return order, [f"The weather in data/raw/ is not used. {error}"]
    table = order.history(order.arrived(readings.table)).drop(columns=["series", "load"])
    runs, spellings = readings.runs, {folded(name): name for name in names}
    if runs is not None:
        runs = replace(runs, names=tuple(spellings.get(folded(name), name) for name in runs.names))
        runs = runs.since(order.grid[0])
    weather = table[table["time"] < order.issue.end] if len(table.columns) > 1 else None
    return replace(order, weather=weather, runs=runs), []
