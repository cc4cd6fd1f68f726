"""The same search, on a real Ray head and worker nodes."""

import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

from swarmcast_pipelines.fingerprints import source_of
from tests.infra.files import RAY
from tests.namespaces import only_loopback
from tests.team.ray_cluster import ADDRESS, CLIENT_ADDRESS, HOST, Cluster
from tests.tiny_project import candidates, copy_of, edit, runs, search_networks_alone

pytestmark = pytest.mark.system

SEARCH = ("swarmcast", "stage", "search", "--sampler", "pso")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    # Ray's sockets need a shorter path than pytest's.
    with (
        tempfile.TemporaryDirectory(prefix="ray") as home,
        only_loopback() as network,
        Cluster(network, Path(home), tmp_path_factory.mktemp("projects")) as cluster,
    ):
        cluster.start_head()
        cluster.node = cluster.add_node()
        yield cluster


@pytest.fixture
def project(tiny, cluster):
    return copy_of(tiny.prepared, Path(tempfile.mkdtemp(dir=cluster.projects)))


def test_a_run_that_loses_its_only_worker_node_gives_the_forecasts_of_a_local_run(cluster, project, tiny):
    with cluster.start("dvc", "repro", "evaluate", cwd=project.root, RAY_ADDRESS=ADDRESS) as dvc:
        dvc.wait_for("1/8")
        cluster.node.kill()
        assert "8/8" not in dvc.printed
        assert not any("forkserver" in " ".join(process.info["cmdline"]) for process in dvc.family())
        cluster.node = cluster.add_node()
        printed = dvc.finish()
    assert candidates(project.search("pso")) == candidates(tiny.unbroken.search("pso"))
    assert project.backtest.read_bytes() == tiny.unbroken.backtest.read_bytes()
    assert [each.status for each in runs(project.tracking_database)] == ["FINISHED"] * 9
    assert cluster.token not in printed


def test_a_setting_reaches_the_cluster_from_outside_it(cluster, project, tiny):
    edit(project.params, "workers: 2", f"ray_address: {CLIENT_ADDRESS}")
    with cluster.start(*SEARCH, cwd=project.root) as search:
        search.wait_for("1/8")
        names = [process.info["name"] for process in cluster.node.family()]
        assert any(name.startswith("ray::_run") or "IDLE" in name for name in names), names
        search.finish()
    assert candidates(project.search("pso")) == candidates(tiny.unbroken.search("pso"))


def test_a_worker_unpacks_the_data_once_and_a_job_that_kills_it_fails_alone(cluster, project):
    program = """
import operator, signal
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.workers import Workers

class Deadly:
    def __reduce__(self):
        return signal.raise_signal, (signal.SIGKILL,)

project = Project.here()
with Workers.of(project.settings, project.prepared, max_workers=1) as workers:
    print(len({where for _, where in workers.run(enumerate([id] * 5))}), "copy")
    type(workers._pool).max_attempts = 1
    print(dict(workers.run({"deadly": Deadly(), "next": operator.attrgetter("panel.series")}.items())))
"""
    with cluster.start(sys.executable, "-c", program, cwd=project.root, RAY_ADDRESS=ADDRESS) as started:
        lines = started.finish().splitlines()
    assert "1 copy" in lines
    assert "{'deadly': JobFailure(reason='its process or node was lost (WorkerCrashedError)'), 'next': ('',)}" in lines


def test_auto_asks_for_a_gpu_while_the_cluster_has_one_and_no_process_changes_its_gpu(cluster, project):
    """Ray takes a node's word for its GPUs, so none is needed."""
    program = """
import json
from swarmcast_pipelines.project import Project
from swarmcast_pipelines.workers import Workers

class Where:
    def __reduce__(self):
        return eval, ("lambda _: (__import__('os').getpid(), len(__import__('ray').get_gpu_ids()))", {})

project = Project.here()
with Workers.of(project.settings, project.prepared, max_workers=1) as workers:
    print("ran", json.dumps([where for _, where in workers.run(enumerate([Where()] * 2))]))
"""

    def processes_and_gpus():
        with cluster.start(sys.executable, "-c", program, cwd=project.root, RAY_ADDRESS=CLIENT_ADDRESS) as started:
            return zip(*json.loads(re.search("^ran (.*)", started.finish(), flags=re.MULTILINE)[1]), strict=True)

    edit(project.params, "max_steps: 100", "max_steps: 100\n  accelerator: auto")
    _, gpus = processes_and_gpus()
    assert gpus == (0, 0)
    with cluster.add_node("--num-gpus=2", "--node-manager-port=0"):
        processes, gpus = processes_and_gpus()
    assert gpus == (1, 1)
    assert len(set(processes)) == 2


def test_a_node_with_other_code_stops_the_search_and_fails_no_candidate(cluster, project, tmp_path):
    search_networks_alone(project.params)
    newer = shutil.copytree(source_of("swarmcast_models"), tmp_path / "swarmcast_models")
    with (newer / "training.py").open("a") as module:
        module.write("RELEASE = 2\n")
    path = ":".join([str(tmp_path), *sys.path])
    with cluster.start(*SEARCH, cwd=project.root, RAY_ADDRESS=ADDRESS, PYTHONPATH=path) as search:
        assert "has another version of 'swarmcast_models.training'" in search.finish(succeeds=False)
    assert {each.status for each in runs(project.tracking_database) if each.kind == "candidate"} == {"KILLED"}


def test_rays_autoscaler_reads_the_manifest():
    from ray.autoscaler._private.kuberay.autoscaling_config import _derive_autoscaling_config_from_ray_cr

    config = _derive_autoscaling_config_from_ray_cr({"metadata": {"name": "ray", "namespace": "any"}, "spec": RAY})
    workers = config["available_node_types"]["workers"]
    assert (workers["min_workers"], workers["max_workers"], workers["resources"]["CPU"]) == (0, 12, 2)
    assert config["idle_timeout_minutes"] == 5


def test_a_cluster_that_is_not_there_is_reported_at_once(cluster, project):
    with cluster.start(*SEARCH, cwd=project.root, RAY_ADDRESS=f"{HOST}:1") as search:
        assert f"The Ray cluster at {HOST}:1 cannot be used" in search.finish(succeeds=False)


@pytest.mark.parametrize("address", [ADDRESS, CLIENT_ADDRESS])
def test_a_wrong_token_is_reported_and_not_shown(cluster, project, address):
    with cluster.start(*SEARCH, cwd=project.root, RAY_ADDRESS=address, RAY_AUTH_TOKEN="a-wrong-token") as search:
        printed = search.finish(succeeds=False)
    assert "RAY_AUTH_TOKEN" in printed.splitlines()[-1], printed
    assert "a-wrong-token" not in printed


def test_losing_the_head_stops_the_search_and_fails_no_candidate(cluster, project):
    """It comes last, since it ends the cluster."""
    with cluster.start(*SEARCH, cwd=project.root, RAY_ADDRESS=CLIENT_ADDRESS) as search:
        search.wait_until(lambda: len(runs(project.tracking_database)) >= 3)
        cluster.head.kill()
        assert search.finish(succeeds=False).splitlines()[-1].startswith("Error: The Ray cluster")
    assert {each.status for each in runs(project.tracking_database) if each.kind == "candidate"} == {"KILLED"}
