"""Error, bias and coverage of issued forecasts, against limits drawn from the backtest."""

import pandas as pd

from swarmcast.frozen import Frozen
from swarmcast.tasks import Task
from swarmcast_pipelines.monitoring.settings import Monitoring

USUAL_SHARE = 0.95
"""Of the backtest's stretches that are as long as the judged one, this share is within every limit."""


class Measure(Frozen):
    value: float
    backtest: float
    limit: float
    alarm: bool


class SeriesError(Frozen):
    series: str
    mae: float
    backtest_mae: float


class Accuracy(Frozen):
    mae: Measure
    bias: Measure
    """Forecast minus actual. Its limit holds either way."""
    coverage: Measure | None
    """Null without a band."""
    series: tuple[SeriesError, ...]
    """The one whose error grew most comes first."""


def judge_accuracy(
    issued: pd.DataFrame, tested: pd.DataFrame, task: Task, settings: Monitoring, hardship: float = 1.0
) -> Accuracy:
    """Both tables hold scored steps only: `time`, `series`, `actual`, `forecast` and the band.

    A few days can be bad by chance, so each limit is the wider of the setting and what the backtest got up to.
    `hardship` is how much larger errors are to be expected at this time of year than in the backtest.
    """
    tested = tested[tested["series"].isin(issued["series"])]
    now, then = _errors(issued, task), _errors(tested, task)
    # A large series that is asked for more often than a small one must weigh as much more in the backtest.
    weights = tested["series"].map(issued["series"].value_counts() / tested["series"].value_counts())
    sums, counts = then.mul(weights, axis=0).groupby(tested["time"]).sum(), weights.groupby(tested["time"]).sum()
    length = min(issued["time"].nunique(), len(counts))
    stretches = sums.rolling(length).sum().div(counts.rolling(length).sum(), axis=0).dropna()
    value, usual = now.mean(), sums.sum() / counts.sum()

    def measure(name: str, limit: float, alarm: bool) -> Measure:
        return Measure(value=value[name], backtest=usual[name], limit=limit, alarm=bool(alarm))

    # The service and the backtest agree only to float32, which must not raise an alarm at the very limit.
    rounding = 1e-6 * float(issued["actual"].abs().mean())
    expected = hardship * usual["mae"]
    most_error = max(settings.max_error_ratio * expected, stretches["mae"].quantile(USUAL_SHARE)) + rounding
    most_bias = max(settings.max_bias_ratio * expected, stretches["bias"].abs().quantile(USUAL_SHARE)) + rounding
    coverage = None
    if task.band:
        least = min(usual["coverage"] - settings.max_coverage_drop, stretches["coverage"].quantile(1 - USUAL_SHARE))
        coverage = measure("coverage", max(float(least), 0), value["coverage"] < least)
    return Accuracy(
        mae=measure("mae", most_error, value["mae"] > most_error),
        bias=measure("bias", most_bias, abs(value["bias"]) > most_bias),
        coverage=coverage,
        series=_by_series(now["mae"].groupby(issued["series"]).mean(), then["mae"].groupby(tested["series"]).mean()),
    )


def band_edges(task: Task) -> tuple[str, str]:
    """The columns of the lowest and the highest quantile."""
    columns = {position: name for name, position in {"forecast": task.median, **task.band}.items()}
    return columns[min(columns)], columns[max(columns)]


def _errors(table: pd.DataFrame, task: Task) -> pd.DataFrame:
    (low, high), error = band_edges(task), table["forecast"] - table["actual"]
    inside = (table[low] <= table["actual"]) & (table["actual"] <= table[high])
    return pd.DataFrame({"mae": error.abs(), "bias": error, "coverage": inside}, dtype=float)


def _by_series(now: "pd.Series[float]", then: "pd.Series[float]") -> tuple[SeriesError, ...]:
    growth = (now / then.clip(lower=1e-12)).sort_values(ascending=False, kind="stable")
    return tuple(SeriesError(series=name, mae=now[name], backtest_mae=then[name]) for name in growth.index)
