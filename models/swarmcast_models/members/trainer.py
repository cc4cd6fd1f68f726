"""What it takes to train or to update a kind of member."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from swarmcast.arrays import Floats, Integers
from swarmcast.combining.member_forecasts import block_size
from swarmcast.errors import SwarmcastError
from swarmcast.members.choices import Choices
from swarmcast.members.member import Inputs, Member
from swarmcast.windows.layout import Layout
from swarmcast.windows.windows import Windows

MAX_ROUNDS = 1440
"""A member that forgets learns from no more. Older ones would weigh little."""


class NotUpdatedError(SwarmcastError):
    """A member stays as it is. The message says why."""


@dataclass(frozen=True)
class TrainingData:
    windows: Windows
    origins: Integers
    """All windows that may be learnt from, by their start."""
    seed: tuple[int, ...]
    new_from: int = 0
    """The position of the first one that the member has not seen."""
    is_whole_history: bool = True
    """Whether they are enough to train on from the start. An update may be given only a few weeks."""
    own_sources: Mapping[str, str] = field(default_factory=dict)
    """The text of a project's own networks."""

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def ages(self) -> Floats:
        """In rounds before the latest window."""
        ages: Floats = (self.origins[-1, 1] - self.origins[:, 1]) / self.windows.layout.round_steps
        return ages

    def in_turn(self, rounds: int) -> list[Integers]:
        """The origins from old to new, so many rounds at a time."""
        turns = self.ages() // rounds
        return np.split(self.origins, np.flatnonzero(np.diff(turns)) + 1)[-MAX_ROUNDS // rounds :]

    def new(self) -> tuple[Integers, int]:
        """The origins that the member has not seen, and how many rounds they cover."""
        return self.origins[self.new_from :], 1 + int(self.ages()[self.new_from :].max(initial=0))

    def sample(self, origins: Integers, most: int) -> Integers:
        """At most so many of them, in their order."""
        return self.windows.sample(origins, most, self.rng())

    def blocks(self, origins: Integers) -> Iterator[Inputs]:
        size = block_size(self.windows)
        return (Inputs.gather(self.windows, origins[at : at + size]) for at in range(0, len(origins), size))


@dataclass(frozen=True)
class MemberOptions:
    incumbent: str | None = None
    chronos2: str = ""
    choices: Choices | None = None
    """For a kind that a search can propose. None stands for its defaults."""


class Trainer(ABC):
    needs: ClassVar[str] = "steps of a day or shorter"
    """What `suits` asks for, in words."""

    def suits(self, layout: Layout) -> bool:
        """Whether it can forecast such a task. The default needs weeks of days, so no step longer than a day."""
        return layout.long_lags > 1

    @abstractmethod
    def train(self, data: TrainingData, options: MemberOptions) -> Member: ...


class Updater(ABC):
    every: ClassVar[int]
    """After how many rounds it is due."""
    is_incremental: ClassVar[bool] = False
    """Whether it reads only the new windows, and so is cheap enough to run during validation."""

    @abstractmethod
    def update(self, member: Member, data: TrainingData) -> Member:
        """A pure function of its arguments. Raises NotUpdatedError if it cannot be done."""
