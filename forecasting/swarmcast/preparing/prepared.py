"""Prepared data: the cleaned panel, its periods, and what a forecaster needs to prepare new readings the same way."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from swarmcast.arrays import Integers
from swarmcast.calendars import Calendar
from swarmcast.clock import Clock
from swarmcast.errors import DataError
from swarmcast.frozen import Frozen
from swarmcast.preparing.cleaning import Cleaning, clean, largest_usual_jump
from swarmcast.preparing.panel import Covariates, Panel, Status
from swarmcast.preparing.scaling import Scaling, fit_scaling
from swarmcast.preparing.splits import Period, Periods, Split, divide
from swarmcast.reading.readings import Readings
from swarmcast.zones import to_wall


class Preparation(Frozen):
    """The settings, and the numbers fitted on training rows, that turn readings into a network's inputs."""

    clock: Clock
    covariates: Covariates
    calendar: Calendar
    cleaning: Cleaning
    usual_jumps: dict[str, float]
    scaling: Scaling


@dataclass(frozen=True)
class Prepared:
    panel: Panel
    preparation: Preparation
    periods: Periods

    def status_counts(self) -> dict[str, int]:
        """How many steps have each status, and how many of the untrusted ones were filled in."""
        in_service = self.panel.in_service()
        status, load = self.panel.status[in_service], self.panel.load[in_service]
        counts = {kind.name.lower(): int((status == kind).sum()) for kind in Status}
        return counts | {"filled": int(((status != Status.MEASURED) & np.isfinite(load)).sum())}

    def save(self, folder: Path) -> None:
        folder.mkdir()
        self._table().to_parquet(folder / "steps.parquet", index=False)
        self.preparation.write_json(folder / "preparation.json")
        self.periods.write_json(folder / "periods.json")

    @classmethod
    def load(cls, folder: Path) -> Self:
        preparation = Preparation.read_json(folder / "preparation.json")
        table = pd.read_parquet(folder / "steps.parquet")
        panel = Panel.from_table(table, preparation.clock, _stored_names(preparation.covariates))
        codes = Panel.from_table(table.assign(load=table["status"].cat.codes), preparation.clock, []).load
        panel = replace(panel, status=np.nan_to_num(codes, nan=Status.MISSING).astype(np.int8))
        return cls(panel, preparation, Periods.read_json(folder / "periods.json"))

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
                "period": _labelled(period[steps], list(Periods.model_fields)),
                **dict(covariates),
            }
        )


def prepare(
    readings: Readings, *, covariates: Covariates, calendar: Calendar, cleaning: Cleaning, split: Split
) -> Prepared:
    clock = readings.source.clock
    raw = Panel.from_table(readings.table, clock, covariates.names)
    with_load = raw.times[np.flatnonzero(raw.in_service().any(axis=0))]
    periods = divide(Period(start=with_load[0], end=clock.shift(with_load[-1], 1)), clock, split)
    training = slice(raw.times.searchsorted(periods.train.end))

    jumps = {name: largest_usual_jump(load[training]) for name, load in zip(raw.series, raw.load, strict=True)}
    usual_jumps = {name: jump for name, jump in jumps.items() if jump is not None}
    panel = clean(raw, cleaning, usual_jumps)

    training_covariates = panel.covariates[:, training]
    for column, name in enumerate(covariates.names):
        if np.isnan(training_covariates[..., column]).all():
            raise DataError(
                f"The covariate {name!r} is empty in the training period, {periods.train.show(clock)}. "
                "Add its values, or take it out of covariates in params.yaml."
            )
    preparation = Preparation(
        clock=clock,
        covariates=covariates,
        calendar=calendar,
        cleaning=cleaning,
        usual_jumps=usual_jumps,
        scaling=fit_scaling(panel.series, panel.trusted_load()[:, training], training_covariates),
    )
    return Prepared(panel, preparation, periods)


def _stored_names(covariates: Covariates) -> list[str]:
    """Prefixed, so that no name of a user's can clash with the table's own columns."""
    return [f"known.{name}" for name in covariates.known] + [f"past.{name}" for name in covariates.past]


def _labelled(codes: Integers, labels: list[str]) -> "pd.Categorical[str]":
    return pd.Categorical.from_codes(codes, categories=pd.Index(labels))
