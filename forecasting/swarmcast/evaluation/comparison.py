"""Two forecasters on the same days, which neither was fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass

from swarmcast.data.panel import Panel
from swarmcast.data.splits import Period
from swarmcast.errors import DataError, listed
from swarmcast.evaluation.backtest import Backtest
from swarmcast.evaluation.metrics import score
from swarmcast.forecaster import Forecaster
from swarmcast.formats import clean_as, with_groups_as
from swarmcast.preparing import panel_of
from swarmcast.reading.readings import Readings, key_columns


@dataclass(frozen=True)
class HeadToHead:
    period: Period
    winner_mae: float
    champion_mae: float
    champion_backtest: Backtest


def require_same_task(winner: Forecaster, champion: Forecaster) -> None:
    tasks = [each.manifest.layout.schedule.description for each in (champion, winner)]
    if tasks[0] != tasks[1]:
        raise DataError(f"The champion forecasts {tasks[0]}, and the winner {tasks[1]}.")


def compare_backtests(winner: Backtest, champion: Backtest, period: Period, series: Sequence[str]) -> HeadToHead:
    """On the steps that both have forecast, of the `series` that the champion knows, if it has names for them."""
    # Each has its own idea of an outlier. The winner's is the project's present one.
    keys = key_columns(winner.steps)
    both = winner.steps.merge(champion.steps[[*keys, "forecast"]], on=keys, suffixes=("_new", "_old"))
    both = both.dropna(subset=["actual", "forecast_new", "forecast_old"])
    if series:
        both = both[both["series"].isin(series)]
    if both.empty:
        raise DataError("The champion knows none of the series in the test period.")
    actual = both["actual"].to_numpy()
    winner_mae, champion_mae = (score(actual, both[name].to_numpy()).mae for name in ("forecast_new", "forecast_old"))
    return HeadToHead(period, winner_mae, champion_mae, champion)


def cleaned_as_trained(forecaster: Forecaster, readings: Readings) -> Panel:
    """The readings, cleaned as this forecaster cleans them, whatever the project's settings are by now."""
    return clean_as(forecaster.manifest.preparation, panel_for(forecaster, readings))


def panel_for(forecaster: Forecaster, readings: Readings) -> Panel:
    """The readings with this forecaster's covariates and groups, not cleaned."""
    preparation, clock = forecaster.manifest.preparation, readings.source.clock
    if preparation.clock != clock:
        own, given = (f"{each.resolution} steps in {each.timezone or 'no zone'}" for each in (preparation.clock, clock))
        raise DataError(f"The champion forecasts {own}, and the readings are {given}.")
    if bool(forecaster.needs.series) != ("series" in readings.table):
        raise DataError("Of the champion and the readings, only one has a series column.")
    if absent := [name for name in preparation.covariates.names if name not in readings.other_columns]:
        raise DataError(f"The champion needs {listed(absent)}, which the readings lack.")
    # The user's name for the unit is only a label, so it is never a reason to refuse readings.
    if preparation.units.symbols and (other_unit := forecaster.manifest.about_other_unit(readings.source.units)):
        raise DataError(other_unit)
    raw = panel_of(readings, preparation.covariates.names, forecaster.manifest.task)
    return with_groups_as(preparation, raw, readings.source.groups)
