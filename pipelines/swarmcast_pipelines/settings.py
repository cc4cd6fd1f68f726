"""Everything that params.yaml can say."""

from typing import Literal

from pydantic import Field, model_validator

from swarmcast.calendars import Calendar
from swarmcast.frozen import Frozen
from swarmcast.preparing.cleaning import Cleaning
from swarmcast.preparing.panel import Covariates
from swarmcast.preparing.splits import Split
from swarmcast.reading.options import ReadingOptions
from swarmcast.tasks import Task
from swarmcast_models.settings import Training

SamplerName = Literal["pso", "ga", "de"]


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


class Search(Frozen):
    """Which searches run, and their budget."""

    samplers: tuple[SamplerName, ...] = Field(default=("pso", "ga", "de"), min_length=1)
    """One search runs for each."""
    population: int = Field(default=6, ge=4, le=1000)
    """Candidates in a generation."""
    generations: int = Field(default=3, ge=1, le=10_000)
    """Generations in a search. Raising it extends the finished search."""
    pruning: bool = True
    """Whether to stop candidates that fall well behind those of earlier generations."""
    workers: int | None = Field(default=None, ge=1, le=1024)
    """Processes that train candidates. Empty: one for each core. It never changes the result."""


class Finalists(Frozen):
    """Which candidates are refitted, backtested and registered, beside the best of each search."""

    ensemble_size: int = Field(default=4, ge=1, le=64)
    """How many of the best candidates are averaged into one more finalist. With 1 there is no ensemble."""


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
    split: Split = Split()
    task: Task = Task()
    training: Training = Training()
    search: Search = Search()
    finalists: Finalists = Finalists()
