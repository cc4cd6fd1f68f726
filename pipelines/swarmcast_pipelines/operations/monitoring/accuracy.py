"""Error, bias and coverage of issued forecasts, against limits drawn from the backtest."""

import numpy as np
import pandas as pd

from swarmcast.clock import WEEK
from swarmcast.data.panel import Panel
from swarmcast.data.splits import Period
from swarmcast.frozen import Frozen
from swarmcast.tasks import Task
from swarmcast_pipelines.settings.params import Monitoring

NEARBY_DAYS = 14
LIMIT_QUANTILE = 0.95
"""Each limit admits at least this share of the backtest's rolling windows, which are as long as the monitored days."""


class MonitoredScore(Frozen):
    value: float
    backtest: float
    limit: float
    alarm: bool


class SeriesError(Frozen):
    series: str
    mae: float
    backtest_mae: float


class Accuracy(Frozen):
    mae: MonitoredScore
    bias: MonitoredScore
    """Forecast minus actual. Its limit applies in both directions."""
    coverage: MonitoredScore | None
    """Null without a prediction interval."""
    series: tuple[SeriesError, ...]
    """The series whose error grew most comes first."""


def check_accuracy(
    issued: pd.DataFrame, backtest: pd.DataFrame, task: Task, settings: Monitoring, seasonal_factor: float = 1.0
) -> Accuracy:
    """Both tables hold scored steps only: `time`, `series`, `actual`, `forecast` and the quantiles.

    A few days can be bad by chance, so each limit is the wider of the setting and what the backtest itself reached.
    `seasonal_factor` is how much larger errors are to be expected at this time of year than in the backtest.
    """
    backtest = backtest[backtest["series"].isin(issued["series"])]
    issued_errors, backtest_errors = step_errors(issued, task), step_errors(backtest, task)
    # Each series weighs in the backtest as it does among the issued forecasts, since series differ in size.
    weights = backtest["series"].map(issued["series"].value_counts() / backtest["series"].value_counts())
    sums = backtest_errors.mul(weights, axis=0).groupby(backtest["time"]).sum()
    counts = weights.groupby(backtest["time"]).sum()
    length = min(issued["time"].nunique(), len(counts))
    rolling = sums.rolling(length).sum().div(counts.rolling(length).sum(), axis=0).dropna()
    value, in_backtest = issued_errors.mean(), sums.sum() / counts.sum()

    def monitored(name: str, limit: float, alarm: bool) -> MonitoredScore:
        return MonitoredScore(value=value[name], backtest=in_backtest[name], limit=limit, alarm=bool(alarm))

    # The service and the backtest agree only to float32, which must not raise an alarm at the very limit.
    rounding = 1e-6 * float(issued["actual"].abs().mean())
    expected = seasonal_factor * in_backtest["mae"]
    mae_limit = max(settings.max_error_ratio * expected, rolling["mae"].quantile(LIMIT_QUANTILE)) + rounding
    bias_limit = max(settings.max_bias_ratio * expected, rolling["bias"].abs().quantile(LIMIT_QUANTILE)) + rounding
    coverage = None
    if task.interval_columns:
        lowest = min(
            in_backtest["coverage"] - settings.max_coverage_drop, rolling["coverage"].quantile(1 - LIMIT_QUANTILE)
        )
        coverage = monitored("coverage", max(float(lowest), 0), value["coverage"] < lowest)
    return Accuracy(
        mae=monitored("mae", mae_limit, value["mae"] > mae_limit),
        bias=monitored("bias", bias_limit, abs(value["bias"]) > bias_limit),
        coverage=coverage,
        series=_by_series(
            issued_errors["mae"].groupby(issued["series"]).mean(),
            backtest_errors["mae"].groupby(backtest["series"]).mean(),
        ),
    )


def step_errors(table: pd.DataFrame, task: Task) -> pd.DataFrame:
    """Columns whose means are the `mae`, the `bias` and the `coverage`."""
    (low, high), error = task.interval_bounds, table["forecast"] - table["actual"]
    inside = (table[low] <= table["actual"]) & (table["actual"] <= table[high])
    return pd.DataFrame({"mae": error.abs(), "bias": error, "coverage": inside}, dtype=float)


def _by_series(mae: "pd.Series[float]", backtest_mae: "pd.Series[float]") -> tuple[SeriesError, ...]:
    growth = (mae / backtest_mae.clip(lower=1e-12)).sort_values(ascending=False, kind="stable")
    return tuple(SeriesError(series=name, mae=mae[name], backtest_mae=backtest_mae[name]) for name in growth.index)


def seasonal_error_factor(panel: Panel, recent_times: "pd.Series[pd.Timestamp]", test_period: Period) -> float:
    """How much larger errors are to be expected at this time of year than in the backtest. At least 1.

    It is the ratio of the load's mean week-to-week change at the two times of year. Only readings up to the end of
    the backtest count, so that a later change in the load cannot widen its own limit.
    """
    end, week = int(panel.times.searchsorted(test_period.end)), panel.clock.steps_in(WEEK)
    if not 0 < week < end:
        return 1.0
    load, times = panel.trusted_load()[:, :end], panel.times[week:end]
    changes = pd.DataFrame(np.abs(load[:, week:] - load[:, :-week])).mean().to_numpy()

    def mean_change(around: pd.DatetimeIndex) -> float:
        days = np.add.outer(np.unique(around.day_of_year), np.arange(-NEARBY_DAYS, NEARBY_DAYS + 1)) % 365
        return float(pd.Series(changes[np.isin(times.day_of_year % 365, days)]).mean())

    recent = mean_change(pd.DatetimeIndex(recent_times))
    in_backtest = mean_change(times[times >= pd.Timestamp(test_period.start)])
    return recent / in_backtest if recent > in_backtest > 0 else 1.0
