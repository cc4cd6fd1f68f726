"""Lets `mlflow.pyfunc.load_model` open a registered forecaster. Every version names this module, so it must stay."""

from typing import Any

import pandas as pd
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

from swarmcast.forecaster import Forecaster
from swarmcast.zones import as_text


class PyfuncForecaster:
    """Takes one table, in which the rows without a load are the future, and the keywords of `predict` as parameters."""

    def __init__(self, forecaster: Forecaster) -> None:
        self._forecaster = forecaster

    def predict(self, model_input: pd.DataFrame, params: dict[str, Any] | None = None) -> pd.DataFrame:
        options = {name: value for name, value in (params or {}).items() if value}
        history = model_input if self._forecaster.needs.history_columns else None
        forecast = self._forecaster.predict(history, model_input, **options)
        return forecast.assign(time=as_text(forecast["time"]))


def signature(forecaster: Forecaster) -> ModelSignature:
    def schema(columns: list[str]) -> Schema:
        return Schema([ColSpec("string" if name in ("time", "series") else "double", name) for name in columns])

    keys = ["time", "series"] if forecaster.needs.series else ["time"]
    return ModelSignature(
        inputs=schema(list(forecaster.needs.history_columns or forecaster.needs.future_columns)),
        outputs=schema([*keys, "load", *forecaster.manifest.task.band]),
        params=ParamSchema(
            [
                ParamSpec("day", "string", ""),
                *(ParamSpec(name, "boolean", False) for name in ("fallback", "new_series")),
            ]
        ),
    )


def _load_pyfunc(folder: str) -> PyfuncForecaster:
    return PyfuncForecaster(Forecaster.load(folder))
