"""The real BentoML server."""

import json
import socket
import sys
import threading
import time
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from swarmcast import ForecasterError
from swarmcast_serving import SERVICE
from swarmcast_serving.access import KEY_VARIABLE, OPT_OUT_VARIABLE
from swarmcast_serving.folder import FOLDER_VARIABLE, Version, publish
from swarmcast_serving.issued import read_issued
from tests import processes
from tests.serving.requests import KEY, VERSION


def eventually(holds):
    deadline = time.monotonic() + 60
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def samples(client, name):
    families = text_string_to_metric_families(client.get("/metrics").text)
    return [sample for family in families for sample in family.samples if sample.name == name]


def test_probes_and_the_page_need_no_key_and_forecasts_do(running, body):
    wrong = {"Authorization": "Bearer wrong"}
    for path in ("/livez", "/healthz", "/readyz", "/metrics", "/", "/docs.json", "/static_content/swagger-ui.css"):
        assert running.client.get(path, headers=wrong).status_code == 200, path
    assert running.client.post("/forecast", json=body, headers=wrong).status_code == 401


def test_the_page_loads_nothing_from_other_hosts(running):
    page = running.client.get("/").text
    assert "docs.json" in page
    assert "//" not in page


def test_metrics_name_the_version_and_count_its_forecasts(running, body):
    def counted():
        return sum(sample.value for sample in samples(running.client, "swarmcast_forecasts_total"))

    before, model = counted(), running.client.post("/forecast", json=body).json()["model"]
    assert counted() == before + 2
    assert [sample.labels for sample in samples(running.client, "swarmcast_model_info")] == [model]


def test_a_body_that_is_too_large_is_refused_before_it_is_sent(running):
    with socket.create_connection(("127.0.0.1", running.client.base_url.port), timeout=60) as connection:
        head = f"POST /forecast HTTP/1.1\r\nHost: localhost\r\nX-API-Key: {KEY}\r\nContent-Length: 99000000\r\n\r\n"
        connection.sendall(head.encode())
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_paths_that_are_no_routes_share_one_label(running):
    def endpoints():
        families = text_string_to_metric_families(running.client.get("/metrics").text)
        return {sample.labels.get("endpoint") for family in families for sample in family.samples}

    before = endpoints()
    for path, status in (("/made-up", 401), ("/forecast/made-up", 401), ("/static_content/made-up", 404)):
        assert running.client.get(path, headers={"Authorization": "Bearer wrong"}).status_code == status
    assert running.client.get("/made-up-with-the-key").status_code == 404
    assert running.client.get("/model").status_code == 200
    assert endpoints() == before | {"other", "/static_content/", "/model"}


def test_a_websocket_is_refused(running):
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    headers = upgrade | {"Sec-WebSocket-Key": "A" * 22 + "=="}
    assert running.client.get("/static_content/swagger-ui.css", headers=headers).status_code == 403


@pytest.mark.parametrize(("key", "size", "status"), [("wrong", 30_000_000, 401), (KEY, 65_000_000, 413)])
def test_a_refusal_reaches_a_client_that_sends_everything_before_it_reads(running, key, size, status):
    request = urllib.request.Request(f"{running.client.base_url}/forecast", b" " * size, {"X-API-Key": key})
    with pytest.raises(urllib.error.HTTPError) as refusal:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
    assert (refusal.value.code, list(json.load(refusal.value))) == (status, ["error"])


def test_a_keyless_service_opens_one_port_answers_probes_restarts_workers_and_stops(trained, tmp_path):
    def answering():
        return started.printed.count("Service swarmcast initialized")

    port, variables = processes.free_port(), {FOLDER_VARIABLE: str(tmp_path / "served"), "BENTOML_HOME": str(tmp_path)}
    publish(tmp_path / "served", VERSION, trained("meters").folder)
    with processes.Started("bentoml", "serve", SERVICE, "--port", port, cwd=tmp_path, **variables) as started:
        started.wait_until(answering)
        sockets = [each for process in started.family() for each in process.net_connections("all")]
        assert {each.laddr for each in sockets if each.laddr} == {("127.0.0.1", port)}
        for path, status in (("/livez", 200), ("/healthz", 200), ("/readyz", 200), ("/model", 403)):
            reply = httpx.get(f"http://127.0.0.1:{port}{path}", headers={"Host": "balancer.example"}, trust_env=False)
            assert reply.status_code == status, path
        (worker,) = [process for process in started.family() if "--worker-id" in process.info["cmdline"]]
        worker.kill()
        started.wait_until(lambda: answering() == 2)
        started.process.terminate()
        started.finish()


def test_the_service_keeps_to_its_openapi_description(running, tmp_path):
    # A body can fit the schema and still hold too little history, so a 400 for it is right.
    printed = processes.run(
        *("schemathesis", "run", f"{running.client.base_url}/docs.json", "--header", f"Authorization: Bearer {KEY}"),
        *("--checks", "all", "--exclude-checks", "positive_data_acceptance", "--phases", "examples,coverage,fuzzing"),
        *("--max-examples", "25", "--generation-deterministic", "--no-color"),
        cwd=tmp_path,
        NO_PROXY="127.0.0.1",
    )
    assert "Tested: 7" in printed


def test_versions_switch_under_load_and_no_request_fails(running, trained, body, tmp_path):
    client, content, answered, done = running.client, json.dumps(body), [], threading.Event()
    before = len(read_issued(running.issued))

    def ask():
        while not done.is_set():
            reply = client.post("/forecast", content=content, headers={"Connection": "close"})
            answered.append(reply.raise_for_status().json()["model"]["version"])
            time.sleep(0.05)

    with ThreadPoolExecutor(3) as pool:
        askers = [pool.submit(ask) for _ in range(3)]
        try:
            for number in ("8", "9"):
                publish(running.folder, Version(version=number, run_id="abc"), trained("meters").folder)
                eventually(lambda number=number: set(answered[-12:]) == {number})
            with pytest.raises(ForecasterError):
                publish(running.folder, Version(version="10", run_id="abc"), tmp_path)
            eventually(lambda: client.get("/model").json()["refused"])
        finally:
            done.set()
    for asker in askers:
        asker.result()
    assert client.get("/model").json()["version"] == "9"
    assert len(read_issued(running.issued)) - before == 48 * len(answered)


def test_without_a_key_it_refuses_to_start_for_other_machines(tmp_path):
    # The folder is empty, so even a broken check would bind nothing.
    variables = {KEY_VARIABLE: "", OPT_OUT_VARIABLE: "", FOLDER_VARIABLE: str(tmp_path), "BENTOML_HOME": str(tmp_path)}
    command = (sys.executable, "-m", "bentoml", "serve", SERVICE, "--host", "0.0.0.0")
    assert f"Set {KEY_VARIABLE}" in processes.run(*command, cwd=tmp_path, succeeds=False, **variables)
