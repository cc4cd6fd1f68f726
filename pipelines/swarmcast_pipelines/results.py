"""What the stages hand to each other as JSON."""

import math
from pathlib import Path
from typing import Literal, Self

from swarmcast.frozen import Frozen
from swarmcast.metrics import Scores
from swarmcast_models.candidate import Candidate


class Tried(Frozen):
    """A candidate, and how it did."""

    candidate: Candidate
    sampler: str
    generation: int
    member: int
    run_id: str
    state: Literal["complete", "pruned", "failed"]
    validation_mae: float | None = None
    """Only if complete."""
    objective: str = "mae"
    """The score that its search minimised."""
    validation_error: float | None = None
    """Its value of the objective. Only if complete."""
    reason: str | None = None
    """Only if failed."""

    @property
    def name(self) -> str:
        return f"{self.sampler}-{self.generation}-{self.member}"

    @property
    def error(self) -> float | None:
        return self.validation_mae if self.validation_error is None else self.validation_error


class Timing(Frozen):
    """Where a search stage's time went."""

    stage_seconds: float
    """The wall time of the stage."""
    training_seconds: float
    """The part of it in which a candidate was being trained or scored."""
    worker_seconds: float
    """Summed over the candidates."""
    workers: int


class SearchResult(Frozen):
    candidates: tuple[Tried, ...]
    """In the order of their places."""
    timing: Timing | None = None

    def ranked(self) -> list[Tried]:
        """The complete candidates, best first."""
        complete = [tried for tried in self.candidates if tried.state == "complete"]
        return sorted(complete, key=lambda tried: tried.error or 0.0)

    def best_by_generation(self) -> dict[int, float]:
        """The lowest validation error reached by the end of each generation."""
        best: dict[int, float] = {}
        lowest = math.inf
        for tried in self.candidates:
            if tried.error is not None:
                lowest = min(lowest, tried.error)
            if lowest < math.inf:
                best[tried.generation] = lowest
        return best


class Finalist(Frozen):
    name: str
    """Also the name of its forecaster's folder."""
    members: tuple[Tried, ...]
    validation: Scores
    """Of its members before their refit."""


class Ranking(Frozen):
    finalists: tuple[Finalist, ...]
    """Best on validation first."""
    naive: dict[str, Scores]
    """Over the same validation steps."""
    samplers: tuple[str, ...]
    data_hash: str

    @classmethod
    def load(cls, finalists: Path) -> Self:
        return cls.read_json(finalists / "ranking.json")

    def save(self, finalists: Path) -> None:
        self.write_json(finalists / "ranking.json")


class Scored(Frozen):
    validation: Scores
    test: Scores


class Metrics(Frozen):
    """reports/metrics.json."""

    winner: str
    """The finalist that won on validation."""
    test: Scores
    """The winner's."""
    finalists: dict[str, Scored]
    baselines: dict[str, Scored]

    @property
    def best_baseline(self) -> str:
        return min(self.baselines, key=lambda name: self.baselines[name].test.mae)
