"""The jobs that workers run. Lightning takes seconds to import, so only the process that runs a job imports it."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from swarmcast.data.prepared import Prepared
from swarmcast.members.network import OnnxNetwork
from swarmcast.tasks import Task
from swarmcast_models.candidate import Candidate, Genes, Outcome
from swarmcast_models.networks import PROJECT_FOLDER
from swarmcast_models.settings import Training
from swarmcast_models.validation import Objective


@dataclass(frozen=True)
class TrainAndValidate:
    task: Task
    training: Training
    candidate: Candidate
    pruning_limits: tuple[float, ...] = ()
    objective: Objective = "mae"
    folds: int = 1

    def __call__(self, prepared: Prepared) -> Outcome:
        from swarmcast_models.training import train_and_validate

        with naming_source_line():
            return train_and_validate(
                prepared,
                self.task,
                self.training,
                self.candidate,
                self.pruning_limits,
                objective=self.objective,
                folds=self.folds,
                genes=_genes(self.candidate),
            )


@dataclass(frozen=True)
class Refit:
    task: Task
    training: Training
    candidate: Candidate

    def __call__(self, prepared: Prepared) -> OnnxNetwork:
        from swarmcast_models.training import refit

        with naming_source_line():
            return refit(prepared, self.task, self.training, self.candidate, genes=_genes(self.candidate))


def _genes(candidate: Candidate) -> Genes | None:
    if candidate.lineage is None:
        return None
    from swarmcast_pipelines.search.chromosomes import chromosome

    return partial(chromosome, candidate.lineage)


class OwnNetworkError(Exception):
    """A project's own network raised an error."""


@contextmanager
def naming_source_line() -> Iterator[None]:
    """A failure reaches the user as one line of text, which must say where in their file to look."""
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        if not (in_project := [frame for frame in frames if frame.filename.startswith(f"{PROJECT_FOLDER}/")]):
            raise
        raise OwnNetworkError(
            f"{in_project[-1].filename}, line {in_project[-1].lineno}: {type(error).__name__}: {error}"
        ) from error
