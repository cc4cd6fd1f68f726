"""Finds the known covariates that no candidate may ignore.

A validation period seldom holds every season, and a covariate that is idle in it, as humidity is in winter, may matter
in the next. The linear model can be walked through a whole year in a second, so it decides.
"""

from dataclasses import dataclass, replace
from datetime import timedelta

from swarmcast.data.prepared import Prepared
from swarmcast.data.splits import Period
from swarmcast.members.choices import LinearChoices
from swarmcast.tasks import Task
from swarmcast_models.candidate import Candidate
from swarmcast_models.members import suits
from swarmcast_models.settings import Training
from swarmcast_pipelines.search.jobs import TrainAndValidate
from swarmcast_pipelines.search.space import SearchSpace
from swarmcast_pipelines.workers import JobFailure, Workers

YEAR = timedelta(days=365)
LEARNT_FIRST = 0.25
"""The least share of the training period that the model learns before it is scored."""
NEEDED = 1.01
"""A covariate is needed if the error without it is this many times that with it."""


def needed_covariates(space: SearchSpace, workers: Workers) -> frozenset[str]:
    settings, known = space.settings, space.covariates.known
    has_linear_model = not settings.needs_frozen_networks and suits("linear", space.layout)
    if not (known and "inputs" in settings.search.varies and has_linear_model):
        return frozenset()
    jobs = ((ignores, _ErrorOfLastYear(settings.task, ignores)) for ignores in [(), *((name,) for name in known)])
    errors = dict(workers.run(jobs))
    with_all = errors.pop(())
    return frozenset(
        name
        for (name,), error in errors.items()
        if isinstance(error, JobFailure) or isinstance(with_all, JobFailure) or error > NEEDED * with_all
    )


@dataclass(frozen=True)
class _ErrorOfLastYear:
    """That is the year before the test period."""

    task: Task
    ignores: tuple[str, ...]

    def __call__(self, prepared: Prepared) -> float:
        train, validation = prepared.periods.train, prepared.periods.validation
        earliest = train.start + LEARNT_FIRST * (train.end - train.start)
        start = min(max(validation.end - YEAR, earliest), validation.start)
        periods = {"train": Period(start=train.start, end=start), "validation": Period(start=start, end=validation.end)}
        longer = replace(prepared, periods=prepared.periods.model_copy(update=periods))
        candidate = Candidate(choices=LinearChoices(ignores=self.ignores), seed=0)
        return TrainAndValidate(self.task, Training(), candidate)(longer).error
