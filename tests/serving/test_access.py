import pytest

from swarmcast import SettingsError
from swarmcast_serving.access import KEY_VARIABLE, OPT_OUT_VARIABLE, check_host
from tests.serving.requests import KEY, in_process

NOT_LOOPBACK = "192.0.2.1"
"""Reserved for documentation. It is only ever a label here: nothing binds it or connects to it."""


@pytest.fixture(autouse=True)
def _no_key(monkeypatch):
    monkeypatch.delenv(KEY_VARIABLE, raising=False)
    monkeypatch.delenv(OPT_OUT_VARIABLE, raising=False)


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
