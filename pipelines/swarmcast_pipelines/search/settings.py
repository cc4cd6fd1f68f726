"""The settings of the searches."""

from typing import Literal

from pydantic import Field

from swarmcast.frozen import Frozen

SamplerName = Literal["pso", "ga", "de"]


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
