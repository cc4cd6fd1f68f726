"""What a member of an ensemble is, and what it reads."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from swarmcast.arrays import Flags, Floats, Integers
from swarmcast.formats.v2.kernel_inputs import KernelInputs
from swarmcast.formats.v2.step_inputs import StepInputs
from swarmcast.windows.batch import Batch, ScaledBatch
from swarmcast.windows.windows import Windows


@dataclass(frozen=True)
class Inputs:
    """Some windows, gathered once for all members."""

    windows: Windows
    origins: Integers
    replayed: Flags
    """Earlier forecasts that are made again. They may read only `REPLAYED_LONG_LAGS` long seasons back."""
    scaled: ScaledBatch

    @classmethod
    def gather(cls, windows: Windows, origins: Integers, replayed: Flags | None = None) -> Self:
        flags = np.zeros(len(origins), dtype=bool) if replayed is None else replayed
        return cls(windows, origins, flags, windows.gather(origins, replayed))

    def take(self, rows: Integers) -> Self:
        batch = Batch(*(values[rows] for values in self.scaled.batch))
        scaled = ScaledBatch(batch, self.scaled.centre[rows], self.scaled.scale[rows])
        return type(self)(self.windows, self.origins[rows], self.replayed[rows], scaled)

    def batch(self, lookback: int) -> Batch[Floats]:
        """With only so many past steps."""
        batch = self.scaled.batch
        return batch._replace(past=batch.past[:, -lookback:], past_mask=batch.past_mask[:, -lookback:])

    @cached_property
    def by_step(self) -> StepInputs:
        return StepInputs(self.windows, self.origins, self.scaled)

    @cached_property
    def by_day(self) -> KernelInputs:
        return KernelInputs(self.windows, self.origins, self.scaled)

    def actual(self) -> Floats:
        """Window by step: the trusted load in the batch's scale, or NaN. For learning, never for forecasting."""
        return self.scaled.to_scaled(self.windows.actual(self.origins))


@dataclass(frozen=True)
class Member(ABC):
    """One trained model. A kind of member subclasses this, and is listed in `MEMBER_KINDS`."""

    content: bytes = field(repr=False)
    """All that it has learnt, as the content of one file. Never a pickle: loading a forecaster must run no code."""
    lookback: int = 1
    """How many past steps of the batch it reads."""

    kind: ClassVar[str]
    """Its name in `forecaster.json` and in reports."""
    suffix: ClassVar[str]
    """Of its file."""
    has_interval: ClassVar[bool] = False
    """Whether it gives every quantile, or the median alone."""
    is_slow: ClassVar[bool] = False
    """Whether a forecast takes so long that earlier days are not replayed with it."""
    context_steps: ClassVar[int] = 0
    """How much history it can use, if that is more than other members need."""
    requirements: ClassVar[tuple[str, ...]] = ()
    """The distributions that it needs, beyond those of every forecaster."""

    @abstractmethod
    def forecast(self, inputs: Inputs) -> Floats:
        """Window by step by quantile, in the batch's scale. Without an interval, the last axis has only the median.

        A window's forecast must not depend on the others. It is NaN if the inputs allow none.
        """

    def __getstate__(self) -> dict[str, object]:
        """What a kind builds from its content, such as a session of a runtime, stays in the process that built it."""
        return {"content": self.content, "lookback": self.lookback}
