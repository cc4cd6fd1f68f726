"""`swarmcast serve` answers with the champion, whichever that is by now."""

import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import groupby

import pandas as pd
import pytest
from mlflow.exceptions import MlflowException

from swarmcast.errors import ForecasterError
from swarmcast_pipelines.operations import following
from swarmcast_pipelines.operations.following import ChampionFollower, publish_champion
from swarmcast_pipelines.tracking.registry import Registry
from swarmcast_serving.folder import read_pointer, read_refusal
from swarmcast_serving.issued import read_issued
from tests.end_to_end.operating import (
    add_days,
    assert_equals_winner,
    champion,
    damage,
    set_alias,
    swarmcast,
    wait_until,
)
from tests.processes import server


def test_the_service_follows_the_alias_and_the_updates_without_a_failed_request(project, registry):
    raw, body = pd.read_csv(project.raw / "portugal.csv.gz"), json.loads(project.request.read_text())
    replies, done = [], threading.Event()

    def keep_asking():
        while not done.wait(0.1):
            replies.append(service.post("/forecast", json=body))

    def answers_with(version):
        return replies and replies[-1].json()["model"]["version"] == version

    with server("swarmcast", "serve", cwd=project.root, ready="/readyz") as service, ThreadPoolExecutor() as pool:
        # The day on which the clocks go back, and one whose history holds that night's doubled reading.
        for day in ("2014-10-26", "2014-10-27"):
            history = raw[raw["time"] < day].tail(6 * 7 * 24).to_dict("records")
            reply = service.post("/forecast", json={"history": history}).json()
            assert (reply["day"], reply["model"]) == (day, {"version": "1", "run_id": champion()["run_id"]})
            assert_equals_winner(pd.DataFrame(reply["forecast"]), project, day)

        asking = pool.submit(keep_asking)
        try:
            wait_until(lambda: answers_with("1"))
            set_alias(registry, "2")
            wait_until(lambda: answers_with("2"))
            damage(registry, "3")
            set_alias(registry, "3")
            wait_until(lambda: service.get("/model").json().get("refused"))
            assert "Version 3 cannot be loaded" in service.get("/model").json()["refused"]["reason"]
            swarmcast("rollback")
            wait_until(lambda: not service.get("/model").json().get("refused"))
            swarmcast("rollback")
            wait_until(lambda: answers_with("1"))
            add_days(project, 1)
            swarmcast("update")
            wait_until(lambda: replies[-1].json()["learnt_until"] == "2015-01-02T00:00:00+00:00")
            assert service.get("/model").json()["learnt_until"] == "2015-01-02T00:00:00+00:00"
        finally:
            done.set()
        asking.result()
    assert {reply.status_code for reply in replies} == {200}
    assert [version for version, _ in groupby(reply.json()["model"]["version"] for reply in replies)] == ["1", "2", "1"]
    assert len(read_issued(project.issued)) == 25 + 24 * (1 + len(replies))


@pytest.fixture
def followed(project, monkeypatch):
    """The project, with a follower that looks often."""
    monkeypatch.setattr(following, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(following, "RETRY_SECONDS", 0.1)
    follower, stop = ChampionFollower(project), threading.Event()
    follower.start()
    thread = threading.Thread(target=follower.follow, args=(stop,))
    thread.start()
    yield project
    stop.set()
    thread.join()


def test_a_version_that_does_not_load_is_said_so_once_and_served_when_it_does(capsys, followed, registry):
    repair = damage(registry, "2")
    set_alias(registry, "2")
    wait_until(lambda: "serving_error" in registry.version("2").tags)
    first = (followed.served / "refused.json").stat().st_mtime_ns
    wait_until(lambda: (followed.served / "refused.json").stat().st_mtime_ns > first)
    assert read_pointer(followed.served).version == "1"
    repair()
    wait_until(lambda: "serving_error" not in registry.version("2").tags)
    assert (read_pointer(followed.served).version, read_refusal(followed.served)) == ("2", None)
    assert capsys.readouterr().err.count("Version 2 cannot be loaded") == 1


def test_a_registry_that_is_away_for_a_while_is_followed_again(capsys, followed, registry, monkeypatch):
    looks = []

    def away(_):
        looks.append(None)
        raise MlflowException("no answer")

    with monkeypatch.context() as patch:
        patch.setattr(Registry, "champion", away)
        wait_until(lambda: len(looks) > 3)
        assert capsys.readouterr().err.count("no answer") == 1
        assert publish_champion(followed).version == "1"
    set_alias(registry, "2")
    wait_until(lambda: read_pointer(followed.served).version == "2")


def test_with_nothing_served_before_a_champion_that_does_not_load_is_an_error(project, registry):
    damage(registry, "1")
    with pytest.raises(ForecasterError, match="Version 1 cannot be loaded"):
        publish_champion(project)


def test_a_folder_of_forecasters_that_is_removed_is_filled_again(followed, tmp_path):
    shutil.move(followed.served, tmp_path / "removed")
    wait_until((followed.served / "champion.json").exists)
    assert read_pointer(followed.served).version == "1"


def test_with_a_version_to_make_do_with_a_failing_server_is_asked_only_once(project, monkeypatch, capsys):
    asked = []

    class Unavailable(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(503)

    publish_champion(project)
    with HTTPServer(("127.0.0.1", 0), Unavailable) as registry:
        threading.Thread(target=registry.serve_forever, daemon=True).start()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{registry.server_port}")
        monkeypatch.setenv("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "0")
        version = publish_champion(project)
        registry.shutdown()
    assert (version.version, len(asked)) == ("1", 1)
    assert "The version that was served last goes on answering." in capsys.readouterr().err
