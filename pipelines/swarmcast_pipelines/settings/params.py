"""Everything that params.yaml can say."""

from typing import Any

from pydantic import Field, model_validator

from swarmcast.calendars import Calendar
from swarmcast.data.cleaning import Cleaning
from swarmcast.data.filtering import Filter
from swarmcast.data.panel import Covariates
from swarmcast.data.splits import Split
from swarmcast.frozen import Frozen
from swarmcast.reading.options import ReadingOptions
from swarmcast.tasks import Task
from swarmcast_models.settings import Training
from swarmcast_pipelines.settings.search import Search
from swarmcast_pipelines.settings.variants import PREPARATION_SECTIONS, Variants


class Checks(Frozen):
    """What the readings must pass before anything is trained."""

    min_days: float = Field(default=56, ge=0)
    """The days of history that the longest series must have."""
    max_missing: float = Field(default=0.2, ge=0, le=1)
    """The share of its steps, from its first reading to its last, that a series may lack."""
    min_load: float = -1e12
    """The lowest load that is possible."""
    max_load: float = 1e12
    """The highest load that is possible."""

    @model_validator(mode="after")
    def _ordered(self) -> "Checks":
        if self.min_load >= self.max_load:
            raise ValueError("min_load must be below max_load")
        return self


class Finalists(Frozen):
    """Which candidates are refitted, backtested and registered, beside the best of each search."""

    ensemble_size: int = Field(default=4, ge=1, le=64)
    """How many of the best candidates are averaged into one more finalist. With 1 there is no ensemble."""
    band_days: int = Field(default=7, ge=0, le=14)
    """For day_ahead: how many recent days' errors rescale the prediction interval. With 0 it stays as calibrated on
    validation."""


class Monitoring(Frozen):
    """When `swarmcast monitor` calls for a retrain. A limit is widened if the backtest itself often exceeded it."""

    days: int = Field(default=14, ge=1, le=3660)
    """How many of the latest days are scored."""
    max_error_ratio: float = Field(default=1.5, ge=1)
    """The highest MAE, in multiples of the backtest's."""
    max_bias_ratio: float = Field(default=1.0, gt=0)
    """The largest bias either way, in multiples of the backtest's MAE."""
    max_coverage_drop: float = Field(default=0.25, gt=0, le=1)
    """How far the share of readings inside the prediction interval may fall below the backtest's."""
    max_unfamiliar: float = Field(default=0.2, gt=0, le=1)
    """The highest share of an input's values outside the range that the champion was fitted and tested on."""


class Settings(Frozen):
    format_version: int = Field(default=1, ge=1, le=1)
    """The version of this file's format."""
    name: str = Field(default="swarmcast", pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$")
    """The name of the MLflow experiment and of the registered model."""
    seed: int = Field(default=0, ge=0, le=2**32 - 1)
    """Fixes every search and every candidate."""
    data: ReadingOptions = ReadingOptions()
    covariates: Covariates = Covariates()
    calendar: Calendar = Calendar()
    checks: Checks = Checks()
    cleaning: Cleaning = Cleaning()
    filter: Filter = Filter()
    split: Split = Split()
    task: Task = Task()
    training: Training = Training()
    search: Search = Search()
    finalists: Finalists = Finalists()
    monitoring: Monitoring = Monitoring()
    variants: Variants = Field(default={})
    """By name: other settings or baselines to score on the test period. They are never served."""

    def for_preparing(self) -> dict[str, Any]:
        """The sections that decide how readings are prepared, as keywords of `prepare`."""
        return {section: getattr(self, section) for section in PREPARATION_SECTIONS}
