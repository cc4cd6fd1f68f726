"""What a search can choose for a member: which inputs it reads, and how it learns. The defaults were set by hand.

A member keeps its choices, since its updates have to follow them.
"""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from swarmcast.frozen import Frozen


class _Choices(Frozen):
    ignores: tuple[str, ...] = ()
    """The covariates that it does not read."""

    def ignored_among(self, covariates: Sequence[str]) -> list[int]:
        return [position for position, name in enumerate(covariates) if name in self.ignores]


class NetworkChoices(_Choices):
    """They hold for any network, beside the hyperparameters that its file declares."""

    kind: Literal["network"] = "network"
    season: bool = True
    """Whether it reads the time of year."""
    level: bool = True
    """Whether it reads how large the recent load is, beside that of training."""
    weeks: int = 4
    """How many earlier weeks it reads at the forecast step."""
    half_life: int | None = None
    """In days: of the chance that a window is drawn in training. None draws all alike."""
    weather_noise: float = 0.0
    """In standard deviations: by how much each training window's known covariates are shifted at random."""
    muon: bool = False
    """Whether Muon trains its hidden layers, in place of AdamW."""


class TreesChoices(_Choices):
    kind: Literal["trees"] = "trees"
    season: bool = True
    leaves: int = 31
    smallest_leaf: int = 30
    """In steps."""
    recent_weight: float = 3.0
    """How much more the latest day counts than an old one. The excess halves in a month."""


class LinearChoices(_Choices):
    kind: Literal["linear"] = "linear"
    season: bool = False
    half_life: int = 180
    """In days. The shorter it is, the faster updates follow a change."""
    ridge: float = 0.1
    weather_weight: float = 1.0
    """The size of the inputs that come from known covariates. Larger ones are held back less by the ridge penalty."""
    sharing: float = 0.4
    """An hour also learns from its neighbours, whose weight falls by a factor of e in so many hours."""
    large_error: float = 1.5
    """In typical errors. Larger ones are weighted down by their size, as in Huber's loss."""


class KernelChoices(_Choices):
    """The more an input weighs, the more sharply the response can bend with it."""

    kind: Literal["kernel"] = "kernel"
    season_weight: float = 1.0
    weather_weight: float = 1.0
    later_weight: float = 0.8
    """Of the known covariates after the first, together, beside that one."""
    half_life: int = 540
    ridge: float = 0.15
    large_error: float = 1.5
    """These three are the response's, and mean what they do for the linear model."""


Choices = Annotated[NetworkChoices | TreesChoices | LinearChoices | KernelChoices, Field(discriminator="kind")]
DEFAULT_CHOICES: dict[str, Choices] = {
    each.kind: each for each in (NetworkChoices(), TreesChoices(), LinearChoices(), KernelChoices())
}
"""By the kinds of member that a search can propose."""
