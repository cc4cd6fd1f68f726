"""Prepared data: the cleaned panel, its periods, and what a forecaster needs to prepare new readings the same way."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.calendars import Calendar
from swarmcast.clock import Clock
from swarmcast.errors import DataError, SettingsError, listed
from swarmcast.frozen import Frozen
from swarmcast.preparing.cleaning import Cleaning, Habits, clean, habits_before
from swarmcast.preparing.filtering import Filter, apply_filter
from swarmcast.preparing.holiday_effects import HolidayEffects, measure_holiday_effects
from swarmcast.preparing.leaks import Leak
from swarmcast.preparing.panel import Covariates, Panel, Status
from swarmcast.preparing.scaling import Scaling, fit_scaling
from swarmcast.preparing.splits import Period, Periods, Split, periods_of
from swarmcast.reading.options import ReadingOptions
from swarmcast.reading.readings import Readings
from swarmcast.zones import to_utc, to_wall

NO_FILTER = Filter()


class Preparation(Frozen):
    """The settings, and the numbers fitted on training rows, that turn readings into a network's inputs."""

    clock: Clock
    covariates: Covariates
    calendar: Calendar
    cleaning: Cleaning
    habits: dict[str, Habits]
    scaling: Scaling
    holiday_effects: HolidayEffects = ()
    reading: ReadingOptions = ReadingOptions()
    """How the project's files were read, so that an upload in the same form is read alike."""
    filter: Filter = NO_FILTER
    leaks: tuple[Leak, ...] = ()
    """Empty unless the test period could reach the forecasts. A forecaster with any must not become champion."""


@dataclass(frozen=True)
class Prepared:
    panel: Panel
    preparation: Preparation
    periods: Periods

    def status_counts(self) -> dict[str, int]:
        """How many steps have each status, and how many of the untrusted ones were filled in."""
        status = self.panel.status[self.panel.in_service()]
        counts = {kind.name.lower(): int((status == kind).sum()) for kind in Status}
        if not counts["filtered"]:
            del counts["filtered"]
        return counts | {"filled": self.panel.filled_count()}

    def save(self, folder: Path) -> None:
        folder.mkdir()
        self._table().to_parquet(folder / "steps.parquet", index=False)
        self.preparation.write_json(folder / "preparation.json")
        self.periods.write_json(folder / "periods.json")

    @classmethod
    def load(cls, folder: Path) -> Self:
        preparation = Preparation.read_json(folder / "preparation.json")
        table, periods = pd.read_parquet(folder / "steps.parquet"), Periods.read_json(folder / "periods.json")
        if not preparation.clock.within_day:
            table, periods = _at_midnights(table, periods, preparation.clock.timezone)
        panel = Panel.from_table(table, preparation.clock, _stored_names(preparation.covariates))
        codes = Panel.from_table(table.assign(load=table["status"].cat.codes), preparation.clock, []).load
        panel = replace(panel, status=np.nan_to_num(codes, nan=Status.MISSING).astype(np.int8))
        return cls(panel, preparation, periods)

    def _table(self) -> pd.DataFrame:
        panel = self.panel
        series, steps = np.nonzero(panel.in_service() | np.isfinite(panel.covariates).any(axis=-1))
        holiday = self.preparation.calendar.is_holiday(to_wall(panel.times, panel.clock.timezone).normalize())
        period = pd.DatetimeIndex([self.periods.train.end, self.periods.validation.end]).searchsorted(
            panel.times, "right"
        )
        covariates = zip(_stored_names(self.preparation.covariates), panel.covariates[series, steps].T, strict=True)
        return pd.DataFrame(
            {
                "time": panel.times[steps],
                "series": pd.Index(panel.series)[series],
                "load": panel.load[series, steps],
                "status": _labelled(panel.status[series, steps], [kind.name.lower() for kind in Status]),
                "holiday": holiday[steps],
                **({} if self.periods.test.shuffled else {"period": _labelled(period[steps], [*Periods.model_fields])}),
                **dict(covariates),
            }
        )


def prepare(
    readings: Readings,
    *,
    covariates: Covariates,
    calendar: Calendar,
    cleaning: Cleaning,
    split: Split,
    filter: Filter = NO_FILTER,
) -> Prepared:
    clock, columns = readings.source.clock, readings.other_columns
    for name in covariates.names:
        if name not in columns:
            raise DataError(
                f"The covariate {name!r} is not among the other numeric columns: {listed(columns) or 'none'}."
            )
    raw = Panel.from_table(readings.table, clock, covariates.names)
    periods = periods_of(raw, split)
    training = slice(raw.times.searchsorted(periods.train.end))

    habits = habits_before(raw, periods.train.end)
    panel = clean(raw, cleaning, habits)
    _require_covariates(panel, covariates, periods)
    scaling = fit_scaling(panel.series, panel.trusted_load()[:, training], panel.covariates[:, training])
    preparation = Preparation(
        clock=clock,
        covariates=covariates,
        calendar=calendar,
        cleaning=cleaning,
        habits=habits,
        scaling=scaling,
        holiday_effects=measure_holiday_effects(panel, calendar, scaling.variation, before=periods.test.start),
        reading=readings.source.options,
        filter=filter,
        leaks=split.leaks,
    )
    if "filtered_test" in split.leaks:
        return Prepared(apply_filter(panel, filter, extremes_in=slice(None)), preparation, periods)
    if periods.test.shuffled and filter.sigmas:
        raise SettingsError(
            "filter.sigmas drops rows before they are shuffled, so test rows too. "
            "Add filtered_test to split.leaks, or empty filter.sigmas."
        )
    return Prepared(apply_filter(panel, filter, extremes_in=training), preparation, periods)


def _require_covariates(panel: Panel, covariates: Covariates, periods: Periods) -> None:
    """Training can make do with part of a covariate, but scores from days without it would mislead."""
    in_service = panel.in_service()
    for name, period in periods:
        steps = slice(panel.times.searchsorted(period.start), panel.times.searchsorted(period.end))
        missing = np.isnan(panel.covariates[:, steps][in_service[:, steps]])
        if not len(missing):
            raise DataError(f"The {name} period, {period.show(panel.clock)}, has no readings. Change `split`.")
        for covariate, share in zip(covariates.names, missing.mean(axis=0), strict=True):
            if share > (0.9 if name == "train" else 0.5):
                raise DataError(
                    f"The covariate {covariate!r} is missing for {share:.0%} of the {name} period, "
                    f"{period.show(panel.clock)}. Add its values, or take it out of covariates in params.yaml."
                )


def _at_midnights(table: pd.DataFrame, periods: Periods, zone: str | None) -> tuple[pd.DataFrame, Periods]:
    """Days are stored as the moments of their midnights, which move when a newer `tzdata` corrects the zone."""

    def nearest(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        return to_utc(to_wall(times, zone).round("D"), zone)

    moved = {}
    for name, period in periods:
        start, end = nearest(pd.DatetimeIndex([period.start, period.end]))
        moved[name] = Period(start=start, end=end, shuffled=period.shuffled)
    return table.assign(time=nearest(pd.DatetimeIndex(table["time"]))), Periods(**moved)


def _stored_names(covariates: Covariates) -> list[str]:
    """Prefixed, so that no name of a user's can clash with the table's own columns."""
    return [f"known.{name}" for name in covariates.known] + [f"past.{name}" for name in covariates.past]


def _labelled(codes: Integers, labels: list[str]) -> "pd.Categorical[str]":
    return pd.Categorical.from_codes(codes, categories=pd.Index(labels))
