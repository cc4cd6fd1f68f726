"""Jobs as tasks on a Ray cluster. Its nodes need Swarmcast installed, and none of the project's files."""

import importlib
import logging
import pickle
import socket
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import ray
from ray.exceptions import (
    AuthenticationError,
    NodeDiedError,
    ObjectLostError,
    OutOfMemoryError,
    RayError,
    WorkerCrashedError,
)

from swarmcast.data.prepared import Prepared
from swarmcast.errors import SwarmcastError, listed
from swarmcast_pipelines.fingerprints import code_fingerprint
from swarmcast_pipelines.workers.pool import Job, JobResult, WorkerLost, run_pickled_job

SECONDS_BETWEEN_NOTICES = 30
TRAINING = "swarmcast_models.training"

_loaded: dict[str, Prepared] = {}
"""In a worker process: the data of its last task."""


class ClusterError(SwarmcastError):
    """A Ray cluster cannot be reached, or cannot train this project's candidates."""


class RayPool:
    max_attempts = 4
    """Nodes come and go, so a job gets more attempts than on one machine."""

    def __init__(self, address: str, prepared: Path, *, accelerator: str) -> None:
        self._address, self._folder, self._accelerator = address, prepared, accelerator
        self._running: dict[Any, str] = {}
        """The resource that each running task trains on."""
        self._data: Any = None
        self._identity, self._code = uuid.uuid4().hex, code_fingerprint(TRAINING)

    def size(self) -> int:
        """No limit: Ray queues what it cannot run yet, and that queue is what makes a cluster grow."""
        return sys.maxsize

    def submit(self, job: Job[Any]) -> Any:
        with self._as_cluster_error():
            if self._data is None:
                connect(self._address)
                self._data = ray.put(Prepared.load(self._folder))
                self._tasks = {
                    "CPU": ray.remote(num_cpus=1, max_retries=0)(_run),
                    # A process keeps the first GPU that it used, whichever Ray reserves for its next task.
                    "GPU": ray.remote(num_cpus=1, num_gpus=1, max_retries=0, max_calls=1)(_run),
                }
            resource = self._resource()
            # Inside a list, the data is not unpacked again for every task.
            handle = self._tasks[resource].remote(pickle.dumps(job), self._identity, [self._data], self._code)
            # A ray:// client learns the handle's id, or that the head is gone, only when it is first used.
            hash(handle)
        self._running[handle] = resource
        return handle

    def collect(self) -> tuple[Any, JobResult | WorkerLost]:
        with self._as_cluster_error():
            handle = self._next_ended()
            del self._running[handle]
            try:
                result = ray.get(handle)
            except OutOfMemoryError:
                return handle, WorkerLost("Ray ended its process for lack of memory")
            except (WorkerCrashedError, NodeDiedError, ObjectLostError) as error:
                return handle, WorkerLost(f"its process or node was lost ({type(error).__name__})")
        if isinstance(result, str):
            raise ClusterError(result)
        return handle, result

    def close(self) -> None:
        """Ray ends the tasks of a driver that has left."""
        if self._data is not None:
            self._running.clear()
            self._data = None
            # If the head is gone, that has been reported already.
            with suppress(ConnectionError):
                ray.shutdown()

    @contextmanager
    def _as_cluster_error(self) -> Iterator[None]:
        try:
            yield
        except (RayError, ConnectionError) as error:
            raise ClusterError(
                f"The Ray cluster at {self._address} failed: {last_line(error)}. Check that it is up and that every "
                "node has Swarmcast installed, then run the command again."
            ) from None

    def _resource(self) -> str:
        """Nodes come and go, so `auto` is decided for each task."""
        if self._accelerator == "auto":
            return "GPU" if ray.cluster_resources().get("GPU") else "CPU"
        return self._accelerator.upper()

    def _next_ended(self) -> Any:
        while not (ended := ray.wait(list(self._running), timeout=SECONDS_BETWEEN_NOTICES)[0]):
            for resource in sorted(set(self._running.values()) - set(ray.cluster_resources())):
                print(f"Waiting for the Ray cluster at {self._address} to get a node with a {resource}.", flush=True)
        return ended[0]


def connect(address: str) -> None:
    try:
        if address != "auto":
            # Ray itself would go on trying for many minutes.
            url = urlsplit(f"//{address.removeprefix('ray://')}")
            socket.create_connection((url.hostname, url.port or 10001), timeout=20).close()
        join = partial(ray.init, address, logging_level=logging.ERROR, log_to_driver=False)
        if address.startswith("ray://"):
            importlib.import_module("grpc")
            # The head starts a process for each client, and now and then that fails.
            with suppress(ConnectionAbortedError, RuntimeError):
                join()
                return
            ray.shutdown()
        join()
    except AuthenticationError:
        raise ClusterError(
            f"The Ray cluster at {address} asks for its token. Set RAY_AUTH_MODE=token and RAY_AUTH_TOKEN."
        ) from None
    except (OSError, RayError, RuntimeError, ValueError) as error:
        raise ClusterError(
            f"The Ray cluster at {address} cannot be used: {last_line(error)}. Start it, "
            "or correct RAY_ADDRESS or search.ray_address. Without either, the work is done on this machine."
        ) from None


def about_other_code(module: str, code: dict[str, str]) -> str | None:
    """Why this node must not run the module, if its fingerprint here is not `code`."""
    here = code_fingerprint(module)
    if differing := sorted(name for name in here | code if here.get(name) != code.get(name)):
        return (
            f"The Ray node {socket.gethostname()} has another version of {listed(differing, 4)}, so its results "
            "would differ. Install the same Swarmcast and libraries on every node as here."
        )
    return None


def _run(job: bytes, identity: str, data: list[Any], code: dict[str, str]) -> JobResult | str:
    """The job's result, or why this node must not run it."""
    if identity not in _loaded:
        if refusal := about_other_code(TRAINING, code):
            return refusal
        importlib.import_module(TRAINING)
        _loaded.clear()
        _loaded[identity] = ray.get(data[0])
    return run_pickled_job(job, _loaded[identity])


def last_line(error: Exception) -> str:
    """Ray puts a remote traceback before the cause."""
    return (str(error).strip() or type(error).__name__).splitlines()[-1].rstrip(".")
