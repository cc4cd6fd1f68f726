"""Backtests the total of a panel's series, added up as the service adds it up on request."""

from dataclasses import replace

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.data.panel import Panel
from swarmcast.data.splits import Period
from swarmcast.evaluation.backtest import Backtest, tabulate
from swarmcast.evaluation.baselines import naive_forecasts
from swarmcast.evaluation.record import BacktestRecord
from swarmcast.forecaster import Forecaster
from swarmcast.formats import as_read
from swarmcast.formats.v2.named_days.forecasts import on_named_days
from swarmcast.intervals.recent_errors import recent_origins
from swarmcast.intervals.total import add_up
from swarmcast.windows.windows import Windows

MAX_FORECASTS = 1000
"""Each learns its interval anew, so of very many short forecasts only the last are made."""


def backtest_total(
    forecaster: Forecaster, panel: Panel, period: Period, record: BacktestRecord | None = None
) -> Backtest | None:
    """Each forecast adds up the series whose readings of it are all trusted. None if that is never more than one.

    With a thousand meters one is always missing, so a total of all of them could never be scored. With the
    `record` of a walk forward, `forecaster` is the one that it started from.
    """
    windows = forecaster.windows(panel)
    covered = windows.covering_origins(period)
    series, starts = np.unique(covered[:, 0]), np.unique(covered[:, 1])[-MAX_FORECASTS:]
    # `data.total` adds a series that is already the sum of the others.
    series = series[[panel.series[each] != forecaster.manifest.preparation.reading.total for each in series]]
    if len(series) < 2:
        return None
    recent = {start: recent_origins(windows, np.array([[0, start]]))[0, :, 1] for start in starts}
    needed = np.unique(np.concatenate([starts, *recent.values()]))
    origins, shape = _every(series, needed), (len(series), len(needed), windows.layout.horizon)
    quantiles, is_unseen = _forecasts(forecaster, windows, origins, record)
    quantiles, is_unseen = quantiles.reshape(*shape, -1), is_unseen.reshape(shape[:2])
    windows = as_read(windows, panel)
    actual = windows.actual(origins).reshape(shape)

    totals, scored, readings, naive = [], [], [], []
    for start, earlier in recent.items():
        now, before = np.searchsorted(needed, start), np.searchsorted(needed, earlier)
        parts = np.flatnonzero(_whole(actual[:, now]) & np.isin(series, covered[covered[:, 1] == start, 0]))
        if len(parts) > 1:
            history = np.ix_(parts, before)
            unseen = is_unseen[history].max(axis=0)
            _, total = add_up(quantiles[parts, now], quantiles[history], actual[history], windows.task, unseen=unseen)
            totals.append(total)
            scored.append(start)
            readings.append(actual[parts, now].sum(axis=0))
            forecasts = naive_forecasts(windows, _every(series[parts], np.array([start])))
            naive.append({name: forecast.sum(axis=0) for name, forecast in forecasts.items()})
    if not scored:
        return None

    summed = {name: np.array([each[name] for each in naive]) for name in naive[0]}
    placed = _every(series[:1], np.array(scored))
    tested = tabulate(windows, placed, np.array(totals), summed, period, actual=np.array(readings))
    table = tested.steps.drop(columns="series")
    if windows.schedule.is_daily:
        # The windows hold only the first of a repeated hour's readings.
        table["actual"] = table["actual"].mask(pd.DatetimeIndex(table["time"]).tz_localize(None).duplicated())
    return replace(tested, steps=table, unit=forecaster.unit)


def _forecasts(
    forecaster: Forecaster, windows: Windows, origins: Integers, record: BacktestRecord | None
) -> tuple[Floats, Flags]:
    """As `Ensemble.earlier`, but the recorded forecasts come first."""
    if record is None:
        made, is_unseen = forecaster.ensemble.earlier(windows, origins)
        return on_named_days(windows, origins, made), is_unseen
    quantiles, is_unseen = record.quantiles(windows, origins), forecaster.ensemble.is_unseen(windows, origins[:, 1])
    if (is_lacking := np.isnan(quantiles).any(axis=(1, 2))).any():
        made, is_unseen[is_lacking] = forecaster.ensemble.earlier(windows, origins[is_lacking])
        made = on_named_days(windows, origins[is_lacking], made)
        quantiles[is_lacking] = np.where(np.isnan(quantiles[is_lacking]), made, quantiles[is_lacking])
    return quantiles, is_unseen


def _whole(actual: Floats) -> Flags:
    """By series. A step that none has, such as a skipped hour, is held against none."""
    there = np.isfinite(actual)
    whole: Flags = (there == there.any(axis=0)).all(axis=1) & there.any(axis=1)
    return whole


def _every(series: Integers, starts: Integers) -> Integers:
    return np.column_stack([series.repeat(len(starts)), np.tile(starts, len(series))])
