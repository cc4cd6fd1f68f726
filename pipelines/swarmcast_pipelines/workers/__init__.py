"""Where candidates are trained: in processes on this machine, or on a Ray cluster.

Nothing heavy is imported here, so that a stage can call `start_fork_server` before its own imports.
"""

from swarmcast_pipelines.workers.dispatch import Usage, Workers
from swarmcast_pipelines.workers.pool import Job, JobFailure
from swarmcast_pipelines.workers.processes import start_fork_server

__all__ = ["Job", "JobFailure", "Usage", "Workers", "start_fork_server"]
