"""Backtests the total of a panel's series, added up as the service adds it up on request."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.data.panel import Panel
from swarmcast.data.splits import Period
from swarmcast.evaluation.as_issued import issued_columns
from swarmcast.evaluation.backtest import Backtest, tabulate
from swarmcast.evaluation.baselines import naive_forecasts
from swarmcast.evaluation.daily import beside_actual, daily_figures
from swarmcast.evaluation.record import BacktestRecord, factors_table
from swarmcast.forecaster import Forecaster
from swarmcast.formats import as_read
from swarmcast.formats.v2.named_days.forecasts import on_named_days
from swarmcast.intervals.recent_errors import recent_origins
from swarmcast.intervals.total import add_up, daily_factors_of_total
from swarmcast.windows.windows import Windows

MAX_FORECASTS = 1000
"""Each learns its interval anew, so of very many short forecasts only the last are made."""


def backtest_total(
    forecaster: Forecaster, panel: Panel, period: Period, record: BacktestRecord | None = None
) -> Backtest | None:
    """Each forecast adds up the series whose readings of it are all trusted. None if that is never more than one, and
    with groups, whose total is a series of the backtest.

    With a thousand meters one is always missing, so a total of all of them could never be scored. With the
    `record` of a walk forward, `forecaster` is the one that it started from.
    """
    if panel.hierarchy:
        return None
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
    means = _means(forecaster, windows, _every(series, starts), record).reshape(len(series), len(starts), -1)
    windows = as_read(windows, panel)
    actual = windows.actual(origins).reshape(shape)

    totals, scored, readings, naive, added = [], [], [], [], []
    for start, earlier in recent.items():
        now, before = np.searchsorted(needed, start), np.searchsorted(needed, earlier)
        parts = np.flatnonzero(_whole(actual[:, now]) & np.isin(series, covered[covered[:, 1] == start, 0]))
        if len(parts) > 1:
            history = np.ix_(parts, before)
            unseen = is_unseen[history].max(axis=0)
            _, total = add_up(quantiles[parts, now], quantiles[history], actual[history], windows.task, unseen=unseen)
            mean = means[parts, np.searchsorted(starts, start)].sum(axis=0)
            totals.append(np.column_stack([total, mean]))
            scored.append(start)
            if windows.schedule.is_daily:
                factors = daily_factors_of_total(quantiles[history], actual[history], windows.task, unseen=unseen)
                added.append(_AddedUp(np.column_stack([quantiles[parts, now].sum(axis=0), mean]), factors))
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
        tested = replace(tested, days=_days_of_total(forecaster, windows, placed, table, added))
    return replace(tested, steps=table, unit=forecaster.unit)


class _AddedUp(NamedTuple):
    """One forecast of the total."""

    sums: Floats
    """By step: of its parts' quantiles, and of their means."""
    daily_factors: Floats


def _days_of_total(
    forecaster: Forecaster, windows: Windows, origins: Integers, steps: pd.DataFrame, added: list[_AddedUp]
) -> pd.DataFrame:
    """`steps` are the total's, with its readings."""
    sums, factors = map(np.array, zip(*added, strict=True))
    table = windows.table(origins, dict(zip(issued_columns(windows), np.moveaxis(sums, -1, 0), strict=True)))
    table = table[table["time"] <= steps["time"].max()]
    figures = daily_figures(table, factors_table(windows, origins, factors), windows, forecaster.unit)
    return beside_actual(figures, steps, forecaster.unit)


def _means(forecaster: Forecaster, windows: Windows, origins: Integers, record: BacktestRecord | None) -> Floats:
    record = record or BacktestRecord.without_updates(forecaster, windows, origins)
    return record.columns(["mean"], windows, origins)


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
