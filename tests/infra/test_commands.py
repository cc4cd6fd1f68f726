"""The commands, variables and health checks of the deployment files, as plain processes.

They run in a network that has only loopback, so each keeps its own port and address. What differs from a container is
that the servers' names become 127.0.0.1, and that folders are temporary ones.
"""

import json
import re
import secrets
import shutil
import subprocess
import tarfile
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.infra.files import COMPOSE, INFRA, MANIFESTS, command_in, container, image_variables, instructions
from tests.namespaces import only_loopback, require
from tests.processes import ENVIRONMENT, Started, run
from tests.tiny_project import copy_of, tiny  # noqa: F401

pytestmark = pytest.mark.system

SERVICES = COMPOSE["services"]
SECRETS = defaultdict(lambda: secrets.token_hex(24))
NOT_ROOT = ("unshare", "--map-user=nobody", "--map-group=65534")
"""PostgreSQL refuses to run as root, which is who the tests' network maps everyone to."""


def on_loopback(variables):
    """With the secrets filled in."""
    filled = {name: re.sub(r"\$\{(\w+).*}", lambda found: SECRETS[found[1]], text) for name, text in variables.items()}
    return {name: re.sub(r"(?<=[/@])[a-z.]+(?=:\d)", "127.0.0.1", text) for name, text in filled.items()}


def variables_of_pod(pod):
    own = {each["name"]: each.get("value") or SECRETS[each["name"]] for each in container(pod).get("env", [])}
    return on_loopback(image_variables("swarmcast.Dockerfile") | MANIFESTS["ConfigMap", "swarmcast"]["data"] | own)


class Machine(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder, self._network = folder, self.enter_context(only_loopback())

    def run(self, *command, cwd=None, **variables):
        return run(*self._network.command(*command, cwd=cwd or self.folder), cwd="/", **variables)

    def passes(self, check):
        inside = [str(word) for word in self._network.command(*check, cwd="/")]
        return subprocess.run(inside, env=ENVIRONMENT | {"no_proxy": "*"}, capture_output=True).returncode == 0

    def launch(self, command, variables, cwd=None):
        return Started(*self._network.command(*command, cwd=cwd or self.folder), cwd="/", no_proxy="*", **variables)

    def start(self, command, check, variables, cwd=None):
        """Once its health check, which failed before, passes."""
        assert not self.passes(check)
        started = self.launch(command, variables, cwd)
        self.callback(lambda: started.process.poll() is None and started.__exit__())
        started.wait_until(lambda: self.passes(check), every=2)
        return started

    def variables_of(self, service):
        given = {name: value for name, value in service["environment"].items() if value}
        variables = on_loopback(image_variables("swarmcast.Dockerfile") | given)
        return variables | {"HOME": str(self.folder)}

    def start_service(self, name, command=None, cwd=None):
        service = SERVICES[name]
        check = service["healthcheck"]["test"][1:]
        return self.start(command or service["command"], check, self.variables_of(service), cwd)

    def make_buckets(self):
        self.run(*SERVICES["buckets"]["command"], no_proxy="*", **self.variables_of(SERVICES["buckets"]))

    def curl(self, address, *options):
        printed = self.run("curl", "--silent", "--noproxy", "*", "--write-out", "\n%{http_code}", *options, address)
        body, _, status = printed.rpartition("\n")
        return int(status), body


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    require(initdb and shutil.which("weed"), "PostgreSQL's server and SeaweedFS")
    with Machine(tmp_path_factory.mktemp("machine")) as machine:
        # What the image's entry point does.
        machine.run(*NOT_ROOT, initdb, "--username=postgres", "--auth-host=scram-sha-256", "--no-sync", "postgres")
        server = Path(initdb).resolve().with_name("postgres")
        machine.start_service("postgres", [*NOT_ROOT, server, "-D", "postgres", "-k", machine.folder, "-F"])
        script = ["psql", f"--host={machine.folder}", "-U", "postgres", "-v", "ON_ERROR_STOP=1", "-f"]
        machine.run(*script, INFRA / "databases.sql", **on_loopback(SERVICES["postgres"]["environment"]))

        (objects := machine.folder / "objects").mkdir()
        words = [word.replace("/data", str(objects)) for word in SERVICES["objects"]["command"]]
        machine.start_service("objects", ["weed", *words])
        machine.make_buckets()
        machine.start_service("mlflow")
        yield machine


@pytest.fixture(scope="module")
def retrained(machine, tiny):  # noqa: F811
    """After the weekly job. It trains here: the tests of Ray start its nodes with the manifest's options."""
    project = copy_of(tiny.prepared, machine.folder)
    machine.run("dvc", "remote", "add", "--default", "team", "s3://dvc/grid", cwd=project.root)
    variables = variables_of_pod("retrain") | {"RAY_ADDRESS": "local", "no_proxy": "*"}
    machine.run(*container("retrain")["args"], cwd=project.root, **variables)
    return project


def assert_forecasts_with_the_key_only(machine, project):
    request = ("http://127.0.0.1:3000/forecast", "-H", "Content-Type: application/json", "-d", f"@{project.request}")
    assert machine.curl(*request)[0] == 401
    status, body = machine.curl(*request, "-H", f"X-API-Key: {SECRETS['SWARMCAST_API_KEY']}")
    assert status == 200, body
    assert json.loads(body)["model"] == json.loads(project.champion.read_text())


def test_the_stores_want_their_secrets_and_the_team_is_no_superuser(machine):
    assert machine.curl("http://127.0.0.1:8333/dvc")[0] == 403
    query = ("psql", "-At", "-h", "127.0.0.1", "-U", "team", "-c", "SHOW is_superuser", "optuna")
    assert "authentication failed" in machine.run(*query, succeeds=False, PGPASSWORD="wrong")
    assert machine.run(*query, PGPASSWORD=SECRETS["PGPASSWORD"]).strip() == "off"


def test_mlflow_answers_to_its_name_among_the_containers_and_through_a_tunnel_and_to_no_other(machine):
    address = "http://127.0.0.1:5000/api/2.0/mlflow/registered-models/search"
    expected = dict.fromkeys(["mlflow:5000", "localhost:15000", "127.0.0.1:15000", "[::1]:15000", "localhost"], 200)
    expected |= dict.fromkeys(["other:5000", "localhost.example:5000", "127.0.0.1.example:5000"], 403)
    assert {host: machine.curl(address, "-H", f"Host: {host}")[0] for host in expected} == expected


def test_the_weekly_job_trains_pushes_and_commits(machine, retrained, tiny):  # noqa: F811
    assert retrained.backtest.read_bytes() == tiny.unbroken.backtest.read_bytes()
    assert not retrained.tracking_database.exists()
    # Compose does this again at every start.
    machine.make_buckets()
    assert "in sync" in machine.run("dvc", "status", "--cloud", cwd=retrained.root, **variables_of_pod("retrain"))
    assert "dvc.lock" in machine.run("git", "show", "--stat", cwd=retrained.root)


def test_the_daily_job_forecasts_and_the_pruning_job_leaves_its_champion(machine, retrained):
    machine.run(*container("prune")["args"], cwd=retrained.root, **variables_of_pod("prune"))
    printed = machine.run(*container("daily")["args"], cwd=retrained.root, **variables_of_pod("daily"))
    assert "has learnt up to the end of 2023-06-30" in printed
    assert "The readings are stale" in printed
    assert len(list(retrained.forecasts.glob("*.csv"))) == 1


def test_the_daily_container_waits_for_the_champions_issue_time(machine, retrained):
    service = SERVICES["daily"]
    with machine.launch(service["command"], machine.variables_of(service), retrained.root) as started:
        started.wait_for("The next forecast is at")


def test_the_service_of_compose_and_kubernetes_serves_the_registrys_champion(machine, retrained):
    pod = container("service")
    assert pod["args"] == SERVICES["service"]["command"]
    with machine.start_service("service", cwd=retrained.root):
        assert_forecasts_with_the_key_only(machine, retrained)
        for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
            assert machine.curl(f"http://127.0.0.1:3000{pod[probe]['httpGet']['path']}")[0] == 200


def test_the_champions_image_serves_the_unpacked_bento(machine, retrained, tmp_path):
    with tarfile.open(retrained.bento) as bento:
        bento.extractall(tmp_path / "bento", filter="data")
    assert "onnxruntime==" in (tmp_path / "bento/env/python/requirements.txt").read_text()
    (command,), (check,) = (map(command_in, instructions("champion.Dockerfile", key)) for key in ("CMD", "HEALTHCHECK"))
    variables = image_variables("champion.Dockerfile") | {"SWARMCAST_API_KEY": SECRETS["SWARMCAST_API_KEY"]}
    command = [word.replace("/bento", str(tmp_path / "bento")) for word in command]
    with machine.start(command, check, variables | {"HOME": str(tmp_path)}):
        assert_forecasts_with_the_key_only(machine, retrained)
