"""What workers are asked to do. Lightning takes seconds to import, so only the process that runs a job imports it."""

from dataclasses import dataclass
from functools import partial

from swarmcast.preparing.prepared import Prepared
from swarmcast.stored import ExportedNetwork
from swarmcast.tasks import Task
from swarmcast_models.candidate import Candidate, Genes, Outcome
from swarmcast_models.settings import Training
from swarmcast_models.validation import Objective


@dataclass(frozen=True)
class TryOut:
    task: Task
    training: Training
    candidate: Candidate
    give_up_above: tuple[float, ...] = ()
    objective: Objective = "mae"
    folds: int = 1

    def __call__(self, prepared: Prepared) -> Outcome:
        from swarmcast_models.training import try_out

        return try_out(
            prepared,
            self.task,
            self.training,
            self.candidate,
            self.give_up_above,
            objective=self.objective,
            folds=self.folds,
            genes=_genes(self.candidate),
        )


@dataclass(frozen=True)
class Refit:
    task: Task
    training: Training
    candidate: Candidate

    def __call__(self, prepared: Prepared) -> ExportedNetwork:
        from swarmcast_models.training import refit

        return refit(prepared, self.task, self.training, self.candidate, genes=_genes(self.candidate))


def _genes(candidate: Candidate) -> Genes | None:
    if candidate.lineage is None:
        return None
    from swarmcast_pipelines.search.chromosomes import chromosome

    return partial(chromosome, candidate.lineage)
