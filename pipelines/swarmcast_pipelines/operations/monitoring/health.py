"""The champion's health: everything that `swarmcast monitor` finds."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path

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
from swarmcast.units import LoadUnit
from swarmcast.zones import to_wall
from swarmcast_pipelines.operations.monitoring.accuracy import Accuracy, check_accuracy, seasonal_error_factor
from swarmcast_pipelines.operations.monitoring.drift import Drift, check_drift, latest_steps
from swarmcast_pipelines.operations.monitoring.joining import join_actuals, latest_days
from swarmcast_pipelines.operations.monitoring.leads import IssuedAtLead, notes_on_leads, scores_by_lead
from swarmcast_pipelines.operations.monitoring.window import joined_window
from swarmcast_pipelines.settings.params import Monitoring
from swarmcast_serving.folder import Version


class VersionScores(Frozen):
    """The scores at lead day 1 of the forecasts that one version issued, or of the fallbacks in their place."""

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
    unit: str | None = None
    """That of the load and of its errors."""
    accuracy: Accuracy | None
    """Of the champion's own forecasts at lead day 1, from readings that were not late. Null until one is scored."""
    leads: tuple[IssuedAtLead, ...] = ()
    notes: tuple[str, ...] = ()
    """Where those forecasts were not made as the backtest's were, or the readings state another unit."""
    drift: tuple[Drift, ...]
    issued: tuple[VersionScores, ...]
    unscored_steps: int
    """Steps issued since the first monitored day, but without a trusted reading so far. Each lead counts."""


@dataclass(frozen=True)
class HealthCheck:
    health: Health
    scored: pd.DataFrame
    """The scored steps of all versions, at lead day 1."""


def check_health(
    champion: Version,
    forecaster: Forecaster,
    test_period: Period,
    readings: Readings,
    issued: Path | pd.DataFrame,
    settings: Monitoring,
    record: BacktestRecord | None = None,
) -> HealthCheck:
    """Only the champion can raise an alarm, so that a retrain which replaces it also ends the alarm.

    `forecaster` is its latest state, and `record` that of the backtest with which it was registered. `issued` is
    the folder of the record of issued forecasts, or a table as `read_issued` gives it.
    """
    manifest, cleaned = forecaster.manifest, cleaned_as_trained(forecaster, readings)
    clock, covariates = cleaned.clock, manifest.preparation.covariates.names
    raw = panel_for(forecaster, readings)
    latest, join = latest_steps(raw, settings.days), partial(_joined, forecaster, cleaned)
    if isinstance(issued, Path):
        earliest, last_reading = manifest.fitted_on.end, raw.times[latest][-1]
        joined = joined_window(
            issued, join, settings.days, earliest=earliest, last_reading=last_reading, zone=clock.timezone
        )
    else:
        joined = join(issued)
    scored = latest_days(joined, settings.days)
    of_champion = scored[
        (scored["version"] == champion.version) & (scored["run_id"] == champion.run_id) & ~scored["fallback"]
    ]

    accuracy, backtests = None, {}
    if len(of_champion):
        backtests = _backtests(forecaster, cleaned, test_period, record)
        of_champion = of_champion[of_champion["series"].isin(backtests[1]["series"])]
    if len(judged := of_champion[(of_champion["lead_day"] == 1) & ~of_champion["late"]]):
        seasonal_factor = seasonal_error_factor(cleaned, judged["time"], test_period)
        accuracy = check_accuracy(judged, backtests[1], manifest.task, settings, seasonal_factor)
    drift = check_drift(raw, cleaned, covariates, of_champion, test_period, forecaster.learnt_until, settings)
    reporting = {name for name, load in zip(raw.series, raw.load[:, latest], strict=True) if np.isfinite(load).any()}
    reasons = tuple(_reasons(accuracy, drift, reporting - set(manifest.preparation.scaling.series), manifest.unit))
    since = joined[joined["day"] >= scored["day"].min()] if len(scored) else joined
    day_ahead = scored[scored["lead_day"] == 1]
    health = Health(
        retrain=bool(reasons),
        reasons=reasons,
        champion=champion,
        backtest_period=test_period.show(clock),
        readings_until=to_wall(raw.times[latest], clock.timezone)[-1].date(),
        unit=manifest.unit.symbol,
        accuracy=accuracy,
        leads=scores_by_lead(of_champion, backtests, manifest.task),
        notes=tuple(
            filter(
                None,
                [
                    *notes_on_leads(of_champion, manifest.task, manifest.unit),
                    manifest.about_other_unit(readings.source.units),
                ],
            )
        ),
        drift=drift,
        issued=tuple(
            _version_scores(rows) for _, rows in day_ahead.groupby(["version", "run_id", "fallback"], sort=False)
        ),
        unscored_steps=int(since["actual"].isna().sum()),
    )
    return HealthCheck(health, day_ahead)


def _joined(forecaster: Forecaster, cleaned: Panel, issued: pd.DataFrame) -> pd.DataFrame:
    manifest = forecaster.manifest
    # Days that a state has learnt from can be requested too, and would understate its error.
    was_learnt = (issued["time"] < manifest.fitted_on.end) | (issued["time"] < issued["learnt_until"])
    joined = join_actuals(issued[~was_learnt], cleaned, manifest.layout)
    return joined[_passes_day_filter(joined, forecaster)]


def _backtests(
    forecaster: Forecaster, panel: Panel, period: Period, record: BacktestRecord | None
) -> dict[int, pd.DataFrame]:
    """The backtest's scored steps, by lead day."""
    if record is None and forecaster.learnt_until > period.start:
        raise ForecasterError(
            "The champion has learnt from its test period, and the forecasts of its backtest are lost, so there is "
            "nothing to compare with. Run `dvc repro`, and promote its winner."
        )
    try:
        first = backtest(forecaster, panel, period, record)
    except DataError:
        raise DataError(
            f"data/raw/ has no readings from {period.show(panel.clock)}, on which the champion was tested. "
            "Put those files back, or run `dvc repro`."
        ) from None
    return {day: _scored_steps(each.steps, forecaster) for day, each in enumerate((first, *first.later_days), 1)}


def _scored_steps(steps: pd.DataFrame, forecaster: Forecaster) -> pd.DataFrame:
    table = steps.assign(series=series_column(steps), day=steps["time"].dt.tz_localize(None))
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


def _reasons(
    accuracy: Accuracy | None, drift: tuple[Drift, ...], new_series: set[str], unit: LoadUnit
) -> Iterator[str]:
    if accuracy and (mae := accuracy.mae).alarm:
        yield f"The MAE is {unit.show(mae.value)}, against {unit.show(mae.backtest)} in the backtest."
    if accuracy and (bias := accuracy.bias).alarm:
        yield f"The forecasts are {unit.show(abs(bias.value))} too {'high' if bias.value > 0 else 'low'} on average."
    if accuracy and (coverage := accuracy.coverage) and coverage.alarm:
        yield (
            f"The prediction interval covers {coverage.value:.0%} of the readings, "
            f"against {coverage.backtest:.0%} in the backtest."
        )
    for each in drift:
        if each.alarm:
            yield f"{each.counted:.0%} of the latest values of {each.label} are outside the historical range."
    if new_series:
        yield f"The champion does not know the series {listed(sorted(new_series), 5)}."
