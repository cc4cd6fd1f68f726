"""Ray Data on a cluster, or on a Ray of its own that listens on loopback and tells nobody of itself."""

import logging
import os
import pickle
import secrets
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from swarmcast.errors import SwarmcastError
from swarmcast_pipelines.fingerprints import code_fingerprint

OBJECT_STORE_BYTES = 256 * 2**20
ON_THIS_MACHINE = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Despite its name, this keeps Ray on loopback under Linux too.
    "RAY_AUTH_MODE": "token",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "off",
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
}
_TOKEN = secrets.token_hex()
"""One for all sessions, since Ray keeps the first that a process reads."""


@contextmanager
def session(address: str | None, workers: int | None) -> Iterator[None]:
    # Ray reads its variables when it is imported.
    with _variables({} if address else ON_THIS_MACHINE | {"RAY_AUTH_TOKEN": _TOKEN}):
        import ray

        from swarmcast_pipelines.workers.cluster import ClusterError, connect, last_line

        with tempfile.TemporaryDirectory(prefix="ray", ignore_cleanup_errors=True) as folder:
            try:
                try:
                    connect(address) if address else _start(Path(folder), workers)
                except (OSError, RuntimeError, ValueError) as error:
                    raise ClusterError(
                        f"Ray does not start on this machine: {last_line(error)}. To do without it, on one core, set "
                        "RAY_ADDRESS=local."
                    ) from None
                yield
            finally:
                with suppress(ConnectionError):
                    ray.shutdown()


def mapped(
    function: Callable[[Any], Any], items: Sequence[Any], address: str | None, workers: int | None
) -> Iterator[Any]:
    import ray
    from ray.exceptions import RayError

    from swarmcast_pipelines.workers.cluster import ClusterError, last_line

    module: str = getattr(function, "func", function).__module__
    code = (module, tuple(code_fingerprint(module).items())) if address else None
    arguments = (partial(_run, pickle.dumps(function), code), [pickle.dumps(item) for item in items], workers)
    try:
        if address and address.startswith("ray://"):
            # Ray Data cannot be driven through a client, so a task on the cluster drives it.
            results = ray.get(ray.remote(num_cpus=0)(_all_results).remote(*arguments))
        else:
            results = _results(*arguments)
        for result in map(pickle.loads, results):
            if isinstance(result, SwarmcastError):
                raise result
            yield result
    except (RayError, ConnectionError) as error:
        raise ClusterError(
            f"Ray failed {f'at {address}' if address else 'on this machine'}: {last_line(error)}. If memory ran out, "
            "lower dataset.chunk_rows or the number of workers. Then run the command again."
        ) from None


def _start(folder: Path, workers: int | None) -> None:
    import ray

    # A head that finds no such file in its home asks the clouds' metadata addresses where it runs.
    (folder / "ray_bootstrap_config.yaml").write_text("{}")
    # The workers must still find the user's credentials.
    aws = {"AWS_CONFIG_FILE": "config", "AWS_SHARED_CREDENTIALS_FILE": "credentials"}
    files = {name: os.environ.get(name, str(Path.home() / ".aws" / file)) for name, file in aws.items()}
    user_packages = os.environ.get("PYTHONUSERBASE", str(Path.home() / ".local"))
    with _variables(files | {"HOME": str(folder), "PYTHONUSERBASE": user_packages}):
        ray.init(
            "local",
            num_cpus=workers,
            num_gpus=0,
            object_store_memory=OBJECT_STORE_BYTES,
            include_dashboard=False,
            logging_level=logging.ERROR,
            log_to_driver=False,
            _temp_dir=str(folder),
        )


def _results(run: Callable[..., Any], items: list[bytes], workers: int | None) -> Iterator[bytes]:
    import ray.data

    logging.getLogger("ray.data").setLevel(logging.CRITICAL)
    context = ray.data.DataContext.get_current()
    context.enable_progress_bars = context.print_on_execution_start = False
    context.execution_options.preserve_order = True
    blocks = ray.data.from_items([{"item": item} for item in items], override_num_blocks=len(items))
    pool = ray.data.TaskPoolStrategy(size=workers and min(workers, len(items)))
    done = blocks.map(run, compute=pool, num_cpus=1)
    for batch in done.iter_batches(batch_size=None, batch_format="pyarrow", prefetch_batches=0):
        yield from batch["result"].to_pylist()


def _all_results(run: Callable[..., Any], items: list[bytes], workers: int | None) -> list[bytes]:
    return list(_results(run, items, workers))


def _run(function: bytes, code: tuple[str, tuple[tuple[str, str], ...]] | None, row: dict[str, Any]) -> dict[str, Any]:
    """An error that the user can act on travels as a result, so that Ray does not wrap it in a traceback."""
    try:
        if code:
            _require_same_code(*code)
        result = pickle.loads(function)(pickle.loads(row["item"]))
    except SwarmcastError as error:
        result = error
    return {"result": pickle.dumps(result)}


@cache
def _require_same_code(module: str, code: tuple[tuple[str, str], ...]) -> None:
    from swarmcast_pipelines.workers.cluster import ClusterError, about_other_code

    if refusal := about_other_code(module, dict(code)):
        raise ClusterError(refusal)


@contextmanager
def _variables(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
