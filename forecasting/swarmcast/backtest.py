"""Forecasts a past period as it would have been forecast at the time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from swarmcast.baselines import naive_forecasts
from swarmcast.errors import DataError
from swarmcast.forecaster import Forecaster
from swarmcast.metrics import Scores, score, score_quantiles
from swarmcast.preparing.panel import Panel
from swarmcast.preparing.splits import Period
from swarmcast.zones import local_time


@dataclass(frozen=True)
class Backtest:
    table: pd.DataFrame
    """Every step: `time`, `series` if any, `actual`, `forecast` and the band."""
    scores: Scores
    naive_scores: dict[str, Scores]
    """Of the naive forecasts, on the same steps."""


def backtest(forecaster: Forecaster, panel: Panel, period: Period) -> Backtest:
    task, windows = forecaster.manifest.task, forecaster.windows(panel)
    origins = windows.to_cover(period)
    if not len(origins):
        raise DataError(f"There are no trusted readings to score from {period.show(panel.clock)}. Move the split.")
    quantiles, naive = forecaster.quantiles(windows, origins), naive_forecasts(windows, origins)
    columns = dict(sorted({"forecast": task.median, **task.band}.items(), key=lambda column: column[1]))
    table = windows.table(origins, {name: quantiles[..., position] for name, position in columns.items()} | naive)
    table = table[table["time"] < local_time(period.end, panel.clock.timezone)]
    actual = table["actual"].to_numpy()
    keys = [name for name in ("time", "series") if name in table]
    return Backtest(
        table=table[[*keys, "actual", "forecast", *task.band]],
        scores=score_quantiles(actual, np.asarray(table[list(columns)]), task),
        naive_scores={name: score(actual, table[name].to_numpy()) for name in naive},
    )
