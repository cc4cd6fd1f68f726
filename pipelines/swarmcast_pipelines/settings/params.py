"""Everything that params.yaml can say."""

from typing import Any

from pydantic import Field, ValidationInfo, field_validator, model_validator

from swarmcast.calendars import Calendar
from swarmcast.data.cleaning import Cleaning
from swarmcast.data.filtering import Filter
from swarmcast.data.panel import Covariates
from swarmcast.data.splits import Split
from swarmcast.frozen import Frozen
from swarmcast.members.choices import DEFAULT_CHOICES
from swarmcast.reading.columns.names import folded
from swarmcast.tasks import Task
from swarmcast_models.settings import Training
from swarmcast_pipelines.settings.data import Data
from swarmcast_pipelines.settings.dataset import Dataset
from swarmcast_pipelines.settings.learning import Ensemble, Updates
from swarmcast_pipelines.settings.retention import Retention
from swarmcast_pipelines.settings.search import AS_IN_FORMAT_1, Search
from swarmcast_pipelines.settings.variants import PREPARATION_SECTIONS, Variants
from swarmcast_pipelines.settings.weather import Weather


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
    """How many networks are averaged into one more finalist: the best, or by `search.fitness` those that add most.
    With 1 there is no ensemble."""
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
    format_version: int = Field(default=2, ge=1, le=2)
    """The version of this file's format. Format 1 differs only in the defaults of `search`, `update` and `ensemble`."""
    name: str = Field(default="swarmcast", pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$")
    """The name of the MLflow experiment and of the registered model."""
    seed: int = Field(default=0, ge=0, le=2**32 - 1)
    """Fixes every search and every candidate."""
    data: Data = Data()
    dataset: Dataset = Dataset()
    weather: Weather = Weather()
    covariates: Covariates = Covariates()
    incumbent: str | None = None
    """The column of the forecast that you have today, which is scored beside ours. If it is also among the known
    covariates, it is a member of the ensemble."""
    calendar: Calendar = Calendar()
    checks: Checks = Checks()
    cleaning: Cleaning = Cleaning()
    filter: Filter = Filter()
    split: Split = Split()
    task: Task = Task()
    training: Training = Training()
    search: Search = Search()
    finalists: Finalists = Finalists()
    ensemble: Ensemble = Ensemble()
    update: Updates = Updates()
    monitoring: Monitoring = Monitoring()
    retention: Retention = Retention()
    variants: Variants = Field(default={})
    """By name: other settings or baselines to score on the test period. They are never served."""

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_format_1(cls, values: Any) -> Any:
        """Nobody runs updates in such a project yet. One without the default network follows a paper, or its user."""
        if not isinstance(values, dict) or values.get("format_version") != 1:
            return values
        training = values.get("training")
        networks = training.get("networks") if isinstance(training, dict) else None
        defaults: dict[str, dict[str, object]] = {"update": {"every": "never"}, "search": AS_IN_FORMAT_1}
        if networks and Training().networks[0] not in str(networks):
            defaults["ensemble"] = {"members": ["network"]}
        for section, default in defaults.items():
            if isinstance(given := values.get(section, {}), dict):
                values = values | {section: default | given}
        return values

    @field_validator("incumbent")
    @classmethod
    def _spelt_as_its_covariate(cls, name: str | None, others: ValidationInfo) -> str | None:
        """So that a difference of case or spacing does not keep it out of the ensemble."""
        known = others.data.get("covariates", Covariates()).known
        if name is None or name in known:
            return name
        return next((column for column in known if folded(column) == folded(name)), name)

    @property
    def is_frozen(self) -> bool:
        """Whether a finalist is the plain mean of its networks, as in the papers, and has nothing that could learn."""
        return self.needs_frozen_networks or (self.update.every == "never" and self.member_kinds == ("network",))

    @property
    def needs_frozen_networks(self) -> bool:
        """Whether the split or the task rules out updates and the other kinds of member."""
        return bool(self.split.leaks) or self.task.upsampling > 1 or not self.task.reads_past

    @property
    def member_kinds(self) -> tuple[str, ...]:
        return (*self.ensemble.members, *(["incumbent"] if self.incumbent in self.covariates.known else []))

    @property
    def searchable_kinds(self) -> tuple[str, ...]:
        """Those of a finalist's kinds of member that a search can propose."""
        return ("network",) if self.is_frozen else tuple(kind for kind in DEFAULT_CHOICES if kind in self.member_kinds)

    def for_preparing(self) -> dict[str, Any]:
        """The sections that decide how readings are prepared, as keywords of `prepare`."""
        return {section: getattr(self, section) for section in (*PREPARATION_SECTIONS, "task", "incumbent")}
