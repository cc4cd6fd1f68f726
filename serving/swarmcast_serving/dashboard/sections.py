"""Turns one series of a briefing into the figures, sentences and charts that the page shows."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from swarmcast.arrays import Floats
from swarmcast.changes import Change
from swarmcast.clock import DAY
from swarmcast.rounding import aligned_number, decimals_for
from swarmcast.units import LoadUnit
from swarmcast_serving.dashboard.briefing import Briefing, Covariate, DayFigures, Errors, SeriesView
from swarmcast_serving.dashboard.charts import Chart, Line
from swarmcast_serving.dashboard.times import name_steps, on_the_clock, time_of_day

FEW_STEPS = 12
"""A shorter forecast is drawn after the readings that led up to it."""
MOST_COVARIATES = 6


class Figure(NamedTuple):
    value: str
    unit: str | None = None
    interval: str | None = None


class Tile(NamedTuple):
    title: str
    figure: Figure
    below: str | None = None
    """In place of an interval."""


class DayRow(NamedTuple):
    day: str
    energy: Figure
    peak: Figure | None
    peak_time: Figure | None


class Cause(NamedTuple):
    name: str
    amount: str
    share: float
    """Of the largest cause, from -1 to 1."""


class Explanation(NamedTuple):
    change: Change
    last_week: str
    forecast: str
    sentence: str
    causes: list[Cause]


class ErrorRow(NamedTuple):
    name: str
    recent: str
    backtest: str


@dataclass(frozen=True)
class Sections:
    briefing: Briefing
    view: SeriesView

    @property
    def name(self) -> str:
        return f"Total of {len(self.briefing.series):,} series" if self.view.is_sum else self.view.name

    @property
    def interval_name(self) -> str:
        return f"{100 * self.briefing.interval_share:.4g}% interval"

    @property
    def has_interval(self) -> bool:
        return bool(self.briefing.interval_share and np.isfinite(self.view.low + self.view.high).all())

    @property
    def has_weeks(self) -> bool:
        """Steps longer than a day are compared with last year."""
        return self.briefing.clock.resolution.length <= DAY

    @property
    def earlier_name(self) -> str:
        return "Last week" if self.has_weeks else "Last year"

    @property
    def recent_name(self) -> str:
        return "last two weeks" if self.has_weeks else f"last {len(self._recent_times)} steps"

    @cached_property
    def size(self) -> float:
        """What the load's figures are rounded by."""
        return float(np.abs(self.view.load).max())

    @cached_property
    def days(self) -> list[DayRow]:
        return [self.day_row(day) for day in self.view.days]

    def day_row(self, day: DayFigures) -> DayRow:
        briefing, time = self.briefing, None
        if day.peak_time:
            at, *ends = (
                time_of_day(on_the_clock(each, briefing.clock))
                for each in (day.peak_time, *(day.peak_time_interval or ()))
            )
            time = Figure(at, None, " to ".join(dict.fromkeys(ends)) or None)
        return DayRow(
            f"{day.day:%a %-d %b}",
            _figure(day.energy, day.energy_interval, briefing.energy_unit.symbol),
            None if day.peak is None else _figure(day.peak, day.peak_interval, briefing.unit.symbol),
            time,
        )

    @property
    def tiles(self) -> list[Tile]:
        """Of the first whole day, or else of the steps."""
        if self.days:
            first, is_only = self.days[0], len(self.days) == 1 and self._covers_one_day
            titles = (title if is_only else f"{title}, {first.day}" for title in ("Energy", "Peak", "Peak time"))
            figures = dict(zip(titles, first[1:], strict=True))
        else:
            figures = dict(self._step_figures())
        tiles = [Tile(title, each) for title, each in figures.items() if each]
        if self.briefing.morning:
            unit, recent, backtest = self.briefing.unit, self.recent_errors, self.backtest_errors
            figure = Figure(self.error(recent.mae), unit.symbol) if recent else Figure("None yet")
            below = f"Backtest: {unit.after(self.error(backtest.mae))}" if backtest else "No backtest at hand"
            tiles.append(Tile("Recent error (MAE)", figure, below))
        return tiles

    @cached_property
    def forecast_chart(self) -> Chart | None:
        view, times = self.view, self.briefing.steps
        lines = [
            *self._forecast_lines(view.load, view.low, view.high),
            *([] if view.last_week is None else [Line("earlier", self.earlier_name, view.last_week)]),
            *([] if view.incumbent is None else [Line("incumbent", "Incumbent", view.incumbent)]),
        ]
        clock = self.briefing.clock
        if len(times) < FEW_STEPS and view.recent and clock.shift(self._recent_times[-1], 1) == times[0]:
            actual = view.recent.actual[-FEW_STEPS:]
            lines = [_after_gap(line, len(actual)) for line in lines]
            lines.append(Line("actual", "Actual", np.r_[actual, np.full(len(times), np.nan)]))
            times = clock.grid(times[0], -len(actual), len(actual) + len(times))
        return Chart.of(times, clock, lines, self.briefing.unit.label("Load"))

    @property
    def weather(self) -> list[tuple[Covariate, Chart | None]]:
        def chart(each: Covariate) -> Chart | None:
            earlier = [] if each.last_week is None else [Line("earlier", self.earlier_name, each.last_week)]
            lines = [Line("assumed", "Assumed", each.assumed), *earlier]
            return Chart.of(
                self.briefing.steps, self.briefing.clock, lines, LoadUnit(symbol=each.unit).label(each.name)
            )

        return [(each, chart(each)) for each in self.view.weather[:MOST_COVARIATES]]

    @cached_property
    def recent_chart(self) -> Chart | None:
        if (recent := self.view.recent) is None:
            return None
        lines = [Line("actual", "Actual", recent.actual), *self._forecast_lines(recent.load, recent.low, recent.high)]
        return Chart.of(self._recent_times, self.briefing.clock, lines, self.briefing.unit.label("Load"))

    @property
    def recent_errors(self) -> Errors | None:
        return self.view.recent.errors if self.view.recent else None

    @property
    def backtest_errors(self) -> Errors | None:
        morning = self.briefing.morning
        return morning.backtest.get(self.view.name) if morning and self.view.recent else None

    def error(self, value: float, sign: str = "") -> str:
        """To three digits of the MAE, the same in the recent and the backtest's figures."""
        mae = max(each.mae for each in (self.recent_errors, self.backtest_errors) if each)
        return _signed(value, max(decimals_for(mae) - 1, 0)) if sign else aligned_number(value, 10 * mae)

    @property
    def error_rows(self) -> list[ErrorRow]:
        unit = self.briefing.unit

        def cells(errors: Errors | None) -> list[str]:
            if errors is None:
                return [""] * 5
            return [
                unit.after(self.error(errors.mae)),
                "" if errors.incumbent_mae is None else unit.after(self.error(errors.incumbent_mae)),
                "" if errors.bias is None else unit.after(self.error(errors.bias, "+")),
                "" if errors.coverage is None else f"{errors.coverage:.0%}",
                f"{errors.steps:,}" if errors.steps else "",
            ]

        names = (
            "Mean absolute error",
            "The incumbent's",
            "Bias (forecast minus actual)",
            "Readings inside the interval",
            "Steps scored",
        )
        rows = map(ErrorRow, names, cells(self.recent_errors), cells(self.backtest_errors))
        return [row for row in rows if row.recent or row.backtest]

    @cached_property
    def explanations(self) -> list[Explanation]:
        return [self._explanation(change) for change in self.view.changes]

    def _explanation(self, change: Change) -> Explanation:
        unit, decimals = self.briefing.unit, decimals_for(self.size)
        before, after = round(change.last_week, decimals), round(change.forecast, decimals)
        named = {"Weather": change.weather, "Calendar": change.calendar}
        amounts = {name: round(amount, decimals) for name, amount in named.items() if amount is not None}
        # As the rest, so that the rounded figures add up.
        amounts["Recent level"] = round(after - before - sum(amounts.values()), decimals)
        largest = max(map(abs, amounts.values())) or 1
        moved = unit.after(aligned_number(abs(after - before), self.size))
        # A percentage of net load near zero would mislead.
        if min(before, after) > 0 and self.view.load.min() >= 0:
            moved += f" ({abs(after / before - 1):.1%})"
        comparison = "the same as" if after == before else f"{moved} {'higher' if after > before else 'lower'} than"
        return Explanation(
            change,
            aligned_number(before, self.size),
            aligned_number(after, self.size),
            f"The mean load is {comparison} on {change.day - 7 * DAY:%A %-d %B}.",
            [Cause(name, _signed(amount, decimals), amount / largest) for name, amount in amounts.items()],
        )

    @cached_property
    def _recent_times(self) -> pd.DatetimeIndex:
        morning = self.briefing.morning
        return pd.DatetimeIndex(morning.recent_times if morning else (), tz="UTC").as_unit("us")

    @property
    def _covers_one_day(self) -> bool:
        first, last = (on_the_clock(self.briefing.times[at], self.briefing.clock) for at in (0, -1))
        return first.date() == last.date()

    def _forecast_lines(self, load: Floats, low: Floats, high: Floats) -> list[Line]:
        band = [Line("band", self.interval_name, low, high)] if self.briefing.interval_share else []
        return [Line("forecast", "Forecast", load), *band]

    def _step_figures(self) -> Iterator[tuple[str, Figure]]:
        view, briefing = self.view, self.briefing
        for title, at in {"First step": 0, "Highest step": int(view.load.argmax())}.items():
            if title == "First step" or len(view.load) > 1:
                interval = (float(view.low[at]), float(view.high[at])) if self.has_interval else None
                when = name_steps(briefing.steps[[at]], briefing.clock)[0]
                yield f"{title}, {when}", _figure(float(view.load[at]), interval, briefing.unit.symbol)


def _figure(value: float, interval: tuple[float, float] | None, unit: str | None) -> Figure:
    size = max(map(abs, (value, *(interval or ()))))
    between = " to ".join(aligned_number(each, size) for each in interval or ())
    return Figure(aligned_number(value, size), unit, between or None)


def _signed(value: float, decimals: int) -> str:
    return f"{value:{'+' if round(value, decimals) else ''}z,.{decimals}f}"


def _after_gap(line: Line, steps: int) -> Line:
    gap = np.full(steps, np.nan)
    return line._replace(values=np.r_[gap, line.values], high=None if line.high is None else np.r_[gap, line.high])
