"""The BentoML service.

Its routes are a mounted FastAPI app. BentoML's own routes parse a body of any size, and log a traceback for a typo.
"""

import logging
import os
import sys
from pathlib import Path
from typing import Any, cast

import bentoml
import click
from starlette.applications import Starlette

from swarmcast.errors import SwarmcastError
from swarmcast_serving import WORKERS_VARIABLE
from swarmcast_serving.access import LOOPBACK, check_host
from swarmcast_serving.champion import Champion
from swarmcast_serving.control_ports import close_control_ports
from swarmcast_serving.folder import FOLDER_IN_BENTO, FOLDER_VARIABLE, load_champion
from swarmcast_serving.issued import ISSUED_VARIABLE
from swarmcast_serving.web.access_control import AccessControl
from swarmcast_serving.web.draining import DrainRefusedBody
from swarmcast_serving.web.handler import ForecastHandler
from swarmcast_serving.web.labels import limit_endpoint_labels
from swarmcast_serving.web.metrics import model_metrics
from swarmcast_serving.web.routes import app

os.environ.setdefault("BENTOML_DO_NOT_TRACK", "true")


def _workers() -> int:
    text = os.environ.get(WORKERS_VARIABLE) or "1"
    if not text.isdecimal() or int(text) < 1:
        sys.exit(f"Error: {WORKERS_VARIABLE} is {text!r}. Set it to a number of processes, such as 2.")
    return int(text)


def _forecasters() -> Path:
    return Path(os.environ.get(FOLDER_VARIABLE) or Path(__file__).parents[1] / FOLDER_IN_BENTO)


def _issued() -> Path:
    """Not inside the Bento, which may be read-only and is deleted with its version."""
    home = os.environ.get("BENTOML_HOME") or Path.home() / "bentoml"
    return Path(os.environ.get(ISSUED_VARIABLE) or Path(home, "issued"))


class ServiceWithBoundedLabels(bentoml.Service[Any]):
    """`add_asgi_middleware` will not do for this: what it adds runs after BentoML has labelled the request."""

    def to_asgi(self, is_main: bool = True) -> Starlette:
        server = cast("Starlette", super().to_asgi(is_main))
        limit_endpoint_labels(server, app.routes)
        return server


@bentoml.service(
    name="swarmcast",
    service_class=ServiceWithBoundedLabels,
    workers=_workers(),
    http={"host": LOOPBACK},
    envs=[{"name": "BENTOML_DO_NOT_TRACK", "value": "true"}],
)
@bentoml.asgi_app(app)
class Swarmcast:
    """Load forecasts from the champion."""

    @bentoml.on_deployment
    @staticmethod
    def check() -> None:
        """Runs before the port is bound. A worker that failed instead would be started again for ever."""
        command = click.get_current_context(silent=True)
        try:
            check_host((command and command.params.get("host")) or LOOPBACK)
            load_champion(_forecasters())
        except SwarmcastError as error:
            sys.exit(f"Error: {error}")
        close_control_ports()

    def __init__(self) -> None:
        self._champion = Champion(_forecasters())
        self._champion.watch()
        app.state.handler = ForecastHandler(self._champion, _issued())
        logging.getLogger("bentoml.swarmcast").info(
            "Version %s answers. Forecasts are recorded in %s.", self._champion.served.version.version, _issued()
        )

    @bentoml.on_shutdown
    def stop(self) -> None:
        self._champion.stop()

    def __metrics__(self, content: str) -> str:
        return content + model_metrics(self._champion)


Swarmcast.add_asgi_middleware(DrainRefusedBody)  # type: ignore[attr-defined]
Swarmcast.add_asgi_middleware(AccessControl)  # type: ignore[attr-defined]
