"""Lets in those who may ask, before a byte of their body is read."""

import hmac

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from swarmcast_serving.access import KEY_VARIABLE, OPT_OUT_VARIABLE, api_key, is_loopback, is_opted_out

DESCRIPTION = "/openapi.json"
PAGE = "/docs"
REPLACED = {"/": PAGE, "/docs.json": DESCRIPTION}
"""BentoML's own page runs a tracker, and its description has neither the champion's columns nor the key."""
OPEN_PATHS = frozenset({"/livez", "/healthz", "/readyz", "/metrics", PAGE, DESCRIPTION})
OPEN_FOLDER = "/static_content/"


class Gate:
    def __init__(self, app: ASGIApp) -> None:
        self._app, self._key, self._is_opted_out = app, api_key(), is_opted_out()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        refusal = self._refusal(scope)
        path: str = REPLACED.get(scope["path"]) or scope["path"]
        if refusal and path not in OPEN_PATHS and not path.startswith(OPEN_FOLDER):
            return await refusal(scope, receive, send)
        return await self._app({**scope, "path": path, "is_admitted": refusal is None}, receive, send)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        headers = Headers(scope=scope)
        if self._key:
            scheme, _, token = headers.get("authorization", "").partition(" ")
            offered = token.strip() if scheme.lower() == "bearer" else headers.get("x-api-key", "")
            if hmac.compare_digest(offered.encode(), self._key.encode()):
                return None
            message = "Authorization: the API key is missing or wrong. Send the header `Authorization: Bearer KEY`."
            return JSONResponse({"error": message}, 401, {"WWW-Authenticate": "Bearer"})
        if self._is_opted_out:
            return None
        # The check at the start sees only `bentoml serve`. This one holds however the service was started.
        address, port = scope.get("server") or ("", None)
        if port is not None and not is_loopback(address):
            message = f"This service has no API key. Start it with {KEY_VARIABLE}, or with {OPT_OUT_VARIABLE}=1."
            return JSONResponse({"error": message}, 403)
        # Any page that the operator has open could otherwise post to loopback, and so write to the record.
        if scope["method"] == "POST" and headers.get("sec-fetch-site") == "cross-site":
            return JSONResponse({"error": f"Pages of other sites need an API key. Set {KEY_VARIABLE}."}, 403)
        return None
