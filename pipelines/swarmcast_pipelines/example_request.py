"""A real body for POST /forecast, cut from the end of the data."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from swarmcast.errors import InputError
from swarmcast.forecaster import Forecaster
from swarmcast.preparing.prepared import Prepared
from swarmcast.zones import as_text, to_local

ORIGINS_TO_TRY = 60


def write_example_request(forecaster: Forecaster, prepared: Prepared, path: Path) -> None:
    """Asks for the latest whole forecast of the backtest, so that the service's answer can be compared with it."""
    panel, needs, task = prepared.panel, forecaster.needs, forecaster.manifest.task
    windows = forecaster.windows(panel)
    origins = windows.to_learn_from(prepared.periods.test, overlapping=False)
    for series, slot in origins[np.argsort(-origins[:, 1], kind="stable")[:ORIGINS_TO_TRY]]:
        issue, start, end = windows.slots.first_steps(
            slot + np.array([-windows.layout.notice, 0, windows.layout.horizon])
        )
        rows = pd.DataFrame(panel.covariates[series], columns=list(prepared.preparation.covariates.names)).assign(
            time=to_local(panel.times, needs.timezone), series=panel.series[series], load=panel.trusted_load()[series]
        )
        tables = {"history": rows.iloc[max(start - needs.full_history_steps, 0) : issue][list(needs.history_columns)]}
        if needs.future_columns:
            tables["future"] = rows.iloc[start:end][list(needs.future_columns)]
        day = f"{windows.slots.wall[slot]:%Y-%m-%d}" if task.kind == "day_ahead" else None
        try:
            forecaster.issue(tables["history"], tables.get("future"), day=day)
        except InputError:
            continue
        break
    body = {name: _records(table) for name, table in tables.items()} | ({"day": day} if day else {})
    path.write_text(json.dumps(body) + "\n", encoding="utf-8")


def _records(table: pd.DataFrame) -> object:
    shown = table.assign(time=as_text(table["time"])).astype(object)
    return shown.where(shown.notna(), None).to_dict("records")
