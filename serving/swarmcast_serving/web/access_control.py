"""Middleware that checks a request's API key, Host and Origin, before any of its body is read."""

import base64
import hmac

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from swarmcast.errors import quoted
from swarmcast_serving.access import KEY_VARIABLE, OPT_OUT_VARIABLE, api_key, is_loopback, is_opted_out
from swarmcast_serving.hosts import HOSTS_VARIABLE, is_allowed_host, is_allowed_origin, listed_hosts

OPENAPI_PATH = "/openapi.json"
DOCS_PATH = "/docs"
REWRITTEN_PATHS = {"/": DOCS_PATH, "/docs.json": OPENAPI_PATH}
"""BentoML's own page runs a tracker, and its description has neither the champion's columns nor the key."""
HEALTH_PATHS = frozenset({"/livez", "/healthz", "/readyz"})
"""These reveal only that the service is up, so a load balancer may request them under any host name."""
OPEN_PATHS = HEALTH_PATHS | {"/metrics", DOCS_PATH, OPENAPI_PATH}
STATIC_FOLDER = "/static_content/"
DASHBOARD_PATH, LATEST_PATH = "/dashboard", "/forecast/latest"
BROWSER_PATHS = frozenset({DASHBOARD_PATH, LATEST_PATH})
"""These also take the key as the password of HTTP Basic, for which a browser asks. It then sends the password unasked,
even for other sites' pages, so no route that changes anything may accept it."""


class AccessControl:
    def __init__(self, app: ASGIApp) -> None:
        self._app, self._key, self._is_opted_out, self._hosts = app, api_key(), is_opted_out(), listed_hosts()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # No route takes a WebSocket, and one would bypass the checks below.
        if scope["type"] == "websocket":
            return await WebSocketClose()(scope, receive, send)
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        path: str = REWRITTEN_PATHS.get(scope["path"]) or scope["path"]
        if path not in HEALTH_PATHS and (refusal := self._host_refusal(headers)):
            return await refusal(scope, receive, send)
        refusal = self._refusal(scope, headers)
        if refusal and path not in OPEN_PATHS and not path.startswith(STATIC_FOLDER):
            return await refusal(scope, receive, send)
        return await self._app({**scope, "path": path, "is_admitted": refusal is None}, receive, send)

    def _host_refusal(self, headers: Headers) -> JSONResponse | None:
        host = headers.get("host", "")
        # Behind a gateway, only the operator can know the service's names.
        if self._key or (self._is_opted_out and not self._hosts) or is_allowed_host(host, self._hosts):
            return None
        message = (
            f"Host: {quoted(host)} is not a name of this service, which has no API key. Ask for localhost, or start "
            f"the service with that name in {HOSTS_VARIABLE}, or with {KEY_VARIABLE}."
        )
        return JSONResponse({"error": message}, 403)

    def _refusal(self, scope: Scope, headers: Headers) -> JSONResponse | None:
        if self._key:
            scheme, _, token = headers.get("authorization", "").partition(" ")
            offered = token.strip() if scheme.lower() == "bearer" else headers.get("x-api-key", "")
            if hmac.compare_digest(offered.encode(), self._key.encode()):
                return None
            if scope["method"] == "GET" and scope["path"] in BROWSER_PATHS:
                return _browser_refusal(token if scheme.lower() == "basic" else "", self._key)
            message = "Authorization: the API key is missing or wrong. Send the header `Authorization: Bearer KEY`."
            return JSONResponse({"error": message}, 401, {"WWW-Authenticate": "Bearer"})
        if self._is_opted_out:
            return None
        # The check at the start sees only `bentoml serve`. This one holds however the service was started.
        address, port = scope.get("server") or ("", None)
        if port is not None and not is_loopback(address):
            message = f"This service has no API key. Start it with {KEY_VARIABLE}, or with {OPT_OUT_VARIABLE}=1."
            return JSONResponse({"error": message}, 403)
        # Any page that the operator has open could otherwise post to loopback, and so record forecasts.
        return self._cross_site_refusal(headers) if scope["method"] == "POST" else None

    def _cross_site_refusal(self, headers: Headers) -> JSONResponse | None:
        if headers.get("sec-fetch-site") == "cross-site":
            return JSONResponse({"error": f"Pages of other sites need an API key. Set {KEY_VARIABLE}."}, 403)
        # Over plain HTTP, browsers send that header to loopback names only. With a post they always send Origin.
        if "sec-fetch-site" in headers or "origin" not in headers:
            return None
        if is_allowed_origin(headers["origin"], headers.get("host", ""), self._hosts):
            return None
        message = (
            f"Origin: {quoted(headers['origin'])} is not a page of this service, which has no API key. Start the "
            f"service with that name in {HOSTS_VARIABLE}, or with {KEY_VARIABLE}."
        )
        return JSONResponse({"error": message}, 403)


def _browser_refusal(credentials: str, key: str) -> JSONResponse | None:
    try:
        password = base64.b64decode(credentials).partition(b":")[2]
    except ValueError:
        password = b""
    if hmac.compare_digest(password, key.encode()):
        return None
    message = (
        "Authorization: the API key is missing or wrong. In a browser, reload and give any user name, with the key as "
        "the password. From a program, send the header `Authorization: Bearer KEY`."
    )
    refusal = JSONResponse({"error": message}, 401, {"WWW-Authenticate": "Bearer"})
    refusal.headers.append("WWW-Authenticate", 'Basic realm="Swarmcast: any user name, and the API key"')
    return refusal
