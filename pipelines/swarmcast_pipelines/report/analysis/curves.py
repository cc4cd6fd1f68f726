"""The stretches of a backtest that are drawn step by step. They are bounded, however long or wide the backtest is."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from swarmcast.evaluation.backtest import Backtest
from swarmcast.evaluation.findings import SeriesScores
from swarmcast.preparing.panel import series_column

MAX_SERIES = 12


def curve(tested: Backtest, series: str) -> pd.DataFrame:
    """One series by wall-clock time: `actual`, `forecast`, `naive` and, if there is a band, its `low` and `high`."""
    own = (series_column(tested.table) == series).to_numpy()
    rows = tested.table[own]
    columns = {"actual": rows["actual"], "forecast": rows["forecast"], "naive": tested.naive[tested.best_naive][own]}
    if tested.task.band:
        low, high = band_edges(tested)
        columns |= {"low": rows[low], "high": rows[high]}
    wall = pd.DatetimeIndex(rows["time"]).tz_localize(None)
    return pd.DataFrame({name: np.asarray(values) for name, values in columns.items()}, index=wall)


def band_edges(tested: Backtest) -> tuple[str, str]:
    """The columns of the lowest and the highest quantile."""
    task, band = tested.task, list(tested.task.band)
    return band[0] if task.median > 0 else "forecast", band[-1] if task.median < len(band) else "forecast"


def last_stretch(tested: Backtest, steps: pd.DataFrame) -> pd.DataFrame:
    """As much of a curve's end as can be read at a glance."""
    day = tested.clock.steps_in(pd.Timedelta(days=1))
    return steps.tail(min(max(14 * day, 120), 1440))


def largest_series(tested: Backtest) -> str:
    return str(tested.table["actual"].abs().groupby(series_column(tested.table)).sum().idxmax())


def telling_series(scored: Sequence[SeriesScores]) -> list[SeriesScores]:
    """All if they are few. Otherwise the largest, and others evenly from the lowest skill to the highest."""
    by_size = sorted(scored, key=lambda each: -abs(each.mean_load))
    if len(scored) <= MAX_SERIES:
        return by_size
    by_skill = sorted(by_size[1:], key=lambda each: each.test.skill or 0.0)
    return [by_size[0], *(by_skill[round(place)] for place in np.linspace(0, len(by_skill) - 1, MAX_SERIES - 1))]
