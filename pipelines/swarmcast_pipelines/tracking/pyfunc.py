"""Lets `mlflow.pyfunc.load_model` open a registered forecaster.

Every version imports this module by name, so it must stay. It also runs where no other module of this package is.
"""

import importlib
from contextlib import suppress
from functools import cache
from typing import Any

import pandas as pd
from mlflow.models import ModelSignature
from mlflow.types import ColSpec, ParamSchema, ParamSpec, Schema

from swarmcast.forecaster import Forecaster
from swarmcast.zones import as_text

LOADERS = (__name__, "swarmcast_loader")
"""The `loader_module` of versions without their own code, and of those with it."""


class PyfuncForecaster:
    """Takes one table, in which the rows without a load are the future, and the keywords of `predict` as parameters."""

    def __init__(self, forecaster: Forecaster) -> None:
        self._forecaster = forecaster

    def predict(self, model_input: pd.DataFrame, params: dict[str, Any] | None = None) -> pd.DataFrame:
        options = {name: value for name, value in (params or {}).items() if value or name == "groups"}
        history = model_input if self._forecaster.needs.history_columns else None
        forecast = self._forecaster.predict(history, model_input, **options)
        return forecast.assign(time=as_text(forecast["time"]))


def signature(forecaster: Forecaster) -> ModelSignature:
    def schema(columns: list[str]) -> Schema:
        return Schema([ColSpec("string" if name in ("time", "series") else "double", name) for name in columns])

    keys = ["time", "series"] if forecaster.needs.series else ["time"]
    return ModelSignature(
        inputs=schema(list(forecaster.needs.history_columns or forecaster.needs.future_columns)),
        outputs=schema([*keys, "load", *forecaster.manifest.task.interval_columns, "mean"]),
        params=ParamSchema(
            [
                # MLflow has no empty default, so "" and 0 stand for a keyword that is left out.
                *(ParamSpec(name, "string", "") for name in ("issued_at", "day")),
                ParamSpec("days", "long", 0),
                *(ParamSpec(name, "boolean", False) for name in ("fallback", "new_series")),
                *([ParamSpec("groups", "boolean", True)] if forecaster.needs.groups else []),
            ]
        ),
    )


def _load_pyfunc(folder: str) -> PyfuncForecaster:
    _accept_integers()
    return PyfuncForecaster(Forecaster.load(folder))


@cache
def _accept_integers() -> None:
    """Converts them ahead of MLflow's check, which refuses int64 for a double before the model sees it.

    MLflow has no hook for this, and a signature of `AnyType` would keep its server from reading CSV. Models of other
    loaders are left alone.
    """
    # The attribute `mlflow.pyfunc` may be a lazy stand-in for the module.
    pyfunc: Any = importlib.import_module("mlflow.pyfunc")
    check = getattr(pyfunc, "_validate_prediction_input", None)
    if check is None:
        return

    def converting(data: Any, *arguments: Any, **options: Any) -> Any:
        is_ours = any(isinstance(argument, str) and argument in LOADERS for argument in arguments)
        return check(_without_integers(data) if is_ours else data, *arguments, **options)

    pyfunc._validate_prediction_input = converting


def _without_integers(data: Any) -> Any:
    if isinstance(data, list | dict):
        # If it is not a table, MLflow's own check says so.
        with suppress(ValueError):
            data = pd.DataFrame(data)
    if not isinstance(data, pd.DataFrame):
        return data
    integers = [name for name, dtype in data.infer_objects().dtypes.items() if pd.api.types.is_integer_dtype(dtype)]
    return data.astype({name: "str" if name == "series" else "float64" for name in integers})
