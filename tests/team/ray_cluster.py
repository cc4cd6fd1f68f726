"""A real Ray cluster, in a network of its own: Ray listens on every address that it has, and here that is loopback."""

import secrets
from contextlib import ExitStack

from tests.infra.files import ray_options
from tests.namespaces import blind_to
from tests.processes import Started

HOST = "127.0.0.2"
"""Ray would swap 127.0.0.1 for the address by which a machine reaches the outside."""
ADDRESS, CLIENT_ADDRESS = f"{HOST}:6379", f"ray://{HOST}:10001"
NO_REPORTS = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_USAGE_STATS_REPORT_URL": "off"}
NO_FORK_HANDLERS = {"GRPC_ENABLE_FORK_SUPPORT": "0"}
"""With them, the process that the head starts for a ray:// client can die before it has begun."""
QUICK_TO_MISS_A_NODE = {
    "RAY_health_check_initial_delay_ms": "0",
    "RAY_health_check_period_ms": "1000",
    "RAY_health_check_failure_threshold": "3",
}


class Cluster(ExitStack):
    """Its head has no CPU to give, so every task runs on a worker node. Those cannot see the projects' folder.

    The nodes take their options from the KubeRay manifest.
    """

    def __init__(self, network, home, projects, **variables):
        super().__init__()
        self._network, self._home, self.projects = network, home, projects
        self.token = secrets.token_hex()
        self._variables = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": self.token, **variables}
        # A head that finds no such file asks the clouds' metadata addresses where it is.
        (home / "ray_bootstrap_config.yaml").write_text("{}")

    def start_head(self):
        self.head = self._node("--head", *ray_options("head"), f"--temp-dir={self._home}")

    def add_node(self, *options):
        return self._node(f"--address={ADDRESS}", *ray_options("worker"), "--num-cpus=1", *options)

    def start(self, *command, cwd, **variables):
        """A command that can reach the cluster."""
        return Started(*self._network.command(*command, cwd=cwd), cwd="/", **self._variables | variables)

    def _node(self, *options):
        shared = ["--block", f"--node-ip-address={HOST}", "--num-gpus=0", "--object-store-memory=100000000"]
        # Port 0 is any free one. The defaults would clash between nodes on one machine.
        ports = ["--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"]
        command = blind_to(self.projects, "ray", "start", *shared, *ports, *options)
        variables = NO_REPORTS | NO_FORK_HANDLERS | QUICK_TO_MISS_A_NODE
        node = self.start(*command, cwd=self._home, HOME=str(self._home), **variables)
        self.enter_context(node)
        self.callback(node.kill)
        node.wait_for("Ray runtime started")
        return node
