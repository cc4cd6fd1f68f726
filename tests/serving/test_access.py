import socket

import pytest

from swarmcast import SettingsError
from swarmcast_serving.access import KEY_VARIABLE, OPT_OUT_VARIABLE, check_host
from swarmcast_serving.hosts import HOSTS_VARIABLE
from tests.serving.requests import KEY, in_process

NOT_LOOPBACK = "192.0.2.1"
"""Reserved for documentation. It is only ever a label here: nothing binds it or connects to it."""


@pytest.fixture(autouse=True)
def _no_key(monkeypatch):
    for variable in (KEY_VARIABLE, OPT_OUT_VARIABLE, HOSTS_VARIABLE):
        monkeypatch.delenv(variable, raising=False)


def test_loopback_needs_no_key():
    assert [check_host(host) for host in ("localhost", "127.0.0.2", "::1")] == ["127.0.0.1", "127.0.0.2", "::1"]


@pytest.mark.parametrize("host", ["0.0.0.0", "::", NOT_LOOPBACK])
@pytest.mark.parametrize(("variable", "value"), [(KEY_VARIABLE, KEY), (OPT_OUT_VARIABLE, "1")])
def test_any_other_address_needs_a_key_or_the_opt_out(monkeypatch, host, variable, value):
    monkeypatch.setenv(KEY_VARIABLE, " ")
    monkeypatch.setenv(OPT_OUT_VARIABLE, "0")
    with pytest.raises(SettingsError, match=f"{KEY_VARIABLE}.*{OPT_OUT_VARIABLE}"):
        check_host(host)
    monkeypatch.setenv(variable, value)
    assert check_host(host) == host


def test_a_short_key_is_refused_and_not_shown(monkeypatch):
    monkeypatch.setenv(KEY_VARIABLE, "hunter2")
    with pytest.raises(SettingsError, match="at least 16") as refusal:
        check_host("127.0.0.1")
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 401),
        ({"Authorization": "Bearer wrong"}, 401),
        ({"Authorization": "Bearer é".encode()}, 401),
        ({"Authorization": f"Bearer {KEY}"}, 200),
        ({"X-API-Key": KEY}, 200),
    ],
)
def test_with_a_key_only_its_holders_get_forecasts_or_names(trained, tmp_path, monkeypatch, body, headers, status):
    monkeypatch.setenv(KEY_VARIABLE, KEY)
    client = in_process(trained("meters").folder, tmp_path)
    assert client.post("/forecast", json=body, headers=headers).status_code == status
    assert client.get("/model", headers=headers).status_code == status
    description = client.get("/docs.json", headers=headers)
    assert (description.status_code, "=town" in description.text) == (200, status == 200)


@pytest.mark.parametrize(("opt_out", "status"), [("", 403), ("1", 200)])
def test_a_service_that_slipped_past_the_check_still_turns_others_away(trained, tmp_path, monkeypatch, opt_out, status):
    monkeypatch.setenv(OPT_OUT_VARIABLE, opt_out)
    assert in_process(trained("meters").folder, tmp_path, NOT_LOOPBACK).get("/model").status_code == status


def test_a_page_of_another_site_cannot_write_to_the_record(client, body):
    assert client.post("/forecast", json=body, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
    assert client.post("/forecast", json=body, headers={"Sec-Fetch-Site": "same-origin"}).status_code == 200


OWN_NAMES = ["localhost:3000", "LOCALHOST.", "127.0.0.1:8080", "[::1]:3000", NOT_LOOPBACK, "grid.localhost", ""]
OTHER_NAMES = ["rebound.example:3000", "localhost.example", "127.0.0.1.example", "localhost@rebound.example", "[", "*"]


def status_under(client, host, path="/model"):
    return client.get(path, headers={"Host": host}).status_code


def test_without_a_key_it_answers_only_under_names_that_no_stranger_owns(client):
    own = [*OWN_NAMES, socket.gethostname()]
    assert [host for host in own + OTHER_NAMES if status_under(client, host) == 200] == own


def test_a_rebound_page_can_neither_read_nor_write_and_the_refusal_names_the_remedy(client, body, tmp_path):
    reply = client.post("/forecast", json=body, headers={"Host": "rebound.example", "Sec-Fetch-Site": "same-origin"})
    assert reply.status_code == 403
    assert "'rebound.example'" in reply.json()["error"]
    assert HOSTS_VARIABLE in reply.json()["error"]
    assert not (tmp_path / "issued").exists()
    assert {status_under(client, "rebound.example", path) for path in ("/", "/docs.json", "/metrics")} == {403}


@pytest.mark.parametrize("opt_out", ["", "1"])
def test_the_operator_lists_more_names(trained, tmp_path, monkeypatch, opt_out):
    monkeypatch.setenv(OPT_OUT_VARIABLE, opt_out)
    monkeypatch.setenv(HOSTS_VARIABLE, "Forecast.example:443, *.grid.example")
    client, own = in_process(trained("meters").folder, tmp_path), ["forecast.example", "a.grid.example:80", *OWN_NAMES]
    others = ["offgrid.example", "forecast.example.rebound.example", *OTHER_NAMES]
    assert [host for host in own + others if status_under(client, host) == 200] == own


@pytest.mark.parametrize(("variable", "value"), [(KEY_VARIABLE, KEY), (OPT_OUT_VARIABLE, "1")])
def test_a_container_is_reached_under_any_name(trained, tmp_path, monkeypatch, body, variable, value):
    monkeypatch.setenv(variable, value)
    client = in_process(trained("meters").folder, tmp_path, NOT_LOOPBACK)
    for host in ("service:3000", "swarmcast.swarmcast.svc", "localhost:8080"):
        assert client.post("/forecast", json=body, headers={"Host": host, "X-API-Key": KEY}).status_code == 200


def test_a_misspelt_list_of_names_stops_the_start(monkeypatch):
    monkeypatch.setenv(HOSTS_VARIABLE, "https://forecast.example/")
    with pytest.raises(SettingsError, match=f"{HOSTS_VARIABLE}: 'https://forecast.example/' is not a host name"):
        check_host("127.0.0.1")


@pytest.mark.parametrize(
    ("host", "origin", "status"),
    [
        ("0.0.0.0:3000", "http://0.0.0.0:3000", 200),
        ("host.docker.internal:3000", "http://host.docker.internal:3000", 200),
        ("0.0.0.0:3000", f"http://{NOT_LOOPBACK}", 403),
        ("0.0.0.0:3000", "null", 403),
        ("host.docker.internal:3000", "http://other.example", 403),
    ],
)
def test_where_a_browser_does_not_say_cross_site_the_origin_decides(client, body, host, origin, status):
    assert client.post("/forecast", json=body, headers={"Host": host, "Origin": origin}).status_code == status
