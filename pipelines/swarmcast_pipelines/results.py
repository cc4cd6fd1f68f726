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
    reason: str | None = None
    """Only if failed."""

    @property
    def name(self) -> str:
        return f"{self.sampler}-{self.generation}-{self.member}"


class SearchResult(Frozen):
    candidates: tuple[Tried, ...]
    """In the order of their places."""

    def ranked(self) -> list[Tried]:
        """The complete candidates, best first."""
        complete = [tried for tried in self.candidates if tried.state == "complete"]
        return sorted(complete, key=lambda tried: tried.validation_mae or 0.0)

    def best_by_generation(self) -> dict[int, float]:
        """The lowest validation MAE reached by the end of each generation."""
        best: dict[int, float] = {}
        lowest = math.inf
        for tried in self.candidates:
            if tried.validation_mae is not None:
                lowest = min(lowest, tried.validation_mae)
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
