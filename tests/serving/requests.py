"""What the tests of the service ask, and of whom."""

import asyncio
import json

import httpx

from swarmcast_serving.champion import Champion
from swarmcast_serving.folder import Version, publish
from swarmcast_serving.web.access_control import AccessControl
from swarmcast_serving.web.handler import ForecastHandler
from swarmcast_serving.web.routes import app

VERSION = Version(version="7", run_id="abc")
KEY = "a-key-for-these-tests"
DAY = "2023-06-15"


def tables_for(table):
    """Six weeks of history before DAY, and that day's weather."""
    wall = table["time"].dt.tz_localize(None)
    future = table[wall.dt.normalize() == DAY].drop(columns=["load", "kiln"])
    return table[wall.between("2023-05-04", DAY, inclusive="left")], future


def body_for(table):
    tables = zip(("history", "future"), tables_for(table), strict=True)
    return {field: json.loads(rows.to_json(orient="records", date_format="iso")) for field, rows in tables}


def in_process(forecaster, folder, address="127.0.0.1"):
    """The routes behind the gate, with no socket. `address` is the one at which requests seem to arrive."""
    publish(folder / "served", VERSION, forecaster)
    app.state.handler = ForecastHandler(Champion(folder / "served"), folder / "issued")
    transport = httpx.ASGITransport(AccessControl(app))

    async def answer(request):
        reply = await transport.handle_async_request(request)
        return httpx.Response(reply.status_code, headers=reply.headers, content=await reply.aread())

    mock = httpx.MockTransport(lambda request: asyncio.run(answer(request)))
    return httpx.Client(transport=mock, base_url=f"http://{address}:3000", trust_env=False)
