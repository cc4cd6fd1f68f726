"""What a caller gave, on the forecaster's grid."""

from dataclasses import dataclass

from swarmcast.inputs.needs import Needs
from swarmcast.inputs.timing import Timing
from swarmcast.preparing.panel import Panel
from swarmcast.preparing.prepared import Preparation
from swarmcast.windows.layout import Layout


@dataclass(frozen=True)
class Request:
    raw: Panel
    cleaned: Panel
    """Runs to the end of the forecast, and holds no measurement later than the issue time."""
    timing: Timing
    issue: int
    """The first step that has not ended by the issue time."""
    start: int
    """The first step to forecast."""
    layout: Layout
    preparation: Preparation
    needs: Needs
    doubts: tuple[str, ...]
    """About how the rows were read."""

    @property
    def read(self) -> slice:
        """The past steps that reach the networks."""
        return slice(self.start - self.needs.min_history_steps, self.issue)

    @property
    def recent(self) -> slice:
        """The last long season."""
        return slice(max(self.issue - self.layout.long_season, 0), self.issue)

    def show(self, step: int) -> str:
        return self.raw.clock.show(self.raw.times[step])
