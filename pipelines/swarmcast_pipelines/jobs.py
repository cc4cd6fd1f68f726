"""What workers are asked to do. Lightning takes seconds to import, so only the process that runs a job imports it."""

from dataclasses import dataclass

from swarmcast.preparing.prepared import Prepared
from swarmcast.stored import ExportedNetwork
from swarmcast.tasks import Task
from swarmcast_models.candidate import Candidate, Outcome
from swarmcast_models.settings import Training


@dataclass(frozen=True)
class TryOut:
    task: Task
    training: Training
    candidate: Candidate
    give_up_above: tuple[float, ...] = ()

    def __call__(self, prepared: Prepared) -> Outcome:
        from swarmcast_models.training import try_out

        return try_out(prepared, self.task, self.training, self.candidate, self.give_up_above)


@dataclass(frozen=True)
class Refit:
    task: Task
    training: Training
    candidate: Candidate

    def __call__(self, prepared: Prepared) -> ExportedNetwork:
        from swarmcast_models.training import refit

        return refit(prepared, self.task, self.training, self.candidate)
