"""Every meter of a data set, forecast through Ray Data: on this machine, and on two nodes that share only S3."""

import json
import sys
import tempfile
from pathlib import Path

import pytest

from tests.namespaces import only_loopback, require
from tests.portfolios import DAY, contents, copy_of
from tests.processes import Started
from tests.team.ray_cluster import ADDRESS, CLIENT_ADDRESS, Cluster
from tests.team.servers import s3_variables

pytestmark = pytest.mark.system

WITHOUT_REGISTRY = """
from swarmcast_pipelines.cli import main
from swarmcast_pipelines.operations import following

following.publish_champion = lambda project: following.read_pointer(project.served)
main()
"""
PREDICT = (sys.executable, "-c", WITHOUT_REGISTRY, "predict")
S3_PORT = 9000
COPY = """
import sys, boto3
from swarmcast_pipelines.portfolio.places import Place

boto3.client("s3").create_bucket(Bucket="lake")
source, copy = map(Place.of, sys.argv[1:])
for file in source.files():
    (copy / file.name).write([(source / file.name).read()])
"""
DELETE = "import boto3; boto3.client('s3').delete_object(Bucket='lake', Key='tomorrow/meters-00001.parquet')"


@pytest.fixture(scope="module")
def network():
    with only_loopback() as network:
        yield network


@pytest.fixture(scope="module")
def alone(portfolio, network, tmp_path_factory):
    """What one process gives, without Ray."""
    project = copy_of(portfolio, tmp_path_factory.mktemp("alone"))
    with Started(*network.command(*PREDICT, "--workers=1", cwd=project.root), cwd="/") as predict:
        predict.finish()
    return contents(project.forecasts / DAY)


def test_with_no_cluster_it_starts_a_ray_that_ends_with_it(portfolio, network, alone, tmp_path):
    project = copy_of(portfolio, tmp_path)
    with Started(*network.command(*PREDICT, "--workers=2", cwd=project.root), cwd="/") as predict:
        predict.wait_until(lambda: busy_workers(predict))
        (head,) = (each for each in predict.family() if each.info["name"] == "gcs_server")
        assert "--node-ip-address=127.0.0.1" in head.info["cmdline"]
        assert Path(head.environ()["HOME"], "ray_bootstrap_config.yaml").exists()
        assert "Warning" not in predict.finish()
    assert contents(project.forecasts / DAY) == alone


def test_two_nodes_on_s3_lose_nothing_with_a_worker_and_give_the_same_bytes(portfolio, network, alone, tmp_path):
    require(Path(sys.executable).with_name("moto_server").exists(), "the extra `system-tests`")
    (tmp_path / "projects").mkdir()
    (tmp_path / "no-settings").touch()
    project = copy_of(portfolio, tmp_path / "projects")
    variables = s3_variables(f"http://127.0.0.1:{S3_PORT}", str(tmp_path / "no-settings"))
    with (
        tempfile.TemporaryDirectory(prefix="ray") as home,
        Cluster(network, Path(home), tmp_path / "projects", **variables) as cluster,
        cluster.start("moto_server", "--host=127.0.0.1", f"--port={S3_PORT}", cwd="/") as store,
    ):

        def run(*command, **more):
            with cluster.start(*command, cwd=project.root, **more) as started:
                return started.finish()

        store.wait_for("Running on")
        run(sys.executable, "-c", COPY, portfolio.settings.dataset.path, "s3://lake/meters")
        cluster.start_head()
        nodes = [cluster.add_node(), cluster.add_node("--node-manager-port=0")]
        command = (*PREDICT, "s3://lake/meters", "--output=s3://lake/tomorrow", "--workers=2")
        with cluster.start(*command, cwd=project.root, RAY_ADDRESS=ADDRESS) as predict:
            predict.wait_until(lambda: "/chunks" in store.printed and any(map(killed_at_work, nodes)))
            printed = predict.finish()
        assert "Warning" not in printed
        assert variables["AWS_SECRET_ACCESS_KEY"] not in printed

        run(sys.executable, "-c", DELETE)
        assert "Forecast 1 of 1 chunks" in run(*command, RAY_ADDRESS=CLIENT_ADDRESS)
        run(sys.executable, "-c", COPY, "s3://lake/tomorrow", tmp_path / "copy")
    assert contents(tmp_path / "copy") == alone
    assert json.loads((tmp_path / "copy/_summary.json").read_text())["meters"] == 40


def killed_at_work(node):
    for worker in (workers := busy_workers(node)):
        worker.kill()
    return bool(workers)


def busy_workers(started):
    return [each for each in started.family() if " ".join(each.info["cmdline"]).startswith("ray::Map")]
