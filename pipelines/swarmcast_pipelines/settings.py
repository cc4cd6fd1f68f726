"""Everything that params.yaml can say."""

from pydantic import Field

from swarmcast.calendars import Calendar
from swarmcast.frozen import Frozen
from swarmcast.preparing.cleaning import Cleaning
from swarmcast.preparing.filtering import Filter
from swarmcast.preparing.panel import Covariates
from swarmcast.preparing.splits import Split
from swarmcast.reading.options import ReadingOptions
from swarmcast.tasks import Task
from swarmcast_models.settings import Training
from swarmcast_pipelines.monitoring.settings import Monitoring
from swarmcast_pipelines.search.settings import Search
from swarmcast_pipelines.validation.settings import Checks
from swarmcast_pipelines.variants.settings import Variants


class Finalists(Frozen):
    """Which candidates are refitted, backtested and registered, beside the best of each search."""

    ensemble_size: int = Field(default=4, ge=1, le=64)
    """How many of the best candidates are averaged into one more finalist. With 1 there is no ensemble."""
    band_days: int = Field(default=7, ge=0, le=14)
    """For day_ahead: how many recent days' errors rescale the band. With 0 it stays as calibrated on validation."""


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
