"""Two forecasters on the same days, which neither was fitted to."""

from dataclasses import dataclass

import numpy as np

from swarmcast.data.panel import Panel
from swarmcast.data.prepared import Prepared
from swarmcast.data.splits import Period
from swarmcast.errors import DataError, listed
from swarmcast.evaluation.backtest import Backtest, backtest
from swarmcast.evaluation.metrics import score
from swarmcast.forecaster import Forecaster
from swarmcast.formats import format_of
from swarmcast.reading.readings import Readings, key_columns


@dataclass(frozen=True)
class HeadToHead:
    period: Period
    winner_mae: float
    champion_mae: float
    champion_backtest: Backtest


def compare_forecasters(winner: Forecaster, champion: Forecaster, readings: Readings, prepared: Prepared) -> HeadToHead:
    """Raises DataError, with the reason, if no fair comparison can be made."""
    tasks = [each.manifest.layout.schedule.description for each in (champion, winner)]
    if tasks[0] != tasks[1]:
        raise DataError(f"The champion forecasts {tasks[0]}, and the winner {tasks[1]}.")
    test = prepared.periods.test
    start = max(test.start, winner.manifest.fitted_on.end, champion.manifest.fitted_on.end)
    if start >= test.end:
        raise DataError("The champion was fitted to every day of the test period.")
    period = Period(start=start, end=test.end)
    new, old = (
        backtest(winner, prepared.panel, period),
        backtest(champion, cleaned_as_trained(champion, readings), period),
    )

    # Each has its own idea of an outlier. The winner's is the project's present one.
    keys = key_columns(new.table)
    both = new.table.merge(old.table[[*keys, "forecast"]], on=keys, suffixes=("_new", "_old"))
    if champion.needs.series:
        both = both[both["series"].isin(champion.needs.series)]
    actual = both["actual"].to_numpy()
    if not np.isfinite(actual).any():
        raise DataError("The champion knows none of the series in the test period.")
    winner_mae, champion_mae = (score(actual, both[name].to_numpy()).mae for name in ("forecast_new", "forecast_old"))
    return HeadToHead(period, winner_mae, champion_mae, old)


def cleaned_as_trained(forecaster: Forecaster, readings: Readings) -> Panel:
    """The readings, cleaned as this forecaster cleans them, whatever the project's settings are by now."""
    preparation, clock = forecaster.manifest.preparation, readings.source.clock
    if preparation.clock != clock:
        own, given = (f"{each.resolution} steps in {each.timezone or 'no zone'}" for each in (preparation.clock, clock))
        raise DataError(f"The champion forecasts {own}, and the readings are {given}.")
    if bool(forecaster.needs.series) != ("series" in readings.table):
        raise DataError("Of the champion and the readings, only one has a series column.")
    if absent := [name for name in preparation.covariates.names if name not in readings.table]:
        raise DataError(f"The champion needs {listed(absent)}, which the readings lack.")
    raw = Panel.from_table(readings.table, clock, preparation.covariates.names)
    return format_of(preparation).clean(raw, preparation.cleaning, preparation.profiles)
