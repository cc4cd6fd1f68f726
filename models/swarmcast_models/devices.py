"""Which GPU a worker trains on. Nothing heavy is imported here, since the processes that start workers use it too."""

import os

WORKER_VARIABLE = "SWARMCAST_WORKER"
"""A worker's number among those on its machine, from 0. Ray's have none, because Ray shows each task its own GPU."""


def lightning_devices(accelerator: str, gpus: int) -> list[int] | int:
    """The `devices` of a Lightning trainer, on a machine with this many CUDA devices: workers take them in turn."""
    if accelerator == "cpu" or not gpus:
        return 1
    return [int(os.environ.get(WORKER_VARIABLE, "0")) % gpus]
