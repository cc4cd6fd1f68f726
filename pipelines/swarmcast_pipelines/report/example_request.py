"""A real body for POST /forecast, cut from the end of the readings."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from swarmcast.data.panel import series_column
from swarmcast.data.prepared import Prepared
from swarmcast.errors import InputError
from swarmcast.forecaster import Forecaster
from swarmcast.reading.readings import Readings
from swarmcast.zones import as_text

ORIGINS_TO_TRY = 60


def example_request(forecaster: Forecaster, readings: Readings, prepared: Prepared) -> dict[str, object]:
    """Asks for the backtest's latest forecast that the service accepts.

    A champion that has learnt that period since gives other numbers than the backtest did.
    The request is empty if the service would refuse each of the latest forecasts because of gaps in the readings.
    """
    for tables, day in _latest_first(forecaster, readings, prepared):
        # One meter does not make its groups.
        options: dict[str, Any] = ({"day": day} if day else {}) | ({"groups": False} if forecaster.needs.groups else {})
        try:
            forecaster.issue(tables.get("history"), tables.get("future"), **options)
        except InputError:
            continue
        return {name: _records(table) for name, table in tables.items()} | options
    return {}


def _latest_first(
    forecaster: Forecaster, readings: Readings, prepared: Prepared
) -> Iterator[tuple[dict[str, pd.DataFrame], str | None]]:
    panel, needs, local = prepared.panel, forecaster.needs, readings.local_table()
    windows = forecaster.windows(panel)
    layout, origins = windows.layout, windows.scorable_origins(prepared.periods.test, overlapping=False)
    ends = origins[:, 1] + windows.task.days * layout.horizon
    is_meter = ~np.isin(panel.series, needs.groups)
    origins = origins[(ends <= windows.slots.slot_of_step.max() + 1) & is_meter[origins[:, 0]]]
    for series, slot in origins[np.argsort(-origins[:, 1], kind="stable")[:ORIGINS_TO_TRY]]:
        issue, start, end = windows.slots.first_steps(
            np.array([windows.schedule.arrived_before(slot), slot, slot + windows.task.days * layout.horizon])
        )
        parts = {
            "history": (slice(max(start - needs.full_history_steps, 0), issue), needs.history_columns),
            "future": (slice(issue, end), needs.future_columns),
        }
        own = series_column(local) == panel.series[series]
        tables = {
            name: local[own & readings.table["time"].isin(panel.times[steps])][list(columns)]
            for name, (steps, columns) in parts.items()
            if columns
        }
        yield tables, f"{windows.slots.wall[slot]:%Y-%m-%d}" if windows.schedule.is_daily else None


def _records(table: pd.DataFrame) -> object:
    shown = table.assign(time=as_text(table["time"])).astype(object)
    return shown.where(shown.notna(), None).to_dict("records")
