"""The champion's health: everything that `swarmcast monitor` finds."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from swarmcast.arrays import Flags
from swarmcast.data.panel import Panel, series_column
from swarmcast.data.splits import Period
from swarmcast.errors import DataError, ForecasterError, listed
from swarmcast.evaluation.backtest import backtest
from swarmcast.evaluation.comparison import cleaned_as_trained, panel_for
from swarmcast.evaluation.metrics import score
from swarmcast.evaluation.record import BacktestRecord
from swarmcast.forecaster import Forecaster
from swarmcast.frozen import Frozen
from swarmcast.reading.readings import Readings
from swarmcast.zones import to_wall
from swarmcast_pipelines.operations.monitoring.accuracy import (
    Accuracy,
    check_accuracy,
    join_actuals,
    latest_days,
    seasonal_error_factor,
)
from swarmcast_pipelines.operations.monitoring.drift import Drift, check_drift, latest_steps
from swarmcast_pipelines.settings.params import Monitoring
from swarmcast_pipelines.wording import number
from swarmcast_serving.folder import Version


class VersionScores(Frozen):
    """The scores of the forecasts that one version issued, or of the fallbacks that were issued in their place."""

    version: str
    fallback: bool
    first_day: date
    last_day: date
    steps: int
    mae: float
    bias: float


class Health(Frozen):
    """reports/monitor.json."""

    format_version: int = 1
    retrain: bool
    reasons: tuple[str, ...]
    champion: Version
    backtest_period: str
    readings_until: date
    accuracy: Accuracy | None
    """Of the champion's own forecasts. Null until one of them can be scored."""
    drift: tuple[Drift, ...]
    issued: tuple[VersionScores, ...]
    unscored_steps: int
    """Steps issued since the first monitored day, but without a trusted reading so far."""


@dataclass(frozen=True)
class HealthCheck:
    health: Health
    scored: pd.DataFrame
    """The scored steps of all versions."""


def check_health(
    champion: Version,
    forecaster: Forecaster,
    test_period: Period,
    readings: Readings,
    issued: pd.DataFrame,
    settings: Monitoring,
    record: BacktestRecord | None = None,
) -> HealthCheck:
    """Only the champion can raise an alarm, so that a retrain which replaces it also ends the alarm.

    `forecaster` is its latest state, and `record` that of the backtest with which it was registered.
    """
    manifest, cleaned = forecaster.manifest, cleaned_as_trained(forecaster, readings)
    clock, covariates = cleaned.clock, manifest.preparation.covariates.names
    raw = panel_for(forecaster, readings)
    # Days that a state has learnt from can be requested too, and would understate its error.
    was_learnt = (issued["time"] < manifest.fitted_on.end) | (issued["time"] < issued["learnt_until"])
    joined = join_actuals(issued[~was_learnt], cleaned)
    joined = joined[_passes_day_filter(joined, forecaster)]
    scored = latest_days(joined, settings.days)
    of_champion = scored[
        (scored["version"] == champion.version) & (scored["run_id"] == champion.run_id) & ~scored["fallback"]
    ]

    accuracy = None
    if len(of_champion):
        backtest_table = _backtest(forecaster, cleaned, test_period, record)
        of_champion = of_champion[of_champion["series"].isin(backtest_table["series"])]
        if len(of_champion):
            accuracy = check_accuracy(
                of_champion,
                backtest_table,
                manifest.task,
                settings,
                seasonal_error_factor(cleaned, of_champion["time"], test_period),
            )
    drift = check_drift(raw, cleaned, covariates, of_champion, test_period, forecaster.learnt_until, settings)
    latest = latest_steps(raw, settings.days)
    reporting = {name for name, load in zip(raw.series, raw.load[:, latest], strict=True) if np.isfinite(load).any()}
    reasons = tuple(_reasons(accuracy, drift, reporting - set(manifest.preparation.scaling.series)))
    since = joined[joined["day"] >= scored["day"].min()] if len(scored) else joined
    health = Health(
        retrain=bool(reasons),
        reasons=reasons,
        champion=champion,
        backtest_period=test_period.show(clock),
        readings_until=to_wall(raw.times[latest], clock.timezone)[-1].date(),
        accuracy=accuracy,
        drift=drift,
        issued=tuple(
            _version_scores(rows) for _, rows in scored.groupby(["version", "run_id", "fallback"], sort=False)
        ),
        unscored_steps=int(since["actual"].isna().sum()),
    )
    return HealthCheck(health, scored)


def _backtest(forecaster: Forecaster, panel: Panel, period: Period, record: BacktestRecord | None) -> pd.DataFrame:
    if record is None and forecaster.learnt_until > period.start:
        raise ForecasterError(
            "The champion has learnt from its test period, and the forecasts of its backtest are lost, so there is "
            "nothing to compare with. Run `dvc repro`, and promote its winner."
        )
    try:
        table = backtest(forecaster, panel, period, record).steps
    except DataError:
        raise DataError(
            f"data/raw/ has no readings from {period.show(panel.clock)}, on which the champion was tested. "
            "Put those files back, or run `dvc repro`."
        ) from None
    table = table.assign(series=series_column(table), day=table["time"].dt.tz_localize(None))
    return table[table["actual"].notna() & table["forecast"].notna() & _passes_day_filter(table, forecaster)]


def _passes_day_filter(table: pd.DataFrame, forecaster: Forecaster) -> Flags:
    """A forecaster that was made for working days only is not scored on a Sunday."""
    return forecaster.manifest.preparation.filter.keeps(pd.DatetimeIndex(table["day"]))


def _version_scores(rows: pd.DataFrame) -> VersionScores:
    scores = score(rows["actual"].to_numpy(), rows["forecast"].to_numpy())
    return VersionScores(
        version=rows["version"].iloc[0],
        fallback=bool(rows["fallback"].iloc[0]),
        first_day=rows["day"].min().date(),
        last_day=rows["day"].max().date(),
        steps=len(rows),
        mae=scores.mae,
        bias=scores.bias,
    )


def _reasons(accuracy: Accuracy | None, drift: tuple[Drift, ...], new_series: set[str]) -> Iterator[str]:
    if accuracy and (mae := accuracy.mae).alarm:
        yield f"The MAE is {number(mae.value)}, against {number(mae.backtest)} in the backtest."
    if accuracy and (bias := accuracy.bias).alarm:
        yield f"The forecasts are {number(abs(bias.value))} too {'high' if bias.value > 0 else 'low'} on average."
    if accuracy and (coverage := accuracy.coverage) and coverage.alarm:
        yield (
            f"The prediction interval covers {coverage.value:.0%} of the readings, "
            f"against {coverage.backtest:.0%} in the backtest."
        )
    for each in drift:
        if each.alarm:
            yield f"{each.unfamiliar:.0%} of the latest values of {each.label} are outside the historical range."
    if new_series:
        yield f"The champion does not know the series {listed(sorted(new_series), 5)}."
