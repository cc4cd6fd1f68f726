"""The limits on waiting requests."""

import asyncio
import json
from contextlib import ExitStack

import httpx
import pytest

from swarmcast_serving.web import bodies, routes
from swarmcast_serving.web.backlog import Backlog, BusyError

MB = 1_000_000


def test_four_of_the_largest_bodies_fit_and_leave_room_for_a_small_one():
    backlog = Backlog()
    with ExitStack() as waiting:
        for _ in range(4):
            waiting.enter_context(backlog.slot())(bodies.LIMITS.body_bytes)
        with pytest.raises(BusyError, match="256,000,000 bytes"), backlog.slot() as reserve:
            reserve(bodies.LIMITS.body_bytes)
        waiting.enter_context(backlog.slot())(MB)


def test_the_257th_request_is_refused():
    backlog = Backlog()
    with ExitStack() as waiting:
        for _ in range(256):
            waiting.enter_context(backlog.slot())
        with pytest.raises(BusyError, match="256 requests"):
            waiting.enter_context(backlog.slot())


@pytest.mark.parametrize("path", ["/forecast", "/forecast/upload"])
def test_a_full_worker_asks_to_retry_and_answers_once_there_is_room(client, body, tmp_path, monkeypatch, path):
    monkeypatch.setattr(routes, "BACKLOG", Backlog(max_requests=1))
    with routes.BACKLOG.slot():
        reply = client.post(path, json=body)
        assert (reply.status_code, reply.headers["Retry-After"]) == (503, "5")
        assert "again in 5 seconds" in reply.json()["error"]
        assert client.get("/model").status_code == 200
    assert not (tmp_path / "issued").exists()
    assert client.post("/forecast", json=body).status_code == 200


def test_a_body_of_no_declared_size_counts_as_it_arrives(client, body, monkeypatch):
    content = json.dumps(body).encode()
    monkeypatch.setattr(routes, "BACKLOG", Backlog(max_bytes=2 * len(content)))
    with routes.BACKLOG.slot() as reserve:
        reserve(1)
        assert client.post("/forecast", content=iter([content])).status_code == 503
    assert client.post("/forecast", content=iter([content])).status_code == 200


def test_a_refused_request_gives_its_room_back(client, body, monkeypatch):
    monkeypatch.setattr(routes, "BACKLOG", Backlog(max_requests=1, max_bytes=2 * MB))
    assert [client.post("/forecast", content=b" " * MB).status_code for _ in range(3)] == [400] * 3
    assert client.post("/forecast", json=body).status_code == 200


@pytest.mark.usefixtures("client")
def test_a_body_that_stalls_is_given_up(monkeypatch):
    async def stalling():
        yield b"{"
        await asyncio.Event().wait()

    async def post():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(routes.app)) as client:
            return await client.post("http://localhost/forecast", content=stalling())

    monkeypatch.setattr(bodies, "STALL_SECONDS", 0.01)
    reply = asyncio.run(post())
    assert reply.status_code == 408
    assert "Check Content-Length" in reply.json()["error"]
