"""reports/variants.json."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field

from swarmcast.evaluation.metrics import Scores
from swarmcast.frozen import Frozen
from swarmcast.preparing.leaks import Leak
from swarmcast_pipelines.project import Project


class Compared(Frozen):
    """A variant, and how it did."""

    model: str
    """The network or the baseline."""
    changes: dict[str, Any]
    leaks: tuple[Leak, ...]
    test: Scores
    """Of the forecast alone: a variant has no band."""
    by_series: dict[str, Scores]
    """Empty for a single series."""


class Comparison(Frozen):
    variants: dict[str, Compared] = Field(default={})

    @staticmethod
    def place(project: Project) -> Path:
        return project.metrics.with_name("variants.json")

    @classmethod
    def load(cls, project: Project) -> Self:
        return cls.read_json(cls.place(project)) if cls.place(project).exists() else cls()
