"""Projects that a release made, opened with today's code. The archives are never regenerated: see `make_project.py`."""

import json
import re
import sys
import tarfile
from pathlib import Path

import pytest

from tests.processes import run, server

pytestmark = pytest.mark.system

HERE = Path(__file__).parent
TOLERANCE = 3e-6
"""Other CPUs round float32 differently."""
DECISION = ("decision", "reason", "decided_at")
RENEWED = ("test_mae", "test_period", "naive", "naive_test_mae", "monitored")
"""The tags of a champion that each contest or monitoring writes again."""


class Unpacked:
    def __init__(self, archive, folder):
        with tarfile.open(archive) as packed:
            packed.extractall(folder, filter="data")
        self.root, self._output = folder / "town", folder / "output.json"
        self.released = json.loads((folder / "released.json").read_text())
        self.champion = self.released["status"]["champion"]["version"]
        self.line = [*self.released["status"]["earlier"], self.champion]
        self.last_day = max(self.released["predict"])

    def run(self, *command):
        return run(*command, cwd=self.root)

    def reply(self, *words):
        """Progress may be printed before it."""
        printed = "\n" + self.run("swarmcast", *words, "--json")
        return json.loads(printed[printed.index("\n{") :])

    def written_by(self, script, *arguments):
        self.run(sys.executable, HERE / script, *arguments, self._output)
        return json.loads(self._output.read_text())

    def assert_champion_forecasts(self, version):
        """Only roughly as the release's champion did, since a new fit need not repeat its numbers."""
        reply, released = self.reply("predict", f"--day={self.last_day}"), self.released["predict"][self.last_day]
        assert reply["model"]["version"] == version
        loads = [{"time": step["time"], "load": step["load"]} for step in released["forecast"]]
        assert_holds(reply["forecast"], loads, tolerance=0.2)

    def assert_nothing_is_lost(self):
        """Gives all that is stored now."""
        now, before = self.written_by("inventory.py"), self.released["inventory"]
        assert_holds(now, {part: before[part] for part in ("runs", "studies")}, tolerance=0)
        assert set(before["issued"]) <= set(now["issued"])
        for number, version in before["versions"].items():
            tags, tags_now = dict(version["tags"]), now["versions"][number]["tags"]
            if "decision" in tags and tags["decided_at"] != tags_now["decided_at"]:
                decision, reason, decided_at = (tags.pop(key) for key in DECISION)
                assert f"{decided_at} {decision}: {reason}" in tags_now.values()
            if number == self.champion:
                assert tags.keys() <= tags_now.keys()
                tags = {key: value for key, value in tags.items() if key not in RENEWED}
            assert_holds(now["versions"][number], version | {"tags": tags}, f"version {number}")
        return now


@pytest.fixture(params=sorted(HERE.glob("release-*.tar.xz")), ids=lambda path: path.name.removesuffix(".tar.xz"))
def project(request, tmp_path):
    """Each test has its own, in which today's code has not run yet."""
    return Unpacked(request.param, tmp_path)


def assert_holds(now, released, place="", tolerance=TOLERANCE):
    """Later code may add keys, but must keep the released ones and their values."""
    if isinstance(released, dict):
        assert released.keys() <= now.keys(), f"{place} has lost {released.keys() - now.keys()}"
        for key, value in released.items():
            assert_holds(now[key], value, f"{place}/{key}", tolerance)
    elif isinstance(released, list):
        assert len(now) == len(released), place
        for position, value in enumerate(released):
            assert_holds(now[position], value, f"{place}/{position}", tolerance)
    elif isinstance(released, float):
        assert now == pytest.approx(released, rel=tolerance, abs=0), place
    else:
        assert now == released, place


def test_the_daily_commands_answer_as_in_the_release_and_lose_nothing(project):
    released, day = project.released, project.last_day
    assert_holds(project.reply("status"), released["status"], "status")
    assert_holds(project.written_by("load_versions.py", day), released["versions"], "MLflow's versions")
    # An error is a small difference of loads, so their rounding counts for more in it.
    assert_holds(project.reply("monitor"), released["monitor"], "monitor", tolerance=1e-4)
    assert_holds(project.reply("predict", f"--day={day}"), released["predict"][day], "predict")

    *earlier, previous = released["status"]["earlier"]
    assert_holds(project.reply("rollback"), {"champion": {"version": previous}, "earlier": earlier, "held": True})
    reply = project.reply("predict", f"--day={day}")
    assert_holds(reply, {"model": {"version": previous}, "forecast": released["versions"][previous]}, "rolled back")

    now = project.assert_nothing_is_lost()
    assert now["champion"] == previous
    assert len(now["issued"]) == len(released["inventory"]["issued"]) + 2


def test_a_released_champion_is_told_how_to_learn_and_goes_on_serving(project):
    printed = run("swarmcast", "update", cwd=project.root, succeeds=False)
    assert all(remedy in printed for remedy in ("update: {every: 1d}", "dvc repro"))
    assert_holds(project.reply("predict", f"--day={project.last_day}"), project.released["predict"][project.last_day])


def test_the_service_answers_the_released_request_with_the_released_forecast(project):
    request = json.loads((project.root / "reports/request.json").read_text())
    params = project.root / "params.yaml"
    params.write_text(re.sub(r"(?m)^data:.*", "data:\n  unit: kW", params.read_text()))
    with server("swarmcast", "serve", cwd=project.root, ready="/readyz") as service:
        reply = service.post("/forecast", json=request)
        assert service.get("/model").json()["unit"] == "kW"
    assert reply.status_code == 200, reply.text
    assert_holds(reply.json(), project.released["predict"][request["day"]])


def test_released_candidates_are_promoted_before_any_new_run(project):
    before, line, promoted = project.released["inventory"], project.line, {}
    for network in ("day_encoder", "every_input"):
        errors = {
            run_id: each["metrics"]["validation_mae"][-1][1]
            for run_id, each in before["runs"].items()
            if each["tags"]["kind"] == "candidate" and each["parameters"]["network"] == network
        }
        # The best is a version already.
        candidate = max(errors, key=errors.get)
        status = project.reply("promote", candidate)
        assert status["champion"]["version"] not in before["versions"]
        assert status["earlier"] == line
        line = [*line, status["champion"]["version"]]
        promoted[candidate] = status["champion"]["run_id"]

    project.assert_champion_forecasts(line[-1])
    runs = project.assert_nothing_is_lost()["runs"]
    for candidate, finalist in promoted.items():
        for name in ("network", "learning_rate"):
            assert runs[finalist]["parameters"][name] == runs[candidate]["parameters"][name]


def test_dvc_repro_retrains_the_users_own_network_and_keeps_all_that_was_stored(project):
    # With one more generation there is something to train, even if no code has changed.
    params = project.root / "params.yaml"
    params.write_text(params.read_text().replace("generations: 2", "generations: 3"))
    project.run("dvc", "repro")
    assert (project.root / "champion.bento").stat().st_size > 0

    before, now = project.released["inventory"], project.assert_nothing_is_lost()
    new_runs = [each for run_id, each in now["runs"].items() if run_id not in before["runs"]]
    tried = [each for each in new_runs if each["tags"]["kind"] == "candidate"]
    assert {(each["parameters"]["network"], each["tags"]["state"]) for each in tried} >= {("every_input", "complete")}

    # Whether or not the new winner took over, the line of champions goes on from the release's.
    status = project.reply("status")
    assert [*status["earlier"], status["champion"]["version"]][: len(project.line)] == project.line
    project.assert_champion_forecasts(status["champion"]["version"])
