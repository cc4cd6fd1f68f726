"""What a member of an ensemble is."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

from swarmcast.arrays import Floats
from swarmcast.windows.batch import Batch


@dataclass(frozen=True)
class Member(ABC):
    """One trained model. A kind of member subclasses this, and is listed in `MEMBER_KINDS`."""

    content: bytes = field(repr=False)
    """All that it has learnt, as the content of one file. Never a pickle: loading a forecaster must run no code."""
    lookback: int
    """How many past steps it reads."""

    kind: ClassVar[str]
    """Its name in `forecaster.json`."""
    suffix: ClassVar[str]
    """Of its file."""

    @abstractmethod
    def forecast(self, batch: Batch[Floats]) -> Floats:
        """Window by step by quantile, in the batch's scale. A window's forecast must not depend on the others."""

    def __getstate__(self) -> dict[str, object]:
        """What a kind builds from its content, such as a session of a runtime, stays in the process that built it."""
        return {"content": self.content, "lookback": self.lookback}
