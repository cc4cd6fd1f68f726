"""Bounds the label `endpoint` of BentoML's metrics, which would otherwise take every path that anyone asks for."""

from collections.abc import Iterable

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.routing import BaseRoute, Route
from starlette.types import ASGIApp, Receive, Scope, Send

from swarmcast_serving.web.access_control import STATIC_FOLDER

OTHER = "other"


def limit_endpoint_labels(server: Starlette, mounted: Iterable[BaseRoute]) -> None:
    """BentoML counts requests in its outermost middleware. That one sees the label, and inner ones the real path."""
    paths = frozenset(route.path for route in (*server.routes, *mounted) if isinstance(route, Route))
    counting, *within = server.user_middleware
    server.user_middleware = [Middleware(_with_label, paths), counting, Middleware(_with_path), *within]


def _with_label(app: ASGIApp, paths: frozenset[str]) -> ASGIApp:
    async def call(scope: Scope, receive: Receive, send: Send) -> None:
        if "path" in scope and (path := scope["path"]) not in paths:
            scope = {**scope, "path": STATIC_FOLDER if path.startswith(STATIC_FOLDER) else OTHER, "real_path": path}
        await app(scope, receive, send)

    return call


def _with_path(app: ASGIApp) -> ASGIApp:
    async def call(scope: Scope, receive: Receive, send: Send) -> None:
        await app({**scope, "path": scope["real_path"]} if "real_path" in scope else scope, receive, send)

    return call
