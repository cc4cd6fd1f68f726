"""The HTTP service."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import bentoml
import pandas as pd
from fastapi import Depends, FastAPI
from fastapi.responses import JSONResponse
from pydantic import ConfigDict, Field

from swarmcast.errors import InputError
from swarmcast.zones import as_text
from swarmcast_serving.champion import Champion
from swarmcast_serving.folder import FOLDER_IN_BENTO, FOLDER_VARIABLE
from swarmcast_serving.issued import ISSUED_VARIABLE, record
from swarmcast_serving.schemas import ForecastReply, ModelReply, Reading, Row

os.environ.setdefault("BENTOML_DO_NOT_TRACK", "true")

# BentoML's own routes are all POST, so GET /model lives in a mounted app.
description_app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)


class ForecastRequest(bentoml.IODescriptor):
    model_config = ConfigDict(extra="forbid")

    history: list[Reading] = Field(description="The readings up to the issue time. Later ones are ignored.")
    future: list[Row] | None = Field(default=None, description="The known covariates of the forecast period.")
    day: str | None = Field(default=None, description="The local day. By default, the one after the last reading.")


@bentoml.service(name="swarmcast", http={"host": "127.0.0.1"}, envs=[{"name": "BENTOML_DO_NOT_TRACK", "value": "true"}])
@bentoml.asgi_app(description_app)
class Swarmcast:
    """Load forecasts from the champion."""

    def __init__(self) -> None:
        folder = os.environ.get(FOLDER_VARIABLE, Path(__file__).parents[1] / FOLDER_IN_BENTO)
        self._champion = Champion(Path(folder))
        self._champion.watch()
        self._issued = Path(os.environ.get(ISSUED_VARIABLE, Path(folder) / "issued"))

    @bentoml.api(input_spec=ForecastRequest, output_spec=ForecastReply)
    def forecast(self, **request: Any) -> ForecastReply | JSONResponse:
        """Forecast the load, with its band."""
        version, forecaster = self._champion.served
        try:
            forecast = forecaster.issue(
                _as_table(request["history"]), _as_table(request["future"] or []), day=request["day"]
            )
        except InputError as error:
            # Raising would make BentoML log a traceback for what is the caller's mistake.
            return JSONResponse({"error": str(error)}, status_code=400)
        record(self._issued, version, forecast)
        return ForecastReply(
            day=forecast.day.isoformat(),
            model=version,
            forecast=forecast.table.assign(time=as_text(forecast.table["time"])).to_dict("records"),
            warnings=list(forecast.warnings),
        )

    def describe(self) -> ModelReply:
        version, forecaster = self._champion.served
        manifest = forecaster.manifest
        return ModelReply(
            **dict(version),
            task=manifest.task,
            fitted_on=manifest.fitted_on,
            needs=forecaster.needs,
            refused=self._champion.refusal,
        )


@description_app.get("/model")
async def model(service: Annotated[Any, Depends(bentoml.get_current_service)]) -> ModelReply:
    """Which version answers, and which inputs it needs."""
    reply: ModelReply = service.describe()
    return reply


def _as_table(rows: Sequence[Row]) -> pd.DataFrame:
    return pd.DataFrame([row.model_dump(exclude_unset=True) for row in rows])
