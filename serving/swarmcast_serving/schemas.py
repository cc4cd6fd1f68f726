"""The bodies of requests and replies."""

from pydantic import BaseModel, ConfigDict, Field

from swarmcast.inputs.needs import Needs
from swarmcast.preparing.splits import Period
from swarmcast.tasks import Task
from swarmcast_serving.folder import Refusal, Version


class Row(BaseModel):
    """One interval. Covariates are further keys, under their column names."""

    model_config = ConfigDict(extra="allow", allow_inf_nan=False, use_attribute_docstrings=True)

    __pydantic_extra__: dict[str, float | str | None] = Field(init=False)

    time: str = Field(examples=["2014-12-31T23:00:00+00:00"])
    """The start of the interval in ISO 8601. Without an offset, it is local time."""
    series: str | int | None = Field(default=None, exclude_if=lambda name: name is None)


class Reading(Row):
    load: float | None = None
    """Null where there is no reading."""


class ForecastStep(Row):
    """One interval of the forecast. The quantiles are further keys: `q10` and `q90` by default."""

    load: float


class ForecastReply(BaseModel):
    day: str
    model: Version
    forecast: list[ForecastStep]
    warnings: list[str]


class ModelReply(Version):
    task: Task
    fitted_on: Period
    needs: Needs
    refused: Refusal | None
