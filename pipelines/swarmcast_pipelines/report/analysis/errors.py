"""Where a backtest's errors lie: by hour, weekday, month and holiday, over time, and on the worst days."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from swarmcast.calendars import Calendar
from swarmcast.clock import DAY
from swarmcast.data.panel import series_column
from swarmcast.evaluation.backtest import Backtest

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
BY_LEAD = "steps ahead"
MAX_DAYS = 800
"""Beyond this, the error over time is given by month."""
LARGEST_ON_ONE_SCALE = 1.6
MIN_WEEKS = 8
RESAMPLES = 2000


class ErrorAnalysis:
    """A backtest's errors as tables of `mae`, `naive_mae` (of the best naive forecast), `bias` and `readings`."""

    def __init__(self, backtest: Backtest, calendar: Calendar) -> None:
        self.backtest, self._calendar = backtest, calendar
        table = backtest.steps
        self._trusted = trusted = table["actual"].notna().to_numpy()
        self._actual = actual = table["actual"].to_numpy()[trusted]
        self._error = table["forecast"].to_numpy()[trusted] - actual
        self._naive_error = backtest.naive[backtest.best_naive][trusted] - actual
        # A thousand series share their times, so the calendar is worked out once for each.
        self._time_of_row, times = pd.factorize(pd.DatetimeIndex(table["time"])[trusted], sort=True)
        self._wall = pd.DatetimeIndex(times).tz_localize(None)

    def breakdowns(self) -> dict[str, pd.DataFrame]:
        """Tables by title. One that would have a single group, such as hours for monthly data, is left out."""
        wall = self._wall
        tables = {}
        if not self.backtest.schedule.is_daily:
            tables[BY_LEAD] = self._grouped(self.backtest.steps_ahead[self._trusted])
        if self.backtest.clock.within_day:
            tables["hour"] = self.by_hour()
        if self.backtest.clock.resolution.length <= DAY:
            tables["weekday"] = _named(self._by_time(wall.day_of_week), WEEKDAYS)
            holiday = self._calendar.is_holiday(wall.normalize())
            kinds = np.where(holiday, 2, wall.day_of_week >= WEEKDAYS.index("Sat"))
            tables["kind of day"] = _named(self._by_time(kinds), ("Mon to Fri", "Sat and Sun", "holiday"))
        months = self._by_time(wall.month - 1)
        # Part of a year is shown in its own order, so that December comes before the January that followed it.
        tables["month"] = _named(months if len(months) == len(MONTHS) else months.loc[wall.month.unique() - 1], MONTHS)
        return {title: table for title, table in tables.items() if len(table) > 1}

    def by_hour(self) -> pd.DataFrame:
        return self._by_time(self._wall.hour)

    def by_day(self) -> pd.DataFrame:
        return self._by_time(self._wall.normalize())

    def over_time(self) -> tuple[str, pd.DataFrame]:
        """The unit of a row (step, day or month), and the errors indexed by each row's start."""
        days = self._wall.normalize()
        if not self.backtest.clock.within_day:
            return "step", self.by_day()
        if days.nunique() <= MAX_DAYS:
            return "day", self.by_day()
        return "month", self._by_time(days.to_period("M").to_timestamp())

    def worst_days(self, count: int) -> pd.DataFrame:
        """Days of one series, or steps if these are longer. Also has `day`, `series`, `holiday` and `mean_load`."""
        series, names = pd.factorize(series_column(self.backtest.steps))
        day_of_time, days = pd.factorize(self._wall.normalize())
        table = self._grouped(series[self._trusted] * len(days) + day_of_time[self._time_of_row])
        worst = table.nlargest(count, "mae")
        series_codes, day_codes = np.divmod(worst.index.to_numpy(), len(days))
        chosen = pd.DatetimeIndex(days)[day_codes]
        holiday = self._calendar.is_holiday(chosen) & (self.backtest.clock.resolution.length <= DAY)
        return worst.assign(day=chosen, series=np.asarray(names)[series_codes], holiday=holiday)

    def share_below_quantiles(self) -> dict[float, float]:
        """For each quantile, the share of readings that lay at or below it."""
        table, task = self.backtest.steps, self.backtest.task
        return {
            level: float((self._actual <= table[column].to_numpy()[self._trusted]).mean())
            for level, column in zip(task.quantiles, task.quantile_columns, strict=True)
        }

    def skill_interval(self) -> tuple[float, float] | None:
        """The skill's 95% confidence interval. It is bootstrapped by whole weeks, as errors are autocorrelated."""
        weeks = self._by_time((self._wall - self._wall[0]) // timedelta(weeks=1))
        if len(weeks) < MIN_WEEKS or not weeks["naive_mae"].all():
            return None
        resampled = np.random.default_rng(0).integers(len(weeks), size=(RESAMPLES, len(weeks)))
        forecast, naive = (
            (weeks[name] * weeks["readings"]).to_numpy()[resampled].sum(axis=1) for name in ("mae", "naive_mae")
        )
        low, high = np.quantile(1 - forecast / naive, [0.025, 0.975])
        return float(low), float(high)

    def _by_time(self, group_of_time: "pd.Index[Any] | NDArray[Any]") -> pd.DataFrame:
        return self._grouped(np.asarray(group_of_time)[self._time_of_row])

    def _grouped(self, group_of_row: NDArray[Any]) -> pd.DataFrame:
        codes, groups = pd.factorize(group_of_row, sort=True)
        readings = np.bincount(codes)
        values = {
            "mae": np.abs(self._error),
            "naive_mae": np.abs(self._naive_error),
            "bias": self._error,
            "mean_load": self._actual,
        }
        means = {name: np.bincount(codes, each) / readings for name, each in values.items()}
        return pd.DataFrame({**means, "readings": readings}, index=groups)


def dwarfs_model(table: pd.DataFrame) -> bool:
    """Whether the naive forecast's MAE needs a scale of its own, for the pattern of the model's to be seen."""
    return bool(table["naive_mae"].max() > LARGEST_ON_ONE_SCALE * table["mae"].max())


def _named(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    return table.rename(index=dict(enumerate(names)))
