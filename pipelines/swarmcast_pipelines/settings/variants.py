"""The settings of the variants."""

import copy
import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from swarmcast.errors import listed
from swarmcast.frozen import Frozen

Regression = Literal["linear_regression", "random_forest"]
PREPARATION_SECTIONS = ("covariates", "calendar", "cleaning", "filter", "split")
CHANGEABLE_SECTIONS = ("seed", *PREPARATION_SECTIONS, "task", "training")


class Variant(Frozen):
    """What the winner is compared with: a network with default hyperparameters and changed settings, or a baseline."""

    set: dict[str, Any] = Field(default={})
    """Settings by dotted key. Each replaces all that it names, so `training: {}` restores that section's defaults."""
    baseline: Regression | None = None
    """A model other than a network. Empty: the first of training.networks, with its default hyperparameters."""
    window: int | None = Field(default=None, ge=1, le=10_000)
    """How many past steps a baseline reads. Empty: a day, or one step if steps are longer."""
    step_inputs: Literal["all", "none"] = "all"
    """Whether a baseline also reads the lags, known covariates and calendar of the forecast steps."""

    @field_validator("set")
    @classmethod
    def _same_readings(cls, changes: dict[str, Any]) -> dict[str, Any]:
        for key in changes:
            if key.partition(".")[0] not in CHANGEABLE_SECTIONS:
                raise ValueError(f"a variant cannot set {key!r}. It can change {listed(CHANGEABLE_SECTIONS)}")
        return changes

    @model_validator(mode="after")
    def _nothing_ignored(self) -> Self:
        if self.baseline is None and (self.window or self.step_inputs != "all"):
            raise ValueError("window and step_inputs are a baseline's. For a network, set training.hyperparameters")
        return self

    def applied_to(self, values: dict[str, Any]) -> dict[str, Any]:
        """`values` are the project's settings, as params.yaml nests them."""
        return with_changes(values | {"variants": {}}, self.set)


def with_changes(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of nested settings, in which each dotted key of `changes` has its new value."""
    changed = copy.deepcopy(dict(values))
    for key, value in changes.items():
        *sections, name = key.split(".")
        section = changed
        for inner in sections:
            if not isinstance(section.get(inner), dict):
                section[inner] = {}
            section = section[inner]
        section[name] = copy.deepcopy(value)
    return changed


def _by_name(variants: object) -> object:
    if not isinstance(variants, dict):
        return {} if variants in (None, []) else variants
    for name in variants:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,59}", str(name)):
            raise ValueError(f"{name!r} cannot name a variant. Use letters, digits, dashes and underscores")
    return {str(name): {} if variant is None else variant for name, variant in variants.items()}


Variants = Annotated[dict[str, Variant], BeforeValidator(_by_name)]
