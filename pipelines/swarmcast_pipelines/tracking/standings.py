"""Which versions can be compared, and which of them is best.

Each training has its own validation period, so only the test days can rank a champion against later finalists.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from mlflow.entities import Run
from mlflow.entities.model_registry import ModelVersion

from swarmcast.forecaster import Forecaster
from swarmcast.units import NO_UNIT, LoadUnit

DAYS = r"\d{4}-\d\d-\d\d to \d{4}-\d\d-\d\d"
SCORE_TAGS = ("test_mae", "test_period", "naive", "naive_test_mae", "validation_mae", "data_hash")
SHORTLIST = 5
"""As many rows as MLflow's pages show on a laptop without scrolling."""


@dataclass(frozen=True)
class ScoredVersion:
    """A version and its latest backtest."""

    number: str
    days: str
    mae: float
    percent: float | None = None
    """The MAE in per cent of the mean absolute load, which unlike MAPE holds near zero."""
    naive: str | None = None
    naive_mae: float | None = None
    validation_mae: float | None = None
    data_hash: str | None = None
    unit: LoadUnit = NO_UNIT
    schedule: str | None = None

    @classmethod
    def of(cls, version: ModelVersion, run: Run | None) -> Self | None:
        """None for one without test scores, as when a person registered it."""
        tags, metrics, run_tags = version.tags, run.data.metrics if run else {}, run.data.tags if run else {}
        days, mae, naive = tags.get("test_period", ""), as_mae(tags.get("test_mae", "")), tags.get("naive", "")
        if mae is None or not re.fullmatch(DAYS, days):
            return None
        is_same_backtest = math.isclose(metrics.get("test_mae", math.nan), mae, rel_tol=1e-5)
        return cls(
            number=str(version.version),
            days=days,
            mae=mae,
            percent=metrics.get("test_nmae") if is_same_backtest else None,
            naive=naive if re.fullmatch(r"\w+", naive) else None,
            naive_mae=as_mae(tags.get("naive_test_mae", "")),
            validation_mae=as_mae(tags.get("validation_mae", "")),
            data_hash=tags.get("data_hash"),
            unit=LoadUnit(symbol=run_tags.get("unit") or None),
            schedule=run_tags.get("schedule"),
        )

    def has_readings_of(self, other: Self) -> bool:
        """The naive forecast's error tells apart other series, units and corrections on the same days."""
        if self.days != other.days or self.naive_mae is None or other.naive_mae is None:
            return self.number == other.number
        return math.isclose(self.naive_mae, other.naive_mae, rel_tol=1e-4)


@dataclass(frozen=True)
class Standings:
    scored: Sequence[ScoredVersion]
    champion: str | None
    winner: str | None
    """What the latest `dvc repro` chose on validation."""

    def find(self, number: str | None) -> ScoredVersion | None:
        return next((each for each in self.scored if each.number == number), None)

    @cached_property
    def latest(self) -> ScoredVersion | None:
        """The version whose test the others must share."""
        return self.find(self.winner) or max(self.scored, key=lambda each: int(each.number), default=None)

    @cached_property
    def compared(self) -> list[ScoredVersion]:
        """Those that forecast the latest test's readings on its schedule, the best first."""
        if (latest := self.latest) is None:
            return []
        alike = [each for each in self.scored if each.has_readings_of(latest) and each.schedule == latest.schedule]
        return sorted(alike, key=lambda each: (each.mae, each.number != self.winner, int(each.number)))

    @cached_property
    def shortlist(self) -> list[ScoredVersion]:
        """The best few, always with the champion and the winner."""
        needed, champion = {self.champion, self.winner}, self.find(self.champion)
        ranked = [*self.compared, *([champion] if champion and champion not in self.compared else [])]
        kept = sorted(ranked, key=lambda each: each.number not in needed)[:SHORTLIST]
        return [each for each in ranked if each in kept]


def task_tags(forecaster: Forecaster) -> dict[str, str]:
    """What a finalist's run must tell for its errors to be read and compared."""
    unit = {"unit": forecaster.unit.symbol} if forecaster.unit.symbol else {}
    return {"schedule": forecaster.manifest.layout.schedule.description, **unit}


def as_mae(text: str) -> float | None:
    """Anyone can edit a tag in MLflow, and that must not keep them from seeing or changing the champion."""
    try:
        value = float(text)
    except ValueError:
        return None
    return value if 0 <= value < math.inf else None
