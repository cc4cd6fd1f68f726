"""The HTTP routes, and the responses to their errors."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse
from starlette.requests import ClientDisconnect

from swarmcast.errors import SwarmcastError, TooLargeError
from swarmcast.zones import local_time
from swarmcast_serving.schemas import ErrorReply, ForecastReply, ModelReply
from swarmcast_serving.web.access_control import DOCS_PATH, OPENAPI_PATH
from swarmcast_serving.web.backlog import RETRY_SECONDS, Backlog, BusyError
from swarmcast_serving.web.bodies import LIMITS, StalledError, parse_upload, read_body
from swarmcast_serving.web.description import JSON_BODY, PAGE_HTML, UPLOAD_BODY, describe
from swarmcast_serving.web.handler import ForecastHandler

Content = TypeVar("Content")

FORECAST_THREAD = ThreadPoolExecutor(1, "forecast")
"""Forecasts run in a thread, so that health checks go on. To run several at once, add workers.

Unlike a lock around a thread, it stays busy when BentoML gives up on a request whose forecast is still running.
"""
BACKLOG = Backlog()

ACCESS_RESPONSES: dict[int | str, dict[str, Any]] = {
    401: {"model": ErrorReply, "description": "The API key is missing or wrong."},
    403: {"model": ErrorReply, "description": "The service has no API key, and the caller or its Host would need one."},
}
FORECAST_RESPONSES: dict[int | str, dict[str, Any]] = ACCESS_RESPONSES | {
    200: {"model": ForecastReply, "description": "The forecast."},
    400: {"model": ErrorReply, "description": "The request is not enough to forecast from."},
    408: {"model": ErrorReply, "description": "The body stopped arriving."},
    413: {"model": ErrorReply, "description": "The request is beyond the limits that GET /model states."},
    503: {
        "model": ErrorReply,
        "description": "Too many requests are waiting. Nothing was forecast or recorded.",
        "headers": {"Retry-After": {"description": "Seconds to wait.", "schema": {"type": "integer"}}},
    },
    504: {"model": ErrorReply, "description": "BentoML gave up after 60 seconds, which include waiting in the queue."},
}

app = FastAPI(docs_url=None, redoc_url=None, openapi_url=None)


@app.post("/forecast", operation_id="forecast", responses=FORECAST_RESPONSES, openapi_extra=JSON_BODY)
async def forecast(request: Request) -> Response:
    """Forecast the load of one or many series, with its prediction interval."""
    with BACKLOG.slot() as reserve:
        return await _run_in_forecast_thread(_handler(request).answer_json, await read_body(request, reserve))


@app.post("/forecast/upload", operation_id="upload", responses=FORECAST_RESPONSES, openapi_extra=UPLOAD_BODY)
async def upload(request: Request) -> Response:
    """Forecast from files, in any form that `swarmcast inspect` reads."""
    with BACKLOG.slot() as reserve:
        files = await parse_upload(request.headers, await read_body(request, reserve))
        return await _run_in_forecast_thread(_handler(request).answer_upload, files)


@app.get("/model", operation_id="model", responses=ACCESS_RESPONSES)
async def model(request: Request) -> ModelReply:
    """Which version answers, and which inputs it needs."""
    champion = _handler(request).champion
    version, forecaster = champion.served
    return ModelReply(
        **version.identity,
        task=forecaster.manifest.task,
        fitted_on=forecaster.manifest.fitted_on,
        learnt_until=local_time(forecaster.learnt_until, forecaster.manifest.preparation.clock.timezone).isoformat(),
        unit=forecaster.unit.symbol,
        needs=forecaster.needs,
        limits=LIMITS,
        refused=champion.refusal,
    )


@app.get(OPENAPI_PATH, include_in_schema=False)
def description(request: Request) -> JSONResponse:
    """The names of series and columns are only for those who may ask for forecasts."""
    forecaster = _handler(request).champion.served.forecaster if request.scope.get("is_admitted") else None
    return JSONResponse(describe(app, forecaster))


@app.get(DOCS_PATH, include_in_schema=False)
async def page() -> HTMLResponse:
    return HTMLResponse(PAGE_HTML)


@app.exception_handler(SwarmcastError)
async def _refuse(_: Request, error: SwarmcastError) -> JSONResponse:
    return JSONResponse({"error": str(error)}, 413 if isinstance(error, TooLargeError) else 400)


@app.exception_handler(BusyError)
async def _busy(_: Request, error: BusyError) -> JSONResponse:
    message = f"The service is busy: {error}. Send this one again in {RETRY_SECONDS} seconds."
    return JSONResponse({"error": message}, 503, {"Retry-After": str(RETRY_SECONDS)})


@app.exception_handler(StalledError)
async def _stalled(_: Request, error: StalledError) -> JSONResponse:
    return JSONResponse({"error": str(error)}, 408, {"Connection": "close"})


@app.exception_handler(ClientDisconnect)
async def _disconnected(_: Request, __: ClientDisconnect) -> JSONResponse:
    return JSONResponse({"error": "The body was cut short. Send it again."}, 400)


def _handler(request: Request) -> ForecastHandler:
    handler: ForecastHandler = request.app.state.handler
    return handler


async def _run_in_forecast_thread(answer: Callable[[Content], bytes], content: Content) -> Response:
    reply = await asyncio.get_running_loop().run_in_executor(FORECAST_THREAD, answer, content)
    return Response(reply, media_type="application/json")
