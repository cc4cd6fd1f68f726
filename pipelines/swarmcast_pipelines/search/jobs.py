"""The jobs that workers run. Lightning takes seconds to import, so only the process that runs a job imports it."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from swarmcast.data.prepared import Prepared
from swarmcast.evaluation.metrics import score
from swarmcast.members.member import Member
from swarmcast.tasks import Task
from swarmcast_models.candidate import Candidate, Genes, Outcome
from swarmcast_models.members.trainer import MemberOptions
from swarmcast_models.networks import PROJECT_FOLDER
from swarmcast_models.other_members import refit_member, validate_member
from swarmcast_models.selection import Judge, Median
from swarmcast_models.settings import Training
from swarmcast_models.validation import Objective


@dataclass(frozen=True)
class TrainAndValidate:
    task: Task
    training: Training
    candidate: Candidate
    objective: Objective = "mae"
    folds: int | None = 1
    short: bool = False
    """Whether a network gets only a short training."""

    def __call__(self, prepared: Prepared) -> Outcome:
        if self.candidate.kind != "network":
            return self._of_another_kind(prepared)
        from swarmcast_models.training import train_and_validate

        with naming_source_line():
            return train_and_validate(
                prepared,
                self.task,
                self.training,
                self.candidate,
                objective=self.objective,
                folds=self.folds,
                short=self.short,
                genes=_genes(self.candidate),
            )

    def _of_another_kind(self, prepared: Prepared) -> Outcome:
        candidate, task = self.candidate, self.task
        forecasts = validate_member(
            candidate.kind,
            prepared,
            task,
            MemberOptions(choices=candidate.choices),
            seed=candidate.seed,
            folds=self.folds,
        ).astype(np.float32)
        judge, median = Judge.of(prepared, task, self.objective), forecasts[..., task.median]
        return Outcome((), judge.error(median), score(judge.actual_where(median), median), forecasts)


class Judged(NamedTuple):
    outcome: Outcome
    ensemble_error: float | None


@dataclass(frozen=True)
class TryCandidate:
    training: TrainAndValidate
    ensemble: tuple[Median, ...] = ()
    """The members that it is to join. With none, its own error counts."""

    def __call__(self, prepared: Prepared) -> Judged:
        outcome, task = self.training(prepared), self.training.task
        if not self.ensemble:
            return Judged(outcome, None)
        median = Median(self.training.candidate.kind, outcome.forecasts[..., task.median])
        return Judged(outcome, Judge.of(prepared, task, self.training.objective).error_with(median, self.ensemble))


@dataclass(frozen=True)
class Refit:
    task: Task
    training: Training
    candidate: Candidate

    def __call__(self, prepared: Prepared) -> Member:
        candidate = self.candidate
        if candidate.kind != "network":
            options = MemberOptions(choices=candidate.choices)
            return refit_member(candidate.kind, prepared, self.task, options, seed=candidate.seed)
        from swarmcast_models.training import refit

        with naming_source_line():
            return refit(prepared, self.task, self.training, candidate, genes=_genes(candidate))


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
