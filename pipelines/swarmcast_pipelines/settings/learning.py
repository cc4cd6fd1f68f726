"""The settings of the members, and of updates."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, field_validator

from swarmcast.clock import DAY, Duration
from swarmcast.frozen import Frozen

MemberKind = Literal["network", "trees", "linear", "kernel", "chronos2"]
MemberKinds = Annotated[
    tuple[MemberKind, ...], BeforeValidator(lambda kinds: [kinds] if isinstance(kinds, str) else kinds)
]


class Ensemble(Frozen):
    """The kinds of model in each finalist. Their weights follow their recent errors."""

    members: MemberKinds = Field(default=("network", "trees", "linear", "kernel"), min_length=1)
    """Any of network (the search's), trees, linear, kernel and chronos2, which needs the extra `pretrained`. With
    network alone and `update.every: never`, a finalist is the plain mean of its networks."""
    chronos2: str = Field(default="amazon/chronos-2", min_length=1)
    """Its name on the Hugging Face Hub, or a folder."""

    @field_validator("members")
    @classmethod
    def _each_once(cls, kinds: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(kinds))


class Updates(Frozen):
    """How the forecaster goes on learning."""

    every: Duration | Literal["never"] = Duration(count=1, unit="d")
    """How often `swarmcast update` is run, such as 1d or 1w, which the backtest does too. In format 1 of this file
    the default is never."""

    @field_validator("every", mode="before")
    @classmethod
    def _whole_days(cls, every: object) -> object:
        if every == "never":
            return every
        try:
            if not (duration := Duration.model_validate(every)).length % DAY:
                return duration
        except ValueError:
            pass
        raise ValueError(f"{every!r} is neither never nor a whole number of days, such as 1d or 1w")
