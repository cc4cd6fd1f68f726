"""Where candidates are trained: in processes on this machine, or on a Ray cluster.

Nothing heavy is imported here, so that a stage can call `warm_up` before its own imports.
"""

from swarmcast_pipelines.workers.dispatch import Usage, Workers
from swarmcast_pipelines.workers.fork_server import warm_up
from swarmcast_pipelines.workers.pool import Failure, Job

__all__ = ["Failure", "Job", "Usage", "Workers", "warm_up"]
